"""The idle battery that other policies are compared with."""

from dataclasses import dataclass

from fqi_battery.battery import ageing
from fqi_battery.policies.rules import BASELINES, ONLY_GRID, Rule
from fqi_battery.runtime.compiled import inner_kernel
from fqi_battery.simulation.episode import Episode, Policy, advance
from fqi_battery.sites.site import Site

SELLING_HOURS = 24
"""A market has no load, so its starting charge is sold evenly over this time."""


@dataclass(frozen=True)
class Idle:
    """Never charges. If holding the starting charge would age the cell, it uses that up first.

    A battery that sat full would age faster, and any policy could beat it by emptying once.
    """

    def play(self, site: Site, episode: Episode) -> None:
        plant = site.plant
        spare_kwh = (plant.initial_soc - plant.pack.min_soc) * plant.pack.rated_kwh
        if spare_kwh <= 0 or ageing.calendar_sensitivities(0.5, plant.cell)[0] <= 0:
            ONLY_GRID.play(site, episode)
        elif site.conditions.scenario.site.kind == "market":
            _discharge(episode, spare_kwh / SELLING_HOURS)
        else:
            Rule(ceiling=0.0).play(site, episode)


SIMPLE_RULES: dict[str, Policy] = {**BASELINES, "OnlyGrid": Idle()}
"""As they are scored."""


@inner_kernel
def _discharge(episode: Episode, power_kw: float) -> None:
    for _ in range(len(episode.outcomes)):
        advance(episode, power_kw)
