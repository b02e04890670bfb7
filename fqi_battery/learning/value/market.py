"""`value` for a battery that trades on real-time prices or follows a regulation signal."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from fqi_battery.learning.checkpoints import Fit
from fqi_battery.learning.holdout import NO_HOLDOUT, Holdout
from fqi_battery.learning.value.features import matrix, plan_features
from fqi_battery.learning.value.learner import Inputs
from fqi_battery.learning.value.regressor import SLOPES, SlopeTrees
from fqi_battery.policies.planning.backup import value_of_stored
from fqi_battery.policies.planning.market import MPC_FADE_PER_HOUR, PAST_DAYS, Market
from fqi_battery.policies.planning.market_backup import (
    MarketStageCost,
    market_lambda_returns,
    request_kw,
    trade,
)
from fqi_battery.runtime.compiled import Floats, Ints, Records
from fqi_battery.simulation.episode import Episode
from fqi_battery.sites.site import Site

WINDOW_DAYS = 14
LAMBDA_PER_HOUR = 0.95
SMALLEST_LEVEL = 1e-4
SPIKE = 4
FEATURES = (
    *("hour", "level", "price", "price_rise", "price_over_typical"),
    *(f"price_{hours}h" for hours in (1, 4, 24, 168)),
    "highest_price_24h",
    *plan_features(np.zeros((1, SLOPES))),
)


def market_features(market: Market, rows: Ints) -> tuple[dict[str, Floats], Floats, Floats]:
    usual = usual_price(market)[rows] + market.costs.tiny + SMALLEST_LEVEL
    prices = {name: values[rows] / usual for name, values in recent_prices(market).items()}
    plan = market.plan_slopes(rows, MPC_FADE_PER_HOUR)
    columns = {"hour": market.hour[rows], "level": usual, **prices}
    return columns | plan_features(plan / usual[:, None]), plan, usual


def market_inputs(market: Market, rows: Ints) -> tuple[Inputs, Floats]:
    columns, plan, usual = market_features(market, rows)
    height = np.maximum(np.abs(columns["price"]), 1)
    fade = np.minimum(SPIKE / height, 1)
    unit, unbounded = (usual * fade).astype(np.float32)[:, None], np.array([np.inf], "f4")
    x = np.nan_to_num(matrix(columns))
    return Inputs(x, plan, unit, -unbounded, unbounded), fade**2 / height**3


def usual_price(market: Market) -> Floats:
    past = market.earlier(market.actual[:, :2].mean(axis=1), 1)
    past[0] = market.opening[0].mean()
    return pd.Series(np.abs(past)).rolling(PAST_DAYS * market.per_day, 1).median().to_numpy()


def recent_prices(market: Market) -> dict[str, Floats]:
    past = pd.Series(market.earlier(market.actual[:, :2].mean(axis=1), 1))
    now, per_day = market.opening.mean(axis=1), market.per_day
    typical = market.earlier(market.typical.mean(axis=1), per_day)
    hours = {span: max(span * per_day // 24, 1) for span in (1, 4, 24, 168)}
    return {
        "price": now,
        "price_rise": now - past.to_numpy(),
        "price_over_typical": now - typical,
        **{f"price_{h}h": past.rolling(n, 1).mean().to_numpy() for h, n in hours.items()},
        "highest_price_24h": past.rolling(per_day, 1).max().to_numpy(),
    }


class MarketWindow(NamedTuple):
    inputs: Inputs
    weights: Floats
    costs: MarketStageCost
    actual: Floats

    def targets(self, slopes: Floats | None) -> Floats:
        if slopes is None:
            return self.inputs.base
        decay = LAMBDA_PER_HOUR**self.costs.hours
        return market_lambda_returns(self.costs, self.actual, slopes, decay)


def _window(market: Market, rows: Ints, holdout: Holdout) -> MarketWindow:
    (inputs, weights), site = market_inputs(market, rows), market.site
    held_out = holdout.covers(site.name, site.series.local_s[market.starts[rows]])
    return MarketWindow(inputs, weights * ~held_out, market.costs, market.actual[rows])


class MarketSampler:
    """Fortnights of the sites' own series, without repeats. The logged actions add nothing."""

    def __init__(
        self, sites: Sequence[Site], rows: int, seed: int, holdout: Holdout = NO_HOLDOUT
    ) -> None:
        parts = []
        for site in sites:
            market, played = Market.over(site)
            lap = played[market.starts[played] < len(site.series)]
            count = -(-len(lap) // (WINDOW_DAYS * market.per_day))
            parts += [(market, part) for part in np.array_split(lap, count)]
        order = np.random.default_rng(seed).permutation(len(parts))
        enough = np.searchsorted(np.cumsum([len(parts[index][1]) for index in order]), rows) + 1
        chosen = (parts[index] for index in np.sort(order[:enough]))
        self._windows = [_window(market, part, holdout) for market, part in chosen]
        self.rows = sum(len(window.weights) for window in self._windows)

    def draw(self, sample: int) -> list[MarketWindow]:
        return self._windows


class MarketSlopePolicy:
    """Trades greedily on the slopes that a model gives for each interval."""

    model: Fit
    value_label: ClassVar[str] = "Value of the stored energy ({currency})"

    def slopes(self, market: Market, rows: Ints) -> Floats:
        raise NotImplementedError

    def files(self) -> list[bytes]:
        return self.model.files()

    def play(self, site: Site, episode: Episode) -> None:
        market, rows = Market.over(site)
        trade(episode, market.costs, self.slopes(market, rows), market.lengths[rows])

    def request_kw(self, site: Site, episode: Episode) -> float:
        market, rows = Market.over(site)
        slopes = self.slopes(market, rows[-1:])
        return request_kw(episode, market.costs, slopes[0])

    def values(self, site: Site, outcomes: Records) -> Floats:
        market, rows = Market.over(site)
        slopes, of_step = self.slopes(market, rows), np.repeat(rows - rows[0], market.lengths[rows])
        worth = value_of_stored(market.costs.costs, slopes, of_step, outcomes["soc"])
        return site.plant.pack.rated_kwh * worth


@dataclass(frozen=True, eq=False)
class MarketValuePolicy(MarketSlopePolicy):
    model: SlopeTrees

    def slopes(self, market: Market, rows: Ints) -> Floats:
        inputs, _ = market_inputs(market, rows)
        return inputs.slopes(self.model.predict(inputs.x))
