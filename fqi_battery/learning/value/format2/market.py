"""The policy for a fast market: MPC's plan, plus a correction that fades out in a price spike."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fqi_battery.learning.value.features import matrix
from fqi_battery.learning.value.format2.slopes import SlopeModel
from fqi_battery.learning.value.market import MarketSlopePolicy
from fqi_battery.policies.planning.market import MPC_FADE_PER_HOUR, PAST_DAYS, Market
from fqi_battery.runtime.compiled import Floats, Ints

FEATURES, PLANS = 18, 81
SMALLEST_LEVEL = 1e-4
CAP = 2
"""The linear correction sees no more than this multiple of the usual price."""
SPIKE = 4
"""Above this multiple, the correction falls in proportion."""


@dataclass(frozen=True, eq=False)
class PlanCorrection(MarketSlopePolicy):
    model: SlopeModel

    def slopes(self, market: Market, rows: Ints) -> Floats:
        usual = _usual_price(market)[rows] + market.costs.tiny + SMALLEST_LEVEL
        prices = {name: values[rows] / usual for name, values in _recent_prices(market).items()}
        height = np.maximum(np.abs(prices["price"]), 1)
        fade = np.minimum(SPIKE / height, 1)
        level, unit = (usual * fade).astype(np.float32)[:, None], usual[:, None]
        mpc = market.plan_slopes(rows, MPC_FADE_PER_HOUR)
        plan, replays = market.plan_slopes(rows) / unit, market.replayed_slopes(rows) / unit
        mean = replays.mean(axis=0)
        features = {
            "hour": market.hour[rows],
            "level": usual,
            **prices,
            **{f"mean_{k}": mean[:, k] for k in range(0, mean.shape[1], 6)},
            **{f"plan_{k}": plan[:, k] for k in range(0, plan.shape[1], 6)},
        }
        capped = _cap(mpc / unit), _cap(plan), _cap(replays).mean(axis=0), _cap(prices["price"])
        plans = np.column_stack([mpc / level, *capped]).astype(np.float32)
        return self.model.predict(matrix(features), plans) * level


def _usual_price(market: Market) -> Floats:
    past = market.earlier(market.actual[:, :2].mean(axis=1), 1)
    past[0] = market.opening[0].mean()
    return pd.Series(np.abs(past)).rolling(PAST_DAYS * market.per_day, 1).median().to_numpy()


def _recent_prices(market: Market) -> dict[str, Floats]:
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


def _cap(multiples: Floats) -> Floats:
    return np.clip(multiples, -CAP, CAP)
