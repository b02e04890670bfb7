"""Align one series with another: by time, by calendar date, or day by day.

Means are weighted by time, so energy is conserved.
"""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from fqi_battery.runtime.compiled import Floats, Ints
from fqi_battery.runtime.errors import InputError
from fqi_battery.series.forecasts import ISSUED, latest_issue
from fqi_battery.series.timeline import DAY_S, HOUR_S, Series, month, stamp

_DAYS_BEFORE_MONTH = np.cumsum([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30])
_LEAP_DAY = 59


def means(source: Series, values: Floats, start_s: int, step_s: int, rows: int) -> Floats:
    """Average `values`, which are on `source`'s steps, over other steps. Outside it, give NaN."""
    shift_s = start_s - source.start_s
    grain_s = math.gcd(source.step_s, step_s, shift_s)
    # Pieces of steps are summed directly: a running total would let rounding far back in the
    # series change a later value.
    pieces = np.arange(0, step_s, grain_s)
    starts = shift_s + np.arange(rows) * step_s
    padded = np.concatenate([[np.nan], values, [np.nan]])

    def piece(at_s: int) -> Floats:
        return padded[np.clip((starts + at_s) // source.step_s + 1, 0, len(values) + 1)]

    first = piece(0)
    return first + sum((piece(at_s) - first for at_s in pieces[1:]), 0.0) / len(pieces)


def resample(series: Series, step_s: int) -> Series:
    """The series on steps that start on the local clock's multiples of `step_s`."""
    lead_s = int(-series.local_s[0] % step_s)
    if step_s == series.step_s and lead_s == 0:
        return series
    start_s = series.start_s + lead_s
    rows = max((series.end_s - start_s) // step_s, 0)
    starts = (lead_s + np.arange(rows) * step_s) // series.step_s
    return replace(
        series,
        start_s=start_s,
        step_s=step_s,
        offset_s=None if series.offset_s is None else series.offset_s[starts],
        columns={name: on_steps(series, name, start_s, step_s, rows) for name in series.columns},
    )


def on_steps(source: Series, column: str, start_s: int, step_s: int, rows: int) -> Floats:
    """A column on other steps: its `means` or, of issue times, the latest."""
    values = means(source, source[column], start_s, step_s, rows)
    if column != ISSUED:
        return values
    edges_s = start_s + step_s * np.arange(rows + 1.0)
    latest = latest_issue(source.times_s.astype(float), source[column], edges_s)
    return np.where(np.isnan(values), np.nan, latest)


def by_time(source: Series, values: Floats, target: Series) -> Floats:
    """The values at the target's own times; NaN where the source does not reach."""
    if (source.offset_s is None) != (target.offset_s is None):
        zoned, naive = (source, target) if target.offset_s is None else (target, source)
        raise InputError(
            f"{naive.origin} has no time zone, but {zoned.origin} has, so they cannot be "
            'aligned. Give the zone in the scenario: [time] timezone = "Europe/Berlin".'
        )
    return means(source, values, target.start_s, target.step_s, len(target))


def by_calendar(source: Series, values: Floats, target: Series) -> Floats:
    """The values at the same local date and time, whatever the year; NaN where there are none.

    Of several years the latest is used. 29 February, and an hour that clocks skipped, are
    taken from the day before.
    """
    grain_s = math.gcd(source.step_s, int(source.local_s[0]), HOUR_S)
    if grain_s % target.step_s:
        grain_s = math.gcd(grain_s, target.step_s)
    per_day = DAY_S // grain_s

    def slots(series: Series) -> Ints:
        local_s = series.local_s[:, None] + np.arange(0, series.step_s, grain_s)
        return _second_of_leap_year(local_s) // grain_s

    year = np.full(366 * per_day, np.nan)
    year[slots(source)] = values[:, None]
    days = year.reshape(366, per_day)
    lacks = np.isnan(days)
    excused = (lacks.sum(axis=1) * grain_s <= HOUR_S) | (np.arange(366) == _LEAP_DAY)
    np.copyto(days, np.roll(days, 1, axis=0), where=lacks & excused[:, None])
    return year[slots(target)].mean(axis=1)


def _second_of_leap_year(local_s: Ints) -> Ints:
    month_start = local_s.astype("M8[s]").astype("M8[M]").astype("M8[s]").astype(np.int64)
    return _DAYS_BEFORE_MONTH[month(local_s) - 1] * DAY_S + local_s - month_start


def whole_days(series: Series) -> Series:
    """The local days that have a `value` from midnight to midnight, one after the other."""
    step_s = math.gcd(series.step_s, HOUR_S)
    even = resample(series, step_s)
    local_s = even.local_s
    first_day, last_day = local_s[[0, -1]] // DAY_S if len(even) else (0, 0)
    days = np.full((last_day - first_day + 1, DAY_S // step_s), np.nan)
    days.flat[(local_s - first_day * DAY_S) // step_s] = even["value"]
    lacks = np.isnan(days)
    whole = ~lacks.any(axis=1)
    if not whole.any():
        raise InputError(
            f'{series.origin} runs from {series.span()}, and has no whole day for match = "days". '
            "Give readings from one local midnight to the next, without a long gap."
        )
    if len(partial := np.flatnonzero(~whole & ~lacks.all(axis=1))):
        date = stamp((first_day + partial[0]) * DAY_S).partition(" ")[0]
        series = series.with_note(
            f"{Path(series.origin).name}: days that are not whole are left out: {len(partial)}, "
            f"the first {date}."
        )
    start_s = int(first_day + whole.argmax()) * DAY_S
    columns = {"value": days[whole].ravel()}
    return replace(series, start_s=start_s, step_s=step_s, offset_s=None, columns=columns)


def by_days(source: Series, values: Floats, target: Series) -> Floats:
    """Repeat the days of `whole_days` over the target, matching the local time of day."""
    local_s = target.local_s
    steps = len(source) * source.step_s // target.step_s
    on_steps = means(source, values, source.start_s, target.step_s, steps)
    return on_steps[(local_s - local_s[0] // DAY_S * DAY_S) // target.step_s % steps]


def require_cover(values: Floats, source: Series, target: Series, mend: str) -> Floats:
    missing = np.flatnonzero(np.isnan(values))
    if len(missing):
        raise InputError(
            f"{source.origin} runs from {source.span()}, but {target.origin} needs a value at "
            f"{stamp(target.local_s[missing[0]])}. {mend}"
        )
    return values
