"""Bounds on the marginal value of stored energy: what a kWh can earn or save at the most."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from fqi_battery.forecasting.prices import price_forecast
from fqi_battery.policies.planning.lookahead import Lookahead
from fqi_battery.runtime.compiled import Floats

PAST_HOURS = 7 * 24
"""Prices beyond those that are published are taken to stay within those of this period."""
MARGIN = 1e-4
"""The bounds lie inside by this share of the prices' size, which breaks ties in favour of acting.

A load that is served now, or free PV that is stored now, is sure. The same chance later is not.
"""


def slope_bounds(lookahead: Lookahead) -> tuple[Floats, Floats]:
    """The lowest and the highest slopes of W, for each step and each span between knots."""
    costs, window, origins = lookahead.costs, lookahead.window, lookahead.origins
    pack = costs.unit.pack
    dearest, cheapest = np.zeros(len(origins)), np.zeros(len(origins))
    for prices, known in ((window.buy, window.buy_known), (window.sell, window.sell_known)):
        if (prices == prices[0]).all():
            dearest, cheapest = np.maximum(dearest, prices[0]), np.minimum(cheapest, prices[0])
            continue
        ahead = price_forecast(window, prices, known, origins)
        past = window.hourly(prices)[: origins[-1] + 1]
        dearest = np.maximum.reduce([dearest, ahead.max(1), _highest_so_far(past)[origins]])
        cheapest = np.minimum.reduce([cheapest, ahead.min(1), -_highest_so_far(-past)[origins]])
    margin = MARGIN * (dearest - cheapest)
    low = (costs.health * cheapest / pack.charge_efficiency + margin)[lookahead.origin_of_step]
    high = (costs.health * dearest * pack.discharge_efficiency - margin)[lookahead.origin_of_step]
    wear = np.outer(lookahead.exogenous[:, 3], np.diff(costs.wear.half_cycle) / costs.spacing)
    lowest, highest = low[:, None] - wear, np.maximum(high[:, None] - wear, 0)
    return lowest.astype(np.float32), highest.astype(np.float32)


def _highest_so_far(hourly: Floats) -> Floats:
    return maximum_filter1d(hourly, PAST_HOURS, mode="nearest", origin=(PAST_HOURS - 1) // 2)
