"""When a day-ahead market publishes its prices, and which steps make up its days."""

from dataclasses import dataclass

import numpy as np

from fqi_battery.runtime.compiled import Ints
from fqi_battery.series.timeline import DAY_S, HOUR_S

USUAL_TIME_S = 13 * HOUR_S
SHIFT_COLUMNS = {"buy": "buy_clock_shift_h", "sell": "sell_clock_shift_h"}
"""How far each price's market clock is ahead of the site's. Only `published_timezone` adds one."""


@dataclass(frozen=True, eq=False)
class Publication:
    clock_s: Ints
    """Each step's time, on a clock whose midnight begins the market's day."""
    time_s: int = USUAL_TIME_S
    """When, on that clock, the next day's prices appear."""

    def last_known(self, steps: Ints) -> Ints:
        second = self.clock_s % DAY_S
        # Midnights, not dates, are counted: the date jumps back where a series repeats.
        day = np.concatenate([[0], np.cumsum(np.diff(second) < -DAY_S // 2)])
        last_day = day[steps] + (second[steps] >= self.time_s)
        return np.searchsorted(day, last_day, side="right") - 1


@dataclass(frozen=True, eq=False, kw_only=True)
class Supplied(Publication):
    """Prices that a user gave for one decision. All are known, whatever the time of day."""

    until_s: int

    def last_known(self, steps: Ints) -> Ints:
        return np.full(len(steps), np.searchsorted(self.clock_s, self.until_s, side="right") - 1)
