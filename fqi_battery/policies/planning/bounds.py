"""Bounds on the marginal value of stored energy: what a kWh can earn or save at the most."""

import numpy as np

from fqi_battery.battery.cell import best_efficiencies
from fqi_battery.policies.planning.lookahead import Lookahead
from fqi_battery.runtime.compiled import Floats, Ints, kernel

PAST_HOURS = 7 * 24
"""Prices beyond those that are published are taken to stay within those of this period."""
MARGIN = 1e-4
"""The bounds lie inside by this share of the prices' size, which breaks ties in favour of acting.

A load that is served now, or free PV that is stored now, is sure. The same chance later is not.
"""
CLEARLY_ABOVE = 1.01


def slope_bounds(lookahead: Lookahead) -> tuple[Floats, Floats]:
    """The lowest and the highest slopes of W, for each step and each span between knots."""
    costs, window, origins = lookahead.costs, lookahead.window, lookahead.origins
    extremes = np.zeros((2, len(origins)))
    for side in ("buy", "sell"):
        prices = getattr(window, side)
        if (prices == prices[0]).all() and not window.net_metering:
            extremes[0], extremes[1] = (
                np.fmin(extremes[0], prices[0]),
                np.fmax(extremes[1], prices[0]),
            )
        else:
            _widen(extremes, window.hourly(prices), getattr(lookahead, f"{side}_ahead"), origins)
    cheapest, dearest = extremes[:, lookahead.origin_of_step, None]
    margin = MARGIN * (dearest - cheapest)
    charging, discharging = best_efficiencies(costs.unit.pack)
    low = costs.health * cheapest / charging + margin
    high = costs.health * dearest * discharging - margin
    per_soc = np.diff(costs.wear.half_cycle) / costs.spacing
    wear = lookahead.exogenous[:, 3:4].astype("f4") * per_soc.astype("f4")
    return low.astype("f4") - wear, np.maximum(high.astype("f4") - wear, 0)


def bounded(planned: Floats, lookahead: Lookahead) -> Floats:
    """Clip a plan's slopes. A kWh that averts an excess over a cap is worth more than any price."""
    low, high = slope_bounds(lookahead)
    if lookahead.cap.is_set:
        high = np.where(planned > CLEARLY_ABOVE * high, planned, high)
    return np.clip(planned, low, high)


@kernel
def _widen(extremes: Floats, hourly: Floats, ahead: Floats, origins: Ints) -> None:
    """Take in each origin's expected prices, and those of the week before it."""
    for row, origin in enumerate(origins):
        lowest, highest = extremes[0, row], extremes[1, row]
        for price in ahead[row]:
            lowest, highest = min(lowest, price), max(highest, price)
        for price in hourly[max(origin + 1 - PAST_HOURS, 0) : origin + 1]:
            lowest, highest = min(lowest, price), max(highest, price)
        extremes[0, row], extremes[1, row] = lowest, highest
