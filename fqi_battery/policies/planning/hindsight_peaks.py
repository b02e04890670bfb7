"""Perfect foresight under a peak charge: the backup also takes the best of each month's caps."""

from typing import NamedTuple

import numpy as np

from fqi_battery.policies.planning.greedy import act_greedily
from fqi_battery.policies.planning.import_cap import import_cap
from fqi_battery.policies.planning.peak_level import back_up_all, ladder_kw
from fqi_battery.policies.planning.selling_pv import Sale, act_selling_pv, free_to_sell
from fqi_battery.policies.planning.stage_cost import StageCost
from fqi_battery.policies.planning.wear_prices import expected_health
from fqi_battery.runtime.compiled import Floats, Ints
from fqi_battery.simulation.bill import Terms
from fqi_battery.simulation.episode import Episode
from fqi_battery.simulation.peak_charge import PeakRates, peak_charge
from fqi_battery.sites.site import Site


class _Option(NamedTuple):
    """One cap for one month."""

    costs: StageCost
    values: Floats
    """V at the month's start, at each knot, net of the month's peak charge."""


def play_months(site: Site, episode: Episode, costs: StageCost, exogenous: Floats) -> None:
    terms = Terms.of(site)
    dates = terms.dates[site.rows()]
    months = np.split(np.arange(site.steps), np.flatnonzero(dates["begins_month"][1:]) + 1)
    after, planned = np.zeros(len(costs.wear.half_cycle) - 1), []
    for steps in months[::-1]:
        health = expected_health(site.plant, site.years * steps.mean() / site.steps)
        aged, share = costs._replace(health=health), dates["month_share"][steps].sum()
        options = []
        for cap_kw in _caps_kw(site, terms.rates, exogenous[steps], health):
            cap = import_cap(site.plant, site.conditions.scenario.tariff.peak, cap_kw).firm()
            when_empty, slopes = _plan(aged._replace(cap=cap), exogenous, steps, after)
            when_empty -= share * peak_charge(cap_kw, terms.rates) / site.plant.pack.rated_kwh
            values = when_empty + costs.spacing * np.append(0.0, np.cumsum(slopes[0], dtype=float))
            options.append(_Option(aged._replace(cap=cap), values))
        planned.append((steps, after, options))
        after = np.diff(np.max([one.values for one in options], axis=0)) / costs.spacing

    socs = np.linspace(site.plant.pack.min_soc, site.plant.pack.max_soc, len(after) + 1)
    for steps, after, options in planned[::-1]:
        soc = episode.battery["soc"][0]
        best = options[np.argmax([np.interp(soc, socs, one.values) for one in options])].costs
        slopes = _plan(best, exogenous, steps, after)[1][1:]
        firmer = best._replace(cap=best.cap.firm())
        if site.plant.grid.export_only_pv:
            free = best._replace(unit=free_to_sell(best.unit))
            gains = _plan(free, exogenous, steps, after)[1][1:] - slopes
            sale = Sale(free._replace(cap=firmer.cap), gains)
            act_selling_pv(episode, firmer, exogenous[steps], slopes, sale, steps - steps[0])
        else:
            act_greedily(episode, firmer, exogenous[steps], slopes, steps - steps[0])


def _plan(costs: StageCost, exogenous: Floats, steps: Ints, after: Floats) -> tuple[float, Floats]:
    slopes = np.empty((len(steps) + 1, len(after)), np.float32)
    slopes[-1] = after
    return back_up_all(costs, exogenous[steps], slopes), slopes


def _caps_kw(site: Site, rates: PeakRates, exogenous: Floats, health: float) -> Floats:
    ladder = ladder_kw(exogenous, site.plant, health)
    if rates.per_kw:
        # The knots blur a cap that is only just held, so some with a little room are tried too.
        roomier = ladder[0] * np.array([1.01, 1.03, 1.06])
        return np.unique(np.maximum([*ladder, *roomier], rates.min_kw))
    limits_kw = rates.up_to_kw[:-1]
    return np.append(
        limits_kw[(limits_kw >= ladder[0] - 1e-3) & (limits_kw < ladder[-1])], ladder[-1]
    )
