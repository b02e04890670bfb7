"""Prices of wear for a cell that may follow any of several ageing laws."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fqi_battery.policies.planning.lookahead import Lookahead
from fqi_battery.policies.planning.stage_cost import build_stage_cost
from fqi_battery.policies.planning.wear_prices import WearPrices, mean_wear_prices
from fqi_battery.sites.other_laws import under_law
from fqi_battery.sites.plant import Plant

OPTIMISM = 0.25
"""How far the prices lie from the laws' mean towards the cheapest of them.

Under a kind law, a rule that always cycles is nearly the best that can be done, so any caution
loses to it. Under a harsh law a planner has a lead to spare. Stored models depend on this value.
"""


def wear_across(plant: Plant, years: float, other_laws: Sequence[str]) -> WearPrices:
    """Mix the prices of the plant's own law and these. The ambient acts as in its own law."""
    plants = [plant, *(under_law(plant, law) for law in other_laws)]
    prices = [build_stage_cost(one, years).wear for one in plants]
    if not other_laws:
        return prices[0]
    mean = mean_wear_prices(prices)
    least_by_span = np.min([np.diff(one.half_cycle) for one in prices], axis=0)
    half_cycle = np.append(0.0, np.cumsum(least_by_span))
    holding = np.min([one.holding_per_h for one in prices], axis=0)
    return mean._replace(
        half_cycle=mean.half_cycle + OPTIMISM * (half_cycle - mean.half_cycle),
        holding_per_h=mean.holding_per_h + OPTIMISM * (holding - mean.holding_per_h),
    )


def priced_across(lookahead: Lookahead, other_laws: Sequence[str]) -> Lookahead:
    if not other_laws:
        return lookahead
    return replace(lookahead, wear=wear_across(lookahead.plant, lookahead.years, other_laws))
