"""The readings before `time.start`, which forecasts use but no run plays or scores."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from fqi_battery.runtime.compiled import Floats
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.settings import Scenario
from fqi_battery.series.timeline import DAY_S, Series, joined
from fqi_battery.series.window import MEMORY_DAYS


def read_with_history(
    read: Callable[[Path, Scenario], Series], path: Path, scenario: Scenario
) -> Series:
    """Read the chosen dates, and put up to `MEMORY_DAYS` of earlier readings in front.

    Users set `time.start` to step over a fault, so the history begins after the last one.
    """
    chosen, start = read(path, scenario), scenario.time.start
    if start is None:
        return chosen

    @cache
    def from_earlier(days: int) -> Series | None:
        first = dt.date.fromordinal(max(start.toordinal() - days, 1))
        time = scenario.time.model_copy(update={"start": first})
        try:
            longer = read(path, scenario.model_copy(update={"time": time}))
        except InputError:
            return None
        return longer if longer.columns.keys() >= chosen.columns.keys() else None

    days = MEMORY_DAYS
    if from_earlier(days) is None:
        days = bisect_left(range(1, days), True, key=lambda tried: from_earlier(tried) is None)
    longer = from_earlier(days) if days else None
    return joined(longer and history_before(longer, chosen.start_s), chosen)


def history_before(series: Series, start_s: int) -> Series | None:
    """Return up to `MEMORY_DAYS` of rows that end at this time, or None if there are none."""
    stop = (start_s - series.start_s) // series.step_s
    if not 0 < stop <= len(series):
        return None
    return series.rows(max(stop - MEMORY_DAYS * DAY_S // series.step_s, 0), stop)


def filled_backwards(values: Floats) -> Floats:
    """Give each NaN the next value that is known."""
    known = np.where(np.isnan(values), len(values) - 1, np.arange(len(values)))
    return values[np.minimum.accumulate(known[::-1])[::-1]]
