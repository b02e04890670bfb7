"""Laying a few days of one series over all the days of another, whatever their dates."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from fqi_battery.runtime.compiled import Floats
from fqi_battery.runtime.errors import InputError
from fqi_battery.series.align import means, resample
from fqi_battery.series.timeline import DAY_S, HOUR_S, Series, stamp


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
    """The values of `whole_days` in turn, at the target's local times of day."""
    local_s = target.local_s
    steps = len(source) * source.step_s // target.step_s
    on_steps = means(source, values, source.start_s, target.step_s, steps)
    return on_steps[(local_s - local_s[0] // DAY_S * DAY_S) // target.step_s % steps]
