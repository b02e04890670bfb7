"""The sites that a scenario and some files make, for learning online."""

from collections.abc import Iterable
from pathlib import Path

from fqi_battery.readers.paths import Paths
from fqi_battery.runtime.progress import warn
from fqi_battery.scenario.files import as_scenario
from fqi_battery.scenario.settings import Scenario
from fqi_battery.sites.conditions import load_conditions
from fqi_battery.sites.homes import load_homes
from fqi_battery.sites.site import Site, build_sites


def load_sites(
    files: Paths,
    scenario: Scenario | str | Path | None,
    years: float,
    synthetic_seeds: Iterable[int],
) -> list[Site]:
    conditions = load_conditions(as_scenario(scenario))
    sites = build_sites(load_homes(files, conditions.scenario, synthetic_seeds), conditions, years)
    warn([*conditions.notes, *(note for site in sites for note in site.series.notes)])
    return sites
