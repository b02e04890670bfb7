"""The plan with perfect foresight, which shows how much there is to gain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fqi_battery.policies.planning.backup import recurse
from fqi_battery.policies.planning.greedy import act_greedily
from fqi_battery.policies.planning.hindsight_peaks import play_months
from fqi_battery.policies.planning.import_cap import import_cap
from fqi_battery.policies.planning.lookahead import actual_exogenous
from fqi_battery.policies.planning.market import Market, trades_fast
from fqi_battery.policies.planning.market_backup import trade
from fqi_battery.policies.planning.net_metering import true_prices
from fqi_battery.policies.planning.selling_pv import Sale, act_selling_pv, free_to_sell
from fqi_battery.policies.planning.stage_cost import StageCost, build_stage_cost
from fqi_battery.policies.planning.wear_prices import expected_health
from fqi_battery.runtime.compiled import Floats, Ints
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
        if window.net_metering:
            exogenous[:, 1], exogenous[:, 2] = true_prices(site)
        if site.conditions.scenario.tariff.peak:
            play_months(site, episode, costs, exogenous)
            return
        costs = costs._replace(cap=import_cap(site.plant))
        # The capacity fades, so each part of the run is planned with its own.
        parts = np.array_split(np.arange(site.steps), math.ceil(4 * site.years))
        ages = [site.years * part.mean() / site.steps for part in parts]
        costs_by_part = [costs._replace(health=expected_health(site.plant, age)) for age in ages]
        slopes = _plan(parts, costs_by_part, exogenous)
        if not site.plant.grid.export_only_pv:
            for part, part_costs in zip(parts, costs_by_part, strict=True):
                act_greedily(episode, part_costs, exogenous, slopes, part)
            return
        free = [one._replace(unit=free_to_sell(one.unit)) for one in costs_by_part]
        gains = _plan(parts, free, exogenous) - slopes
        for part, part_costs, free_costs in zip(parts, costs_by_part, free, strict=True):
            act_selling_pv(episode, part_costs, exogenous, slopes, Sale(free_costs, gains), part)


def _plan(parts: Sequence[Ints], costs_by_part: Sequence[StageCost], exogenous: Floats) -> Floats:
    slopes = np.zeros((len(exogenous), HINDSIGHT_KNOTS - 1), np.float32)
    for part, costs in zip(parts[::-1], costs_by_part[::-1], strict=True):
        steps = slice(max(part[0] - 1, 0), part[-1] + 1)
        recurse(costs, exogenous[steps], slopes[steps])
    return slopes
