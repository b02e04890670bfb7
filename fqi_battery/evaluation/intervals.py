"""Paired bootstrap intervals, over homes or over weeks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from fqi_battery.runtime.compiled import Floats

LEVEL = 0.95
RESAMPLES = 10_000
FEWEST_HOMES, FEWEST_WEEKS = 5, 8
WEEKS_PER_MONTH = 52 / 12

Unit = Literal["homes", "weeks", "months"]


class Estimate(NamedTuple):
    """A figure and its interval, whose ends are NaN if there is none."""

    value: float
    low: float = np.nan
    high: float = np.nan

    @property
    def has_interval(self) -> bool:
        return not np.isnan(self.low)

    @property
    def holds_zero(self) -> bool:
        return self.low <= 0.0 <= self.high

    def as_columns(self, name: str) -> dict[str, float]:
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """The policies' means, and the same for each resample. All policies share the resamples."""

    unit: Unit | None
    """What was resampled; None if there is too little of anything."""
    count: int
    means: Floats
    resampled: Floats
    """By resample and policy."""

    def estimate(self, statistic: Callable[[Floats], Floats]) -> Estimate:
        """`statistic` reduces the last axis, the policies, and gives NaN where it is undefined."""
        value = float(statistic(self.means))
        if self.unit is None:
            return Estimate(value)
        tail = expanded_tail(self.count)
        low, high = np.quantile(statistic(self.resampled), [tail, 1 - tail])
        return Estimate(value, float(low), float(high))

    def difference(self, first: int, second: int) -> Estimate:
        return self.estimate(lambda means: means[..., first] - means[..., second])


def bootstrap(by_home: Floats, by_week: Floats, billed_by_month: bool = False) -> Bootstrap:
    """Resample the homes if there are enough, or else the weeks.

    Both tables have a column for each policy. The mean of `by_home`'s rows is the sum of
    `by_week`'s, which has a row for each week of distinct data. Weeks that share a month's peak
    charge are not independent, so they are then drawn a month's worth at a time.
    """
    means = by_home.mean(axis=0)
    if len(by_home) >= FEWEST_HOMES:
        return Bootstrap("homes", len(by_home), means, resample_means(by_home))
    unit: Unit = "months" if billed_by_month else "weeks"
    blocks = by_week
    if billed_by_month:
        months = np.array_split(by_week, max(round(len(by_week) / WEEKS_PER_MONTH), 1))
        blocks = np.array([month.sum(axis=0) for month in months])
    if len(blocks) >= FEWEST_WEEKS:
        return Bootstrap(unit, len(blocks), means, len(blocks) * resample_means(blocks))
    return Bootstrap(None, 0, means, np.empty((0, len(means))))


def resample_means(rows: Floats) -> Floats:
    """The column means of `RESAMPLES` draws of whole rows; the same draws every time."""
    picks = np.random.default_rng(0).integers(len(rows), size=(RESAMPLES, len(rows)))
    return sum((rows[pick] for pick in picks.T), np.zeros(1)) / len(rows)


def expanded_tail(count: int) -> float:
    """The share of resamples to cut from each end (Hesterberg's expanded percentile interval).

    Plain percentiles are too narrow for small samples, as a z-interval is beside Student's.
    """
    student = stdtrit(count - 1, (1 - LEVEL) / 2)
    return float(ndtr(student * np.sqrt(count / (count - 1))))
