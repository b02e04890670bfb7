"""Price forecasts and plans for a battery that trades in a fast market."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fqi_battery.policies.planning.market_backup import (
    Interval,
    MarketStageCost,
    back_up_each,
    backup,
    market_stage_cost,
)
from fqi_battery.runtime.cached import cached_property
from fqi_battery.runtime.compiled import Floats, Ints, Records, kernel
from fqi_battery.scenario.settings import Scenario
from fqi_battery.scenario.signals import PriceSource
from fqi_battery.series.timeline import DAY_S, HOUR_S, Series
from fqi_battery.sites.site import Site, as_inputs

INTERVAL_S = 900
TYPICAL_DAYS, PAST_DAYS = 14, 7
FADE_PER_HOUR, MPC_FADE_PER_HOUR = 0.5, 0.9
"""The share of the gap between the present price and the forecast that remains after an hour.

MPC acts on one plan, and gains by expecting a spike to last. The learner's features fade faster.
"""


def trades_fast(scenario: Scenario) -> bool:
    """Say whether `Market` plans for this scenario. Day-ahead prices suit the home planner."""
    prices = scenario.tariff.buy, scenario.tariff.sell
    real_time = any(isinstance(one, PriceSource) and one.known == "real-time" for one in prices)
    fast = real_time or scenario.regulation.signal or scenario.time.step_seconds
    return scenario.site.kind == "market" and bool(fast)


@dataclass(frozen=True, eq=False)
class Market:
    """A site's whole run, in intervals of a quarter hour, or of its step if that does not fit."""

    site: Site
    history: Series | None = None
    """Steps before the run, whose intervals then come first."""

    @classmethod
    def over(cls, site: Site) -> tuple[Self, Ints]:
        """Return the market with the history whose prices are known, and the run's intervals."""
        history = site.history
        if history:
            unknown = np.isnan([history[name] for name in site.conditions.keys]).any(axis=0)
            history = history.rows(np.flatnonzero(unknown).max(initial=-1) + 1, len(history))
        market = cls(site, history or None)
        return market, np.flatnonzero(market.starts >= 0)

    @property
    def interval_s(self) -> int:
        step_s = self.site.series.step_s
        return step_s if INTERVAL_S % step_s else INTERVAL_S

    @property
    def per_day(self) -> int:
        return DAY_S // self.interval_s

    @cached_property
    def costs(self) -> MarketStageCost:
        return market_stage_cost(self.site, self.interval_s)

    @cached_property
    def starts(self) -> Ints:
        """Each interval's first step. Those of the history are negative."""
        run, history = self._starts(self.site.series, self.site.steps), self.history
        if history is None:
            return run
        return np.concatenate([self._starts(history, len(history)) - len(history), run])

    def _starts(self, series: Series, steps: int) -> Ints:
        """Intervals follow the clock, so the first may be short."""
        lead = int(series.local_s[0] % self.interval_s) // series.step_s
        return np.maximum(np.arange(-lead, steps, self.interval_s // series.step_s), 0)

    @cached_property
    def _inputs(self) -> Records:
        """The inputs of the site's series, then the history's, which negative steps index."""
        inputs, history = self.site.inputs, self.history
        return np.concatenate([inputs, as_inputs(history.columns)]) if history else inputs

    @cached_property
    def _first_rows(self) -> Ints:
        """The row of `_inputs` for each interval's first step."""
        return np.where(self.starts < 0, self.starts, self.starts % len(self.site.series))

    @cached_property
    def lengths(self) -> Ints:
        return np.diff(self.starts, append=self.site.steps)

    @cached_property
    def actual(self) -> Floats:
        """The fields of `Interval` for each interval. They are known only once it is over."""
        site, inputs, period = self.site, self._inputs, len(self.site.series)
        asked = inputs["fr_signal"] * (site.plant.contract.capacity_kw / site.plant.pack.rated_kwh)
        columns = inputs["buy"], inputs["sell"], np.maximum(asked, 0), np.maximum(-asked, 0)
        by_step = (np.append(one[period:], np.resize(one[:period], site.steps)) for one in columns)
        sums = [np.add.reduceat(one, self.starts - self.starts[0]) for one in by_step]
        return np.column_stack(sums) / self.lengths[:, None]

    @cached_property
    def opening(self) -> Floats:
        """The buying and the selling price of each interval's first step."""
        first = self._inputs[self._first_rows]
        return np.column_stack([first["buy"], first["sell"]])

    @cached_property
    def hour(self) -> Floats:
        local_s = np.concatenate([one.local_s for one in (self.site.series, self.history) if one])
        return local_s[self._first_rows] % DAY_S / HOUR_S

    def earlier(self, values: Floats, intervals: int) -> Floats:
        """Lag the values by so many intervals, with NaN before the start."""
        padding = np.full((intervals, *values.shape[1:]), np.nan)
        return np.concatenate([padding, values])[: len(values)]

    @cached_property
    def typical(self) -> Floats:
        """The median prices at each interval's time of day, over recent days and that day too."""
        days = [self.earlier(self.actual[:, :2], n * self.per_day) for n in range(TYPICAL_DAYS)]
        ranked = np.sort(days, axis=0)
        seen = np.count_nonzero(~np.isnan(ranked), axis=0)[None]
        middle = (np.take_along_axis(ranked, at // 2, axis=0)[0] for at in (seen - 1, seen))
        return sum(middle, np.zeros(1)) / 2

    @cached_property
    def mileage(self) -> Floats:
        """The signal's mean request each way, over the day before each interval."""
        total = np.cumsum(self.actual[:, 2:].mean(axis=1))
        count = np.clip(np.arange(len(total)), 1, self.per_day)
        before, long_before = (np.nan_to_num(self.earlier(total, n)) for n in (1, self.per_day + 1))
        return (before - long_before) / count

    def plan_slopes(self, rows: Ints, fade_per_hour: float = FADE_PER_HOUR) -> Floats:
        """Return W's slopes after each of these intervals, planned on the typical day."""
        return self._plan(self.typical, 1, fade_per_hour, rows)

    def replayed_slopes(self, rows: Ints) -> Floats:
        """Make one plan for each of the last days, as if its prices came again."""
        prices = np.ascontiguousarray(self.actual[:, :2])
        plans = [self._plan(prices, days, FADE_PER_HOUR, rows) for days in range(1, PAST_DAYS + 1)]
        return np.array(plans)

    def hindsight(self, knots: int) -> tuple[MarketStageCost, Floats]:
        costs = market_stage_cost(self.site, self.interval_s, knots)
        slopes = np.zeros((len(self.starts), knots - 1), np.float32)
        back_up_each(costs, self.actual[1:], slopes[1:], slopes[:-1])
        return costs, slopes

    def _plan(self, prices: Floats, days: int, fade_per_hour: float, rows: Ints) -> Floats:
        fade = fade_per_hour**self.costs.hours
        lag = days * self.per_day
        return _plans(self.costs, prices, lag, self.opening, self.mileage, fade, rows)


@kernel
def _plans(
    market: MarketStageCost,
    prices: Floats,
    lag: int,
    opening: Floats,
    mileage: Floats,
    fade: float,
    rows: Ints,
) -> Floats:
    """Plan a day ahead on the `prices` of `lag` intervals ago, shifted towards the present ones."""
    per_day = round(24 / market.hours)
    slopes = np.zeros((len(rows), len(market.deep) - 1), np.float32)
    scratch, left = np.empty((3, len(market.deep))), fade ** np.arange(per_day)
    for index, row in enumerate(rows):
        # A short history repeats its days. On the first day, the present price is the forecast.
        then = row - ((lag // per_day - 1) % max(row // per_day, 1) + 1) * per_day
        for ahead in range(per_day - 1, 0, -1):
            buy, sell = opening[row, 0], opening[row, 1]
            if then >= 0:
                buy = prices[then + ahead, 0] + left[ahead] * (buy - prices[then, 0])
                sell = prices[then + ahead, 1] + left[ahead] * (sell - prices[then, 1])
            expected = Interval(buy, sell, mileage[row], mileage[row])
            backup(market, expected, slopes[index], slopes[index], scratch)
    return slopes
