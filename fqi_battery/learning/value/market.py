"""`value` FQI for a battery that trades on real-time prices or follows a regulation signal.

Prices spike to a hundred times their usual level. A correction that could grow with a spike would
be fitted on a few hours of the year, and can settle on never selling. So W is MPC's plan plus a
correction that is bounded in multiples of the usual price, and fades out in a spike.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from fqi_battery.learning.value.features import matrix
from fqi_battery.learning.value.slopes import Restraint, SlopeModel
from fqi_battery.policies.planning.backup import value_of_stored
from fqi_battery.policies.planning.market import MPC_FADE_PER_HOUR, PAST_DAYS, Market
from fqi_battery.policies.planning.market_backup import (
    MarketStageCost,
    back_up_each,
    request_kw,
    trade,
)
from fqi_battery.runtime.compiled import Floats, Ints, Records
from fqi_battery.runtime.progress import Progress
from fqi_battery.simulation.episode import Episode
from fqi_battery.sites.site import Site

WINDOW_DAYS = 14
SMALLEST_LEVEL = 1e-4
CAP = 2
"""On what the linear correction sees, in multiples of the usual price."""
SPIKE = 4
"""Above this multiple, the correction falls in proportion."""
PRIOR_ROWS = 200
"""With little data the correction stays small, and the policy near to MPC."""


class View(NamedTuple):
    """What is known as some intervals start."""

    features: dict[str, Floats]
    plans: Floats
    """MPC's slopes over the level; then, capped, three plans and the price over the usual price."""
    level: Floats
    """The unit of the correction: the usual price, or less in a spike."""
    weights: Floats
    """A spike's noise is as large as the spike, and would decide the fit for the calm hours."""

    @classmethod
    def of(cls, market: Market, rows: Ints) -> Self:
        usual = _usual_price(market)[rows] + market.costs.tiny + SMALLEST_LEVEL
        prices = {name: values[rows] / usual for name, values in _prices(market).items()}
        height = np.maximum(np.abs(prices["price"]), 1)
        fade = np.minimum(SPIKE / height, 1)
        level, unit = (usual * fade).astype(np.float32)[:, None], usual[:, None]
        mpc = market.plan_slopes(rows, MPC_FADE_PER_HOUR)
        plan, replays = market.plan_slopes(rows) / unit, market.replayed_slopes(rows) / unit
        hedged = replays.mean(axis=0)
        features = {
            "hour": market.hour[rows],
            "level": usual,
            **prices,
            **{f"hedged_{k}": hedged[:, k] for k in range(0, hedged.shape[1], 6)},
            **{f"plan_{k}": plan[:, k] for k in range(0, plan.shape[1], 6)},
        }
        capped = _cap(mpc / unit), _cap(plan), _cap(replays).mean(axis=0), _cap(prices["price"])
        plans = np.column_stack([mpc / level, *capped]).astype(np.float32)
        return cls(features, plans, level, fade**2 / height**3)


def _cap(multiples: Floats) -> Floats:
    return np.clip(multiples, -CAP, CAP)


def _usual_price(market: Market) -> Floats:
    past = market.earlier(market.actual[:, :2].mean(axis=1), 1)
    past[0] = market.opening[0].mean()
    return pd.Series(np.abs(past)).rolling(PAST_DAYS * market.per_day, 1).median().to_numpy()


def _prices(market: Market) -> dict[str, Floats]:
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


@dataclass(frozen=True, eq=False)
class MarketWindow:
    """Consecutive intervals, so that each row's x' is the next row's x."""

    costs: MarketStageCost
    actual: Floats
    level: Floats
    x: Floats
    plans: Floats
    weights: Floats
    feature_names: tuple[str, ...]

    def targets(self, slopes: Floats) -> Floats:
        after = slopes * self.level
        before = after.copy()
        back_up_each(self.costs, self.actual[1:], after[1:], before[:-1])
        return before / self.level


def restraint(windows: Sequence[MarketWindow]) -> Restraint:
    return Restraint(np.concatenate([window.weights for window in windows]), PRIOR_ROWS)


def sample_market(
    sites: Sequence[Site], rows: int, seed: int, progress: Progress
) -> list[MarketWindow]:
    """Fortnights of the sites' own series, without repeats. The logged actions add nothing."""
    parts = []
    for site in sites:
        market = Market(site)
        lap = np.flatnonzero(market.starts < len(site.series))
        count = -(-len(lap) // (WINDOW_DAYS * market.per_day))
        parts += [(market, part) for part in np.array_split(lap, count)]
    order = np.random.default_rng(seed).permutation(len(parts))
    enough = np.searchsorted(np.cumsum([len(parts[index][1]) for index in order]), rows) + 1
    chosen, windows = np.sort(order[:enough]), []
    for market, part in (parts[index] for index in chosen):
        view = View.of(market, part)
        seen = view.level, matrix(view.features), view.plans, view.weights, tuple(view.features)
        windows.append(MarketWindow(market.costs, market.actual[part], *seen))
        progress("Planning", len(windows), len(chosen))
    return windows


@dataclass(frozen=True, eq=False)
class MarketValuePolicy:
    model: SlopeModel
    value_label: ClassVar[str] = "Worth of the stored energy ({currency})"

    def files(self) -> list[bytes]:
        return self.model.files()

    def slopes(self, market: Market, rows: Ints) -> Floats:
        features, plans, level, _ = View.of(market, rows)
        return self.model.predict(matrix(features), plans) * level

    def play(self, site: Site, episode: Episode) -> None:
        market = Market(site)
        slopes = self.slopes(market, np.arange(len(market.starts)))
        trade(episode, market.costs, slopes, market.lengths)

    def request_kw(self, site: Site, episode: Episode) -> float:
        market = Market(site)
        slopes = self.slopes(market, np.array([len(market.starts) - 1]))
        return request_kw(episode, market.costs, slopes[0])

    def values(self, site: Site, outcomes: Records) -> Floats:
        market = Market(site)
        rows = np.arange(len(market.starts))
        slopes, of_step = self.slopes(market, rows), np.repeat(rows, market.lengths)
        worth = value_of_stored(market.costs.costs, slopes, of_step, outcomes["soc"])
        return site.plant.pack.rated_kwh * worth
