"""The `value` learner's samples in a fast market: fortnights of prices, varied at random."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from fqi_battery.learning.holdout import NO_HOLDOUT, Holdout
from fqi_battery.learning.value.learner import Inputs
from fqi_battery.learning.value.market_features import market_inputs
from fqi_battery.learning.value.regressor import SLOPES
from fqi_battery.policies.planning.market import TYPICAL_DAYS, Market
from fqi_battery.policies.planning.market_backup import (
    MarketStageCost,
    back_up_each,
    market_lambda_returns,
)
from fqi_battery.runtime.compiled import Floats
from fqi_battery.sites.site import Site

WINDOW_DAYS = 14
LAMBDA_PER_HOUR = 0.7
LARGEST_TARGET = 30
"""In usual prices from the base. Without this limit, the trees learn single spikes by heart."""
LEVEL_SPREAD, DAY_SPREAD, EXPONENT_SPREAD = 0.4, 0.3, 0.3
"""Of the log-normal factors for a window, for each of its days, and for the height of spikes."""
AUGMENTATIONS = 20
"""A sample holds a short series at most this many times, each varied in another way."""


class MarketWindow(NamedTuple):
    inputs: Inputs
    weights: Floats
    costs: MarketStageCost
    actual: Floats

    def targets(self, slopes: Floats | None) -> Floats:
        if slopes is None:
            targets: Floats = np.zeros((len(self.actual), SLOPES), np.float32)
            back_up_each(self.costs, self.actual[1:], targets[1:], targets[:-1])
        else:
            decay = LAMBDA_PER_HOUR**self.costs.hours
            targets = market_lambda_returns(self.costs, self.actual, slopes, decay)
        base, reach = self.inputs.base, LARGEST_TARGET * self.inputs.unit
        return np.clip(targets, base - reach, base + reach)


class Intervals(NamedTuple):
    """A site's history, and then one pass through its series. The arrays are those of `Market`."""

    costs: MarketStageCost
    opening: Floats
    actual: Floats
    hour: Floats
    weights: Floats
    """For the intervals after the history: 0 if one is held out, or else 1."""
    real_time: bool

    @classmethod
    def of(cls, site: Site, holdout: Holdout) -> Self:
        market, played = Market.over(site)
        played = played[market.starts[played] < len(site.series)]
        arrays = market.opening, market.actual, market.hour
        opening, actual, hour = (one[: played[-1] + 1].copy() for one in arrays)
        held_out = holdout.covers(site.name, site.series.local_s[market.starts[played]])
        real_time = "real-time" in map(site.conditions.known, ("buy", "sell"))
        return cls(market.costs, opening, actual, hour, np.where(held_out, 0.0, 1.0), real_time)

    @property
    def per_day(self) -> int:
        return round(24 / self.costs.hours)

    def window(self, middle: int, rng: np.random.Generator) -> MarketWindow:
        """The fortnight around an interval. It is cut short at either end of the series."""
        half, history = WINDOW_DAYS * self.per_day // 2, len(self.hour) - len(self.weights)
        first, stop = max(middle - half, 0), min(middle + half, len(self.weights))
        seen = slice(max(history + first - TYPICAL_DAYS * self.per_day, 0), history + stop)
        prices, hour = np.hstack([self.opening[seen], self.actual[seen, :2]]), self.hour[seen]
        if self.real_time:
            prices = _varied(prices, self.per_day, rng)
            hour = (hour + rng.uniform(-1, 1)) % 24
        # A few days of signal are often repeated, and the trees would learn them by the hour.
        signal = np.roll(self.actual[seen, 2:], rng.integers(len(hour)), axis=0)
        rows = np.arange(len(hour) - (stop - first), len(hour))
        inputs = market_inputs(self.costs, prices[:, :2], hour, rows)
        actual = np.hstack([prices[:, 2:], signal])[rows]
        return MarketWindow(inputs, self.weights[first:stop], self.costs, actual)


class MarketSampler:
    """Each sample's windows are spread evenly over all sites. The logged actions add nothing."""

    def __init__(
        self, sites: Sequence[Site], rows: int, seed: int, holdout: Holdout = NO_HOLDOUT
    ) -> None:
        every = (Intervals.of(site, holdout) for site in sites)
        self._sites, self._seed = [one for one in every if one.weights.any()], seed
        self._learned = [np.flatnonzero(one.weights) for one in self._sites]
        self._starts = np.cumsum([0, *map(len, self._learned)])
        steps = min(WINDOW_DAYS * self._sites[0].per_day, max(map(len, self._learned)))
        self._count = int(-(-min(rows, AUGMENTATIONS * self._starts[-1]) // steps))
        self.rows = self._count * steps

    def draw(self, sample: int) -> list[MarketWindow]:
        rng, windows = np.random.default_rng([self._seed, sample]), []
        shares = (rng.permutation(self._count) + rng.random()) / self._count
        for place in (shares * self._starts[-1]).astype(int):
            site = np.searchsorted(self._starts, place, "right") - 1
            middle = self._learned[site][place - self._starts[site]]
            windows.append(self._sites[site].window(middle, rng))
        return windows


def _varied(prices: Floats, per_day: int, rng: np.random.Generator) -> Floats:
    """Give the prices another level, a drift from day to day, and higher or lower spikes."""
    days = np.arange(len(prices)) / per_day
    knots = np.arange(days[-1] + 2)
    drift = np.exp(np.interp(days, knots, rng.normal(0, DAY_SPREAD, len(knots))))
    median = np.median(np.abs(prices[:, 0])) or np.abs(prices).max() or 1.0
    stretched = median * (np.abs(prices) / median) ** rng.lognormal(0, EXPONENT_SPREAD)
    return np.sign(prices) * stretched * rng.lognormal(0, LEVEL_SPREAD) * drift[:, None]
