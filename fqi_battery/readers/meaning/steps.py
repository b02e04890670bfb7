"""A channel's readings as means over even steps."""

import math
from typing import NamedTuple

import numpy as np

from fqi_battery.readers import limits
from fqi_battery.readers.channel import FLOWS, FORECASTS, POWERS, PRICES, Channel, Request
from fqi_battery.readers.document import Document
from fqi_battery.readers.meaning import counters
from fqi_battery.readers.time.clock import Localized
from fqi_battery.readers.time.intervals import (
    LONGEST_HOLD_S,
    UNEVEN_STEPS_S,
    Intervals,
    grid_step_s,
    intervals_of,
    on_steps,
)
from fqi_battery.readers.vocabulary import Unit
from fqi_battery.runtime.compiled import Floats
from fqi_battery.series.forecasts import ISSUED, latest_issue
from fqi_battery.series.timeline import HOUR_S, stamp

ONE_TICK_KWH = 0.2
"""A counter that was silent for hours and rose by no more than this was simply at rest."""


class Steps(NamedTuple):
    start_s: int
    step_s: int
    columns: dict[str, Floats]
    found_s: tuple[int, ...]
    """The steps that the file itself has."""


def to_steps(
    channel: Channel, unit: Unit, counts: bool, localized: Localized, end_s: float, request: Request
) -> Steps:
    """`counts` says that the values are a running total; `end_s` is the file's last time."""
    is_even = 0 < localized.step_s <= HOUR_S and not counts and channel.nature != "states"
    first_s = localized.times_s[0]
    if is_even and not (request.is_live and _past_the_step_s(localized, first_s, localized.step_s)):
        return _as_it_is(channel, unit, localized)

    document = request.document
    times_s, values = _without_repeats(channel, localized, request)
    values, are_states = values * unit.factor, channel.nature == "states"
    if are_states and times_s[-1] < end_s:
        times_s, values = np.append(times_s, end_s), np.append(values, values[-1])
    if counts:
        intervals, values = _counted(times_s, values, channel, document)
    elif are_states:
        intervals = Intervals(times_s, np.append(np.diff(times_s), 1.0), ())
    else:
        hold_s = LONGEST_HOLD_S if channel.quantity in POWERS | FORECASTS else math.inf
        intervals = intervals_of(times_s, localized.mark, hold_s)
        if request.is_live and channel.quantity in PRICES and localized.mark == "start":
            intervals = _an_hour_at_most(intervals, document)
    if channel.quantity in POWERS and not are_states:
        _refuse_coarse(intervals, channel, document)
    if unit.kind == "energy":
        values = values * HOUR_S / intervals.length_s

    step_s = min(grid_step_s(intervals, request.options.grain_s), HOUR_S)
    first_s, last_s = intervals.start_s[0], intervals.start_s[-1]
    keeps_its_grid = intervals.steps_s == (step_s,) and not request.is_live
    lead_s = 0 if keeps_its_grid else _past_the_step_s(localized, first_s, step_s)
    start_s = round(first_s - lead_s)
    rows = math.ceil((last_s + intervals.length_s[-1] - start_s) / step_s)
    limits.check(document.path, "steps", rows, limits.ROWS)
    columns = {}
    for name, part in _by_sign(channel, values).items():
        columns[name] = on_steps(intervals, part, start_s, step_s, rows)
        if request.is_live and not counts and channel.quantity in FLOWS:
            present = int(last_s - start_s) // step_s
            columns[name] = np.append(columns[name][:present], part[-1])
    if channel.quantity == ISSUED:
        latest = latest_issue(intervals.start_s, values, start_s + step_s * np.arange(rows + 1.0))
        columns["value"] = np.where(np.isnan(columns["value"]), np.nan, latest)
    if np.isnan(columns["value"]).all():
        raise document.error(
            f"the readings of {channel.name} are too far apart for a battery. "
            "Export readings of an hour or less."
        )
    return Steps(start_s, step_s, columns, intervals.steps_s)


