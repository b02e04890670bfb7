"""From a file's channels to tracks: one quantity each, in kW or per kWh, on even steps."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fqi_battery.compiled import Floats, Ints
from fqi_battery.series.reading import clock, counters, limits, words
from fqi_battery.series.reading.channel import POWERS, PRICES, Channel, Request
from fqi_battery.series.reading.clock import Placed
from fqi_battery.series.reading.document import Document, shown
from fqi_battery.series.reading.intervals import (
    LONGEST_HOLD_S,
    Intervals,
    grid_step_s,
    intervals_of,
    on_steps,
    snapped,
)
from fqi_battery.series.reading.words import Unit
from fqi_battery.series.timeline import HOUR_S, Series, offsets_in, stamp

ONE_TICK_KWH = 0.2
"""A counter that was silent for hours and rose by no more than this was simply at rest."""


@dataclass(frozen=True, eq=False)
class Track:
    quantity: str
    series: Series
    """Its `value` is NaN in a gap. A flow that can turn within a step also has `below_zero`."""
    channel: Channel
    document: Document
    unit: Unit
    description: str
    """The unit and step, in words."""

    @property
    def values(self) -> Floats:
        return self.series["value"]

    @property
    def is_modelled(self) -> bool:
        return self.channel.nature in ("model", "typical year")

    def as_quantity(self, quantity: str, values: Floats) -> "Track":
        return replace(self, quantity=quantity, series=self.series.with_columns(value=values))


def tracks_of(channels: list[Channel], request: Request) -> list[Track]:
    document = request.document
    channels = [
        c for c in channels if c.quantity in request.wanted and not np.isnan(c.values).all()
    ]
    placed: dict[int, Placed] = {}
    for channel in channels:
        if id(channel.stamps) not in placed:
            sharing = [c.values for c in channels if c.stamps is channel.stamps]
            has_reading = np.logical_or.reduce([(values > 0) | (values < 0) for values in sharing])
            found = clock.place(channel.stamps, has_reading, request.options, document)
            found = found if found.step_s else found._replace(times_s=snapped(found.times_s))
            placed[id(channel.stamps)] = found
    units = [_unit(channel, request) for channel in channels]
    counting = _counters(channels, units, placed, request)
    end_s = max((one.times_s[-1] for one in placed.values()), default=0)
    return [
        _track(channel, unit, counts, placed[id(channel.stamps)], end_s, request)
        for channel, unit, counts in zip(channels, units, counting, strict=True)
    ]


def _unit(channel: Channel, request: Request) -> Unit:
    quantity, label = channel.quantity, repr(shown(channel.label))
    if quantity not in POWERS | PRICES:
        return words.AS_WRITTEN
    kinds = ("price",) if quantity in PRICES else ("power", "energy")
    alias = {"grid": "import", "battery": "discharge"}.get(quantity, quantity)
    given = {key: words.unit_in(text) for key, text in request.options.units if key}
    for_all = [words.unit_in(text) for key, text in request.options.units if not key]
    unit = given.get(alias) or channel.unit  # type: ignore[call-overload]
    unit = unit or next((one for one in for_all if one and one.kind in kinds), None)
    if unit and quantity in PRICES and unit.kind == "energy":
        unit = words.unit_in(f"per {unit.name}")
    if unit is None and quantity in PRICES:
        return words.AS_WRITTEN
    if unit is None:
        raise request.document.error(
            f"the column {label} states no unit. Give it, for example --unit W or --unit kWh, "
            f"or --unit {alias}=kWh for this column alone."
        )
    if unit.kind not in kinds:
        raise request.document.error(
            f"the column {label} is in {unit.name}, which cannot be the {quantity}. "
            "Check --column and --unit."
        )
    return unit


def _counters(
    channels: list[Channel], units: list[Unit], placed: dict[int, Placed], request: Request
) -> list[bool]:
    energy = [unit.kind == "energy" for unit in units]
    if request.options.counter is not None:
        return [is_energy and request.options.counter for is_energy in energy]
    rising = [
        is_energy
        and (
            channel.nature == "states"
            or counters.looks_like_counter(
                channel.label, channel.values[placed[id(channel.stamps)].rows]
            )
        )
        for channel, is_energy in zip(channels, energy, strict=True)
    ]
    # Beside other counters, one that stands still is a counter too.
    if not any(rising):
        return rising
    still = [np.nanmin(channel.values) == np.nanmax(channel.values) for channel in channels]
    return [r or bool(e and s) for r, e, s in zip(rising, energy, still, strict=True)]


def _track(
    channel: Channel, unit: Unit, counts: bool, placed: Placed, end_s: float, request: Request
) -> Track:
    document, timezone = request.document, request.options.timezone or channel.stamps.zone
    if 0 < placed.step_s <= HOUR_S and not counts and channel.nature != "states":
        steps = _as_it_is(channel, unit, placed)
    else:
        steps = _evened(channel, unit, counts, placed, end_s, document)
    series = Series(
        document.path.stem, str(document.path), steps.start_s, steps.step_s, None, steps.columns
    )
    series = replace(series, offset_s=_offsets(series, placed, timezone))
    minutes = " and ".join(f"{step / 60:g}" for step in steps.found_s[:3])
    pace = f"every {minutes} min" if minutes else "at uneven times"
    description = f"{unit.name}{' counter' * counts}, {pace}"
    return Track(channel.quantity, series, channel, document, unit, description)


class _Steps(NamedTuple):
    start_s: int
    step_s: int
    columns: dict[str, Floats]
    found_s: tuple[int, ...]


def _as_it_is(channel: Channel, unit: Unit, placed: Placed) -> _Steps:
    step_s, values = placed.step_s, channel.values[placed.rows]
    factor = unit.factor * (HOUR_S / step_s if unit.kind == "energy" else 1)
    values = values if factor == 1 else factor * values
    start_s = int(placed.times_s[0]) - step_s * (placed.mark == "end")
    return _Steps(start_s, step_s, _by_sign(channel, values), (step_s,))


def _evened(
    channel: Channel, unit: Unit, counts: bool, placed: Placed, end_s: float, document: Document
) -> _Steps:
    times_s, values = _without_repeats(channel, placed, document)
    values, are_states = values * unit.factor, channel.nature == "states"
    if are_states and times_s[-1] < end_s:
        times_s, values = np.append(times_s, end_s), np.append(values, values[-1])
    if counts:
        intervals, values = _counted(times_s, values, channel, document)
    elif are_states:
        intervals = Intervals(times_s, np.append(np.diff(times_s), 1.0), ())
    else:
        hold_s = LONGEST_HOLD_S if channel.quantity in POWERS else math.inf
        intervals = intervals_of(times_s, placed.mark, hold_s)
    if channel.quantity in POWERS and not are_states:
        _refuse_coarse(intervals, channel, document)
    if unit.kind == "energy":
        values = values * HOUR_S / intervals.length_s

    step_s = min(grid_step_s(intervals), HOUR_S)
    first_s, last_s = intervals.start_s[0], intervals.start_s[-1] + intervals.length_s[-1]
    local_s = first_s + (0 if placed.offset_s is None else placed.offset_s[0])
    start_s = int(first_s if intervals.steps_s == (step_s,) else round(first_s - local_s % step_s))
    rows = math.ceil((last_s - start_s) / step_s)
    limits.check(document.path, "steps", rows, limits.ROWS)
    columns = {
        name: on_steps(intervals, part, start_s, step_s, rows)
        for name, part in _by_sign(channel, values).items()
    }
    if np.isnan(columns["value"]).all():
        raise document.error(
            f"the readings of {shown(channel.label)!r} are too far apart for a battery. "
            "Export readings of an hour or less."
        )
    return _Steps(start_s, step_s, columns, intervals.steps_s)


def _by_sign(channel: Channel, values: Floats) -> dict[str, Floats]:
    if channel.quantity in POWERS and (values < 0).any():
        return {"value": values, "below_zero": np.maximum(-values, 0)}
    return {"value": values}


def _without_repeats(channel: Channel, placed: Placed, document: Document) -> tuple[Floats, Floats]:
    times_s, values = placed.times_s, channel.values[placed.rows]
    if (np.diff(times_s) > 0).all():
        return times_s, values
    order = np.lexsort((np.isnan(values), times_s))
    times_s, values, rows = (
        times_s[order],
        values[order],
        np.arange(len(channel.values))[placed.rows][order],
    )
    again = np.append(False, np.diff(times_s) == 0)
    differs = again & ~np.isnan(values) & (values != np.roll(values, 1))
    for at in np.flatnonzero(differs & (channel.nature != "states"))[:1]:
        lines = channel.stamps.lines[rows[at - 1 : at + 1]]
        raise document.error(
            f"{stamp(channel.stamps.wall_s[rows[at]])} appears twice, with different values"
            f"{f' (also in line {lines[0]})' * bool(lines[0])}. Keep one row for each time; "
            "if the clocks changed then, check --timezone.",
            int(lines[1]),
        )
    document.warn(f"repeated rows were left out: {again.sum()}.")
    return times_s[~again], values[~again]


def _counted(
    times_s: Floats, readings: Floats, channel: Channel, document: Document
) -> tuple[Intervals, Floats]:
    label, known = repr(shown(channel.label)), ~np.isnan(readings)
    steps_s = intervals_of(times_s, "start", LONGEST_HOLD_S).steps_s
    times_s, readings = times_s[known], readings[known]
    lapses = counters.dropouts(readings)
    times_s, readings = times_s[~lapses], readings[~lapses]
    if len(readings) < 2:
        raise document.error(f"the counter {label} has only one reading. Export a longer span.")
    energy, resets = counters.increments(readings)
    if resets or lapses.any():
        document.facts.append(f"The counter {label}: resets {resets}, lapses to 0 {lapses.sum()}.")
    lengths = np.diff(times_s)
    unseen = (lengths > LONGEST_HOLD_S + HOUR_S) & (energy > ONE_TICK_KWH)
    return Intervals(times_s[:-1], lengths, steps_s), np.where(unseen, np.nan, energy)


def _refuse_coarse(intervals: Intervals, channel: Channel, document: Document) -> None:
    usual_s = float(np.median(intervals.length_s))
    if usual_s > 1.05 * HOUR_S:
        what = (
            "daily totals"
            if 20 < usual_s / HOUR_S < 26
            else f"a value every {usual_s / HOUR_S:.3g} hours"
        )
        raise document.error(
            f"the column {shown(channel.label)!r} has {what}, which is too coarse for a battery. "
            "Export readings of an hour or less."
        )


def _offsets(series: Series, placed: Placed, timezone: str | None) -> Ints | None:
    if placed.offset_s is None:
        return None
    if timezone:
        return offsets_in(timezone, series.times_s)
    if placed.step_s == series.step_s and len(series) == len(placed.offset_s):
        return placed.offset_s
    latest = np.searchsorted(placed.times_s, series.times_s, side="right") - 1
    return placed.offset_s[np.maximum(latest, 0)]
