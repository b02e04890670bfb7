"""The plan with perfect foresight, which shows how much there is to gain."""

import math
from dataclasses import dataclass

import numpy as np

from fqi_battery.policies.planning.backup import recurse
from fqi_battery.policies.planning.greedy import act_greedily
from fqi_battery.policies.planning.lookahead import actual_exogenous
from fqi_battery.policies.planning.market import Market, trades_fast
from fqi_battery.policies.planning.market_backup import trade
from fqi_battery.policies.planning.stage_cost import build_stage_cost
from fqi_battery.policies.planning.wear_prices import expected_health
from fqi_battery.simulation.episode import Episode
from fqi_battery.sites.site import Site

HINDSIGHT_KNOTS = 51


@dataclass(frozen=True)
class Hindsight:
    """Plans on the true future. It approximates wear, so it is a benchmark and not a bound."""

    def play(self, site: Site, episode: Episode) -> None:
        if trades_fast(site.conditions.scenario):
            market = Market(site)
            trade(episode, *market.hindsight(HINDSIGHT_KNOTS), market.lengths)
            return
        window, rows = site.window()
        costs = build_stage_cost(site.plant, site.years, HINDSIGHT_KNOTS)
        exogenous = actual_exogenous(window, site.plant)[rows]
        slopes = np.zeros((site.steps, HINDSIGHT_KNOTS - 1), np.float32)
        # The capacity fades, so each part of the run is planned with its own.
        parts = np.array_split(np.arange(site.steps), math.ceil(4 * site.years))
        ages = [site.years * part.mean() / site.steps for part in parts]
        costs_by_part = [costs._replace(health=expected_health(site.plant, age)) for age in ages]
        for part, part_costs in zip(parts[::-1], costs_by_part[::-1], strict=True):
            steps = slice(max(part[0] - 1, 0), part[-1] + 1)
            recurse(part_costs, exogenous[steps], slopes[steps])
        for part, part_costs in zip(parts, costs_by_part, strict=True):
            act_greedily(episode, part_costs, exogenous, slopes, part)
