"""The idle battery that other policies are compared with."""

from dataclasses import dataclass

from fqi_battery.battery import ageing
from fqi_battery.policies.rules import BASELINES, ONLY_GRID, Rule
from fqi_battery.runtime.compiled import inner_kernel
from fqi_battery.simulation.episode import Episode, Policy, advance
from fqi_battery.sites.plant import Plant
from fqi_battery.sites.site import Site

SELLING_HOURS = 24
"""A market has no load, so its starting charge is sold evenly over this time."""


@dataclass(frozen=True)
class Idle:
    """Never charges. If holding the starting charge would age the cell, it uses that up first.

    A battery that sat full would age faster, and any policy could beat it by emptying once.
    """

    def play(self, site: Site, episode: Episode) -> None:
        if not (spare_kwh := kwh_to_use_up(site.plant)):
            ONLY_GRID.play(site, episode)
        elif site.conditions.scenario.site.kind == "market":
            _discharge(episode, spare_kwh / SELLING_HOURS)
        else:
            Rule(ceiling=0.0).play(site, episode)


def kwh_to_use_up(plant: Plant) -> float:
    spare_kwh = (plant.initial_soc - plant.pack.min_soc) * plant.pack.rated_kwh
    return max(spare_kwh, 0.0) if ages_faster_when_full(plant.cell) else 0.0


def ages_faster_when_full(cell: ageing.Chemistry) -> bool:
    return cell.law == ageing.MEASURED or ageing.calendar_sensitivities(0.5, cell)[0] > 0


SIMPLE_RULES: dict[str, Policy] = {**BASELINES, "OnlyGrid": Idle()}
"""As they are scored."""


@inner_kernel
def _discharge(episode: Episode, power_kw: float) -> None:
    for _ in range(len(episode.outcomes)):
        advance(episode, power_kw)