def _an_hour_at_most(intervals: Intervals, document: Document) -> Intervals:
    """A few single prices must not be stretched over the hours between them."""
    if intervals.length_s.max() <= HOUR_S:
        return intervals
    document.warn(
        f"its prices are up to {intervals.length_s.max() / HOUR_S:.3g} hours apart, and each is "
        "taken to last an hour at most. Give a row for every hour in which it holds."
    )
    lengths_s = np.minimum(np.diff(intervals.start_s, append=np.inf), HOUR_S)
    grain_s = int(np.gcd.reduce(intervals.start_s.astype(np.int64), initial=HOUR_S))
    return Intervals(intervals.start_s, lengths_s, (max(grain_s, UNEVEN_STEPS_S[0]),))


def _past_the_step_s(localized: Localized, time_s: float, step_s: int) -> float:
    """How long ago the local clock showed a multiple of the step."""
    return (time_s + (0 if localized.offset_s is None else localized.offset_s[0])) % step_s


def _as_it_is(channel: Channel, unit: Unit, localized: Localized) -> Steps:
    step_s, values = localized.step_s, channel.values[localized.rows]
    factor = unit.factor * (HOUR_S / step_s if unit.kind == "energy" else 1)
    values = values if factor == 1 else factor * values
    start_s = int(localized.times_s[0]) - step_s * (localized.mark == "end")
    return Steps(start_s, step_s, _by_sign(channel, values), (step_s,))


def _by_sign(channel: Channel, values: Floats) -> dict[str, Floats]:
    if channel.quantity in POWERS and (values < 0).any():
        return {"value": values, "below_zero": np.maximum(-values, 0)}
    return {"value": values}


def _without_repeats(
    channel: Channel, localized: Localized, request: Request
) -> tuple[Floats, Floats]:
    """Of a log's rows for one time the first is kept, but for the present the newest."""
    document = request.document
    times_s, values = localized.times_s, channel.values[localized.rows]
    if (np.diff(times_s) > 0).all():
        return times_s, values
    order = np.lexsort((np.isnan(values), times_s))
    times_s, values = times_s[order], values[order]
    rows = np.arange(len(channel.values))[localized.rows][order]
    again = np.append(False, np.diff(times_s) == 0)
    differs = again & ~np.isnan(values) & (values != np.roll(values, 1))
    if request.is_log and channel.nature != "states":
        values[times_s == times_s[-1]] = channel.values[localized.rows][-1]
    for at in np.flatnonzero(differs & (channel.nature != "states" and not request.is_log))[:1]:
        lines = channel.stamps.lines[rows[at - 1 : at + 1]]
        issues = ", from one issue of the forecast" * (channel.quantity in FORECASTS)
        raise document.error(
            f"{stamp(channel.stamps.wall_s[rows[at]])} appears twice, with different values"
            f"{f' (also in line {lines[0]})' * bool(lines[0])}. Keep one row for each time"
            f"{issues}; if the clocks changed then, check --timezone.",
            int(lines[1]),
        )
    document.warn(f"repeated rows were left out: {again.sum()}.")
    return times_s[~again], values[~again]


def _counted(
    times_s: Floats, readings: Floats, channel: Channel, document: Document
) -> tuple[Intervals, Floats]:
    label, known = channel.name, ~np.isnan(readings)
    steps_s = intervals_of(times_s, "start", LONGEST_HOLD_S).steps_s
    times_s, readings = times_s[known], readings[known]
    dropped = counters.dropouts(readings)
    times_s, readings = times_s[~dropped], readings[~dropped]
    if len(readings) < 2:
        raise document.error(f"the counter {label} has only one reading. Export a longer span.")
    energy, resets = counters.increments(readings)
    if resets or dropped.any():
        document.facts.append(f"The counter {label}: resets {resets}, dropouts {dropped.sum()}.")
    lengths = np.diff(times_s)
    unseen = (lengths > LONGEST_HOLD_S + HOUR_S) & (energy > ONE_TICK_KWH)
    return Intervals(times_s[:-1], lengths, steps_s), np.where(unseen, np.nan, energy)


def _refuse_coarse(intervals: Intervals, channel: Channel, document: Document) -> None:
    hours = float(np.median(intervals.length_s)) / HOUR_S
    if hours > 1.05:
        what = "daily totals" if 20 < hours < 26 else f"a value every {hours:.3g} hours"
        raise document.error(
            f"the column {channel.name} has {what}, which is too coarse for a battery. "
            "Export readings of an hour or less."
        )
