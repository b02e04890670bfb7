"""What a policy saves in each year of a battery's life, whatever the length of the report's run.

The site's data are played twice: by the battery as it starts, and by one that is near its end.
Savings are interpolated between the two by the lost capacity.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fqi_battery.battery import ageing
from fqi_battery.evaluation.laws import under_other_laws
from fqi_battery.evaluation.scores import Calendar, by_week, score_without_battery
from fqi_battery.evaluation.stored_energy import stored_energy_value
from fqi_battery.policies.excerpts import Excerpt
from fqi_battery.runtime.compiled import Floats, Records
from fqi_battery.scenario.limits import RUN_STEPS
from fqi_battery.simulation import bill, money
from fqi_battery.simulation.episode import Episode, Policy, advance, start
from fqi_battery.simulation.replay import WEAR
from fqi_battery.sites.other_laws import own_law
from fqi_battery.sites.plant import Plant
from fqi_battery.sites.site import Site

PLANNING_YEARS = 8.0
"""Planners price wear for a run of this length, which is the default of every stage."""
LEAST_FADE = 1e-3
"""Two runs whose lost capacity differs by less say nothing about how savings fall."""


class Lifetime(NamedTuple):
    bought_kwh: float
    """The rated capacity, times the share of the battery's price that wear has not yet used up."""
    yearly_savings: Floats
    life_years: float
    """Infinite if the battery does not age."""
    weekly_savings: Floats
    """By week of the calendar. They add up to the savings of a year in mid-life."""


@dataclass(frozen=True, eq=False)
class Requested:
    """Asks for the powers that a policy asked for before."""

    powers_kw: Floats

    def play(self, site: Site, episode: Episode) -> None:
        for power_kw in self.powers_kw[: site.steps].tolist():
            advance(episode, power_kw)


class _Run(NamedTuple):
    site: Site
    outcomes: Records

    @property
    def stress_per_year(self) -> float:
        added = self.outcomes["stress"][-1] - self.site.plant.initial_stress
        return float(added / self.site.years)

    @property
    def mean_degradation(self) -> float:
        return float(self.outcomes["degradation"].mean())


def played_once(site: Site) -> Site:
    return replace(site, steps=min(len(site.series), RUN_STEPS), recording=None)


def lifetimes(
    site: Site, policy: Policy, calendar: Calendar, longest_years: float
) -> dict[str, Lifetime]:
    """By ageing law, with the scenario's own first. The other laws wear the same decisions."""
    first = _play(site, policy, site.plant.initial_stress)
    years = min(_life_years(site.plant, first.stress_per_year), longest_years)
    added = first.stress_per_year * max(years - site.years, 0.0)
    runs = [first, _play(site, policy, site.plant.initial_stress + added)] if added else [first]

    without = score_without_battery(site, calendar).weekly_profit
    weekly = np.array([_weekly_earnings(run, calendar) - without for run in runs]) / site.years
    lost, savings = [run.mean_degradation for run in runs], weekly.sum(axis=1)
    faded = lost[-1] - lost[0]
    slope = (savings[-1] - savings[0]) / faded if faded > LEAST_FADE else 0.0

    by_law = {own_law(site.conditions.scenario): runs}
    for run in runs:
        for law, other, worn in under_other_laws(*run):
            by_law.setdefault(law, []).append(_Run(other, worn))

    def lifetime(runs: Sequence[_Run]) -> Lifetime:
        plant = runs[0].site.plant
        rate = float(np.mean([run.stress_per_year for run in runs]))
        yearly_lost = _yearly_degradation(plant, rate, math.ceil(longest_years))
        yearly = savings[0] + slope * (yearly_lost - lost[0])
        return Lifetime(_bought_kwh(plant), yearly, _life_years(plant, rate), weekly.mean(axis=0))

    return {law: lifetime(worn) for law, worn in by_law.items()}


def _play(site: Site, policy: Policy, stress: float) -> _Run:
    planned = Excerpt(
        site.series,
        site.conditions,
        site.plant,
        site.steps,
        history=site.history,
        run_years=PLANNING_YEARS,
    )
    aged = replace(site, plant=site.plant._replace(initial_stress=stress))
    episode = start(aged)
    policy.play(planned, episode)
    return _Run(aged, bill.complete(aged, episode.outcomes))


def _weekly_earnings(run: _Run, calendar: Calendar) -> Floats:
    earnings, stored = money.earnings(run.outcomes), stored_energy_value(*run)
    earnings[0 if stored < 0 else -1] += stored
    return by_week(run.site, earnings, calendar)


def _last_stress(plant: Plant) -> float:
    return ageing.stress_at(plant.cell.end_of_life, plant.cell)


def _life_years(plant: Plant, stress_per_year: float) -> float:
    left = _last_stress(plant) - plant.initial_stress
    return left / stress_per_year if stress_per_year > 0 else math.inf


def _yearly_degradation(plant: Plant, stress_per_year: float, years: int) -> Floats:
    """The mean of each year's four quarters. It goes no further than the end of life."""
    ages = (np.arange(4 * years) + 0.5) / 4
    stress = np.minimum(plant.initial_stress + stress_per_year * ages, _last_stress(plant))
    return np.reshape([ageing.degradation(x, plant.cell) for x in stress], (-1, 4)).mean(axis=1)


def _bought_kwh(plant: Plant) -> float:
    stress = _last_stress(plant)
    spent = np.array([(stress, ageing.degradation(stress, plant.cell))], WEAR)
    return -float(money.battery_cost(plant._replace(price=plant.pack.rated_kwh), spent)[0])
