"""x in a fast market: the recent prices, and those that recent days had at the coming hours.

Prices enter as signed square roots, so that one spike does not swamp a mean. They are relative to
the usual price, so that what is learned in a cheap month also serves in a dear one.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d

from fqi_battery.learning.value.features import matrix
from fqi_battery.learning.value.learner import Inputs
from fqi_battery.policies.planning.market import PAST_DAYS, TYPICAL_DAYS
from fqi_battery.policies.planning.market_backup import MarketStageCost
from fqi_battery.runtime.compiled import Floats, Ints

PERSISTENCE = 0.7
"""Before any learning, a stored kWh is valued this far from the usual price to the present one."""
COST_SHARE, SMALLEST_UNIT = 0.25, 1e-4
"""The usual price includes this share of the wear and the penalty, which count at any price."""


def market_inputs(costs: MarketStageCost, opening: Floats, hour: Floats, rows: Ints) -> Inputs:
    """The inputs for some intervals, given the opening prices and the hours of all of them."""
    per_day, price = round(24 / costs.hours), opening.mean(axis=1)
    wear = costs.tiny + costs.deep[1] / costs.costs.spacing
    penalty = costs.follows * costs.costs.unit.contract.penalty_per_kwh
    root = np.sign(price) * np.sqrt(np.abs(price))
    usual = _mean(np.abs(root), PAST_DAYS * per_day)[rows] ** 2
    usual += COST_SHARE * (wear + penalty) + SMALLEST_UNIT
    relative = {k: v / np.sqrt(usual) for k, v in _price_features(root, per_day, rows).items()}
    x = matrix(relative | {"usual_price": usual, "hour": hour[rows]})
    base = usual + PERSISTENCE * (price[rows] - usual)
    # No kWh is taken to earn more than it would have at the best moment of the last week.
    best = _highest(opening.max(axis=1), PAST_DAYS * per_day)[rows]
    high = np.maximum(best + (penalty - costs.tiny if costs.follows else -wear), 0)
    columns = base, usual, np.full(len(rows), -np.inf), high
    return Inputs(x, *(column.astype(np.float32)[:, None] for column in columns))


def feature_names() -> tuple[str, ...]:
    return (*_price_features(np.zeros(1), 24, np.arange(1)), "usual_price", "hour")


def _price_features(price: Floats, per_day: int, rows: Ints) -> dict[str, Floats]:
    span = {hours: round(hours * per_day / 24) for hours in (0, 1, 2, 4, 12, 24)}

    def ago(values: Floats, intervals: int) -> Floats:
        return values[np.maximum(rows - intervals, 0)]

    def ahead(values: Floats, hours: int) -> Floats:
        """The value a day before the time that lies so many hours ahead."""
        return ago(values, per_day - span[hours])

    def highest_ahead(values: Floats, hours: int) -> Floats:
        return ahead(_highest(values, span[hours]), hours)

    hourly = _mean(price, span[1])
    by_day = np.resize(hourly, (-(-len(price) // per_day), per_day))
    typical, peak = _mean(by_day, TYPICAL_DAYS).ravel(), _highest(by_day, PAST_DAYS).ravel()
    return {
        "price": price[rows],
        "rise": price[rows] - ago(price, 1),
        "rise_1h": price[rows] - ago(price, span[1]),
        "over_typical": hourly[rows] - ahead(typical, 0),
        **{f"mean_{h}h": _mean(price, span[h])[rows] for h in (1, 4, 24)},
        **{f"highest_{h}h": _highest(price, span[h])[rows] for h in (4, 24)},
        **{f"typical_in_{h}h": ahead(typical, h) for h in (1, 2)},
        "typical_rise_2h": ahead(typical, 2) - ahead(typical, 0),
        **{f"typical_highest_{h}h": highest_ahead(typical, h) for h in (4, 12, 24)},
        **{f"typical_lowest_{h}h": -highest_ahead(-typical, h) for h in (4, 12, 24)},
        **{f"week_highest_{h}h": highest_ahead(peak, h) for h in (4, 24)},
        "yesterday_highest_4h": highest_ahead(hourly, 4),
    }


def _mean(values: Floats, count: int) -> Floats:
    """The mean of the last `count` rows up to each, or of as many as there are."""
    sums = np.cumsum(values, axis=0)
    sums[count:] = sums[count:] - sums[:-count]
    return (sums.T / np.minimum(np.arange(1, len(values) + 1), count)).T


def _highest(values: Floats, count: int) -> Floats:
    return maximum_filter1d(values, count, axis=0, mode="nearest", origin=(count - 1) // 2)
