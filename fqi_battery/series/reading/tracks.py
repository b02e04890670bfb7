"""From a file's channels to tracks: one quantity each, in kW or per kWh, on even steps."""

import math
from dataclasses import dataclass, replace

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
            sharing = [np.nan_to_num(c.values) != 0 for c in channels if c.stamps is channel.stamps]
            has_reading = np.logical_or.reduce(sharing)
            found = clock.place(channel.stamps, has_reading, request.options, document)
            placed[id(channel.stamps)] = found._replace(times_s=snapped(found.times_s))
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
    still = [np.nanmin(channel.values) == np.nanmax(channel.values) for channel in channels]
    return [
        r or bool(e and s and any(rising)) for r, e, s in zip(rising, energy, still, strict=True)
    ]


def _track(
    channel: Channel, unit: Unit, counts: bool, placed: Placed, end_s: float, request: Request
) -> Track:
    document, timezone = request.document, request.options.timezone or channel.stamps.zone
    times_s, values = _without_repeats(channel, placed, document)
    values = values * unit.factor
    if channel.nature == "states" and times_s[-1] < end_s:
        times_s, values = np.append(times_s, end_s), np.append(values, values[-1])
    if counts:
        intervals, values = _counted(times_s, values, channel, document)
    else:
        holds = channel.nature == "states" or channel.quantity not in POWERS
        intervals = intervals_of(times_s, placed.mark, math.inf if holds else LONGEST_HOLD_S)
        if channel.nature == "states":
            intervals = Intervals(times_s, np.append(np.diff(times_s), 1.0), ())
    if channel.quantity in POWERS and channel.nature != "states":
        _refuse_coarse(intervals, channel, document)
    if unit.kind == "energy":
        values = values * HOUR_S / intervals.length_s

    step_s = min(grid_step_s(intervals), HOUR_S)
    first_s, last_s = intervals.start_s[0], intervals.start_s[-1] + intervals.length_s[-1]
    local_s = first_s + (0 if placed.offset_s is None else placed.offset_s[0])
    start_s = int(first_s if intervals.steps_s == (step_s,) else round(first_s - local_s % step_s))
    rows = math.ceil((last_s - start_s) / step_s)
    limits.check(document.path, "steps", rows, limits.ROWS)
    columns = {"value": on_steps(intervals, values, start_s, step_s, rows)}
    if channel.quantity in POWERS and (values < 0).any():
        columns["below_zero"] = on_steps(intervals, np.maximum(-values, 0), start_s, step_s, rows)
    series = Series(document.path.stem, str(document.path), start_s, step_s, None, columns)
    series = replace(series, offset_s=_offsets(series, placed, timezone))
    steps = " and ".join(f"{step / 60:g}" for step in intervals.steps_s[:3])
    pace = f"every {steps} min" if steps else "at uneven times"
    description = f"{unit.name}{' counter' * counts}, {pace}"
    return Track(channel.quantity, series, channel, document, unit, description)


def _without_repeats(channel: Channel, placed: Placed, document: Document) -> tuple[Floats, Floats]:
    times_s, values = placed.times_s, channel.values[placed.rows]
    if (np.diff(times_s) > 0).all():
        return times_s, values
    order = np.lexsort((np.isnan(values), times_s))
    times_s, values, rows = times_s[order], values[order], placed.rows[order]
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
    latest = np.searchsorted(placed.times_s, series.times_s, side="right") - 1
    return placed.offset_s[np.maximum(latest, 0)]
