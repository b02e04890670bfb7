"""Playing the scored year again and again, until the battery's life is over."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.recfunctions import repack_fields

from fqi_battery.assessment.results import Year
from fqi_battery.battery.ageing import stress_at
from fqi_battery.evaluation.finance import Terms
from fqi_battery.evaluation.life import life_of_run
from fqi_battery.evaluation.scores import without_battery
from fqi_battery.policies.rules import ONLY_GRID
from fqi_battery.runtime.compiled import Floats, Ints, Records
from fqi_battery.series.timeline import HOUR_S
from fqi_battery.series.window import AHEAD_HOURS
from fqi_battery.simulation import bill
from fqi_battery.simulation.episode import Policy, simulate, start
from fqi_battery.simulation.replay import rewear
from fqi_battery.sites.other_laws import other_laws, own_law, under_law
from fqi_battery.sites.plant import Plant
from fqi_battery.sites.site import Site

MOST_STEPS = 750_000
"""A longer life is not played whole, and nor is one under a peak charge, which plans slowly."""
OLD_AGE = 0.95
"""Of such a life, the first year is played, and a year from this share of the life's fade on."""


class Controller(NamedTuple):
    """A policy, and the scored year with the price of wear that it acts on."""

    site: Site
    policy: Policy


class Life(NamedTuple):
    """Under one ageing law."""

    years: float
    savings: Floats
    """In each year, at today's prices."""


@dataclass(frozen=True, eq=False)
class Lifetime:
    by_law: dict[str, Life]
    """The scenario's own law comes first."""
    first_year: Records
    step_savings: Floats
    """In the first year."""
    cycles_per_year: float

    @property
    def own(self) -> Life:
        return next(iter(self.by_law.values()))


def year_without_battery(site: Site) -> Records:
    return simulate(without_battery(site), ONLY_GRID)


def at_the_meter(site: Site, outcomes: Records) -> Year:
    kwh = (outcomes["grid_kw"] + outcomes["unserved_kw"]) * site.plant.step_hours
    return Year(*map(float, (-outcomes["cash"].sum(), kwh[kwh > 0].sum(), -kwh[kwh < 0].sum())))


def play_life(controllers: Sequence[Controller], fold: Ints, terms: Terms) -> Lifetime:
    """Count each row of the year as the controller of its `fold` plays it.

    Every law ages the cells along the same SoC. A year saves what the played years saved at the
    same capacity.
    """
    site, years = controllers[0].site, math.ceil(terms.longest_life_years)
    plant, per_year, scenario = site.plant, len(site.series), site.conditions.scenario
    if years * per_year <= MOST_STEPS and not scenario.tariff.peak:
        played = play_held_out(controllers, fold, years, plant.initial_stress)
    else:
        old = stress_at(OLD_AGE * plant.cell.end_of_life, plant.cell)
        ages = plant.initial_stress, max(old, plant.initial_stress)
        played = np.concatenate([_play_year(controllers, fold, stress) for stress in ages])
    no_battery = year_without_battery(site)["cash"]
    savings = played["cash"].reshape(-1, per_year).sum(axis=1) - no_battery.sum()
    lost = played["degradation"].reshape(-1, per_year).mean(axis=1)
    use = repack_fields(played[["soc", "temp_c", "stress", "degradation"]]).reshape(-1, per_year)
    path = use[np.arange(years) * len(use) // years].ravel()

    def life(aged: Plant) -> Life:
        fade = rewear(aged, path)["degradation"]
        steps = int(np.searchsorted(fade, aged.cell.end_of_life)) + 1
        later = np.interp(fade.reshape(years, -1).mean(axis=1)[1:], lost, savings)
        return Life(terms.counted_life(steps / per_year), np.append(savings[0], later))

    plants = {own_law(scenario): plant} | {x: under_law(plant, x) for x in other_laws(scenario)}
    first = played[:per_year].copy()
    one_year = Site(site.series, site.conditions, plant, per_year)
    return Lifetime(
        by_law={law: life(aged) for law, aged in plants.items()},
        first_year=first,
        step_savings=first["cash"] - no_battery,
        cycles_per_year=float(life_of_run(one_year, first).cycles_per_year),
    )


def play_held_out(
    controllers: Sequence[Controller], fold: Ints, years: int, stress: float
) -> Records:
    """Each controller plays every week, but counts only in its own. The bill is then drawn up."""
    folds, outcomes = np.tile(fold, years), None
    for number, (site, policy) in enumerate(controllers):
        site = replace(site, steps=len(folds))
        episode = start(replace(site, plant=site.plant._replace(initial_stress=stress)))
        policy.play(site, episode)
        if outcomes is None:
            outcomes = episode.outcomes
        else:
            np.copyto(outcomes, episode.outcomes, where=folds == number)
    assert outcomes is not None
    return bill.complete(site, outcomes)


def _play_year(controllers: Sequence[Controller], fold: Ints, stress: float) -> Records:
    """Where the folds are whole months of a peak charge, each controller need play only its own."""
    whole, seams = controllers[0].site, np.flatnonzero(np.diff(fold)) + 1
    tariff = whole.conditions.scenario.tariff
    is_by_month = tariff.peak and bill.Terms.of(whole).dates["begins_month"][seams].all()
    if len(controllers) == 1 or not is_by_month or tariff.net_metering == "year":
        return play_held_out(controllers, fold, 1, stress)
    months, soc = [], whole.plant.initial_soc
    for first, stop in pairwise([0, *seams.tolist(), len(fold)]):
        site, policy = controllers[fold[first]]
        # The series goes on after the last step, since prices are published in advance.
        ahead = AHEAD_HOURS * HOUR_S // site.series.step_s
        site = replace(site.excerpt(first, stop + ahead), steps=stop - first)
        plant = site.plant._replace(initial_stress=stress, initial_soc=soc)
        episode = start(replace(site, plant=plant))
        policy.play(site, episode)
        months.append(episode.outcomes)
        last = episode.outcomes[-1]
        soc, stress = float(last["soc"]), stress_at(float(last["degradation"]), plant.cell)
    return bill.complete(whole, np.concatenate(months))
