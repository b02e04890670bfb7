"""Resolve a scenario and some files into sites. Every later stage takes the sites whole.

A battery's log takes one more step, `simulation.recorded.resolve_logs`.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

from fqi_battery.runtime.progress import warn
from fqi_battery.scenario.files import read_scenario
from fqi_battery.scenario.paths import Paths
from fqi_battery.scenario.settings import Scenario
from fqi_battery.series.timeline import Series
from fqi_battery.sites.conditions import Conditions, load_conditions
from fqi_battery.sites.homes import load_homes
from fqi_battery.sites.site import Site, build_sites

AnyScenario: TypeAlias = Conditions | Scenario | str | Path | None
"""A model's conditions, a scenario, the path of a scenario's file, or None for the defaults."""


class Resolved(NamedTuple):
    sources: list[Series]
    """Each site's series as it was read, which is what a dataset stores."""
    sites: list[Site]


def resolve_scenario(scenario: AnyScenario) -> Conditions:
    """Read the scenario, and the prices, temperatures and signals that it names."""
    if isinstance(scenario, Conditions):
        return scenario
    if scenario is None or isinstance(scenario, Scenario):
        return load_conditions(scenario or Scenario())
    return load_conditions(read_scenario(scenario))


def resolve_homes(
    files: Paths, scenario: AnyScenario, years: float, synthetic_seeds: Iterable[int]
) -> Resolved:
    """Make a site of each file or, if there are no files, a synthetic site of each seed."""
    conditions = resolve_scenario(scenario)
    homes = load_homes(files, conditions.scenario, synthetic_seeds)
    return Resolved(homes, build_sites(homes, conditions, years))


def load_sites(
    files: Paths, scenario: AnyScenario, years: float, synthetic_seeds: Iterable[int]
) -> list[Site]:
    """Resolve the homes, and warn at once of what was repaired or assumed."""
    sites = resolve_homes(files, scenario, years, synthetic_seeds).sites
    warn(notes_of(sites))
    return sites


def notes_of(sites: Sequence[Site]) -> list[str]:
    """What was repaired or assumed in reading these sites and their scenario's series."""
    return [*sites[0].conditions.notes, *(note for site in sites for note in site.series.notes)]
