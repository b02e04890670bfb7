"""The wear of the same decisions under every ageing law that fits the battery's chemistry."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from fqi_battery.evaluation.life import life_of_run
from fqi_battery.runtime.compiled import Records
from fqi_battery.simulation import money
from fqi_battery.simulation.replay import rewear
from fqi_battery.sites.other_laws import other_laws, own_law, under_law
from fqi_battery.sites.site import Site


class Wear(NamedTuple):
    """As in kpis.csv."""

    degradation: float
    battery_cost: float
    expected_life_years: float


def wear_by_law(site: Site, outcomes: Records) -> dict[str, Wear]:
    """A run's wear under the scenario's own law, which comes first, and under each other one."""
    runs = [(own_law(site.conditions.scenario), site, outcomes), *under_other_laws(site, outcomes)]
    return {law: _wear(other, worn) for law, other, worn in runs}


def under_other_laws(site: Site, outcomes: Records) -> Iterator[tuple[str, Site, Records]]:
    """Each law, with the site and the outcomes of a cell that follows it along the same SoC."""
    for law in other_laws(site.conditions.scenario):
        plant = under_law(site.plant, law)
        yield law, replace(site, plant=plant), rewear(plant, outcomes)


def _wear(site: Site, outcomes: Records) -> Wear:
    return Wear(
        degradation=float(outcomes["degradation"][-1]),
        battery_cost=float(money.battery_cost(site.plant, outcomes[-1])),
        expected_life_years=life_of_run(site, outcomes).expected_years,
    )
