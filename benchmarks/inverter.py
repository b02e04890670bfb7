"""What it earns to know the inverter's losses: python benchmarks/inverter.py HOME_FILES..."""

import sys
from dataclasses import dataclass, replace

from profits import mean_profit

from fqi_battery.policies.planning.hindsight import Hindsight
from fqi_battery.policies.planning.mpc import MPC, ScenarioMPC
from fqi_battery.policies.rules import ONLY_BATTERY
from fqi_battery.policies.tuning import tune_rule
from fqi_battery.scenario.settings import Scenario
from fqi_battery.simulation.episode import Episode, Policy
from fqi_battery.sites.conditions import load_conditions
from fqi_battery.sites.homes import load_homes
from fqi_battery.sites.pack import build_pack
from fqi_battery.sites.site import Site, build_sites

FLAT = {"battery": {"preset": "lfp"}, "tariff": {"buy": 0.3}}


@dataclass(frozen=True)
class Unaware:
    """Plans for 95% each way, but controls the real inverter."""

    planner: Policy

    def play(self, site: Site, episode: Episode) -> None:
        pack = build_pack(Scenario.model_validate(FLAT), site.plant.pack.rated_kwh)
        self.planner.play(replace(site, plant=site.plant._replace(pack=pack)), episode)


def main(files: list[str]) -> None:
    homes = load_homes(files, Scenario(), ())
    for preset in ("none", "good", "typical", "poor"):
        scenario = Scenario.model_validate(FLAT | {"inverter": {"preset": preset}})
        sites = build_sites(homes, load_conditions(scenario), 8)
        ordinary, rule = mean_profit(sites, ONLY_BATTERY), tune_rule(sites)
        print(f"{preset}: OnlyBattery earns {ordinary:.0f}. Leads over it, aware and unaware:")
        pairs: list[tuple[Policy, Policy]] = [(rule, replace(rule, rest_below_kw=0.0))]
        pairs += [(planner, Unaware(planner)) for planner in (MPC(), ScenarioMPC(), Hindsight())]
        for pair in pairs:
            aware, unaware = (mean_profit(sites, policy) - ordinary for policy in pair)
            print(f"  {type(pair[0]).__name__:12}{aware:6.0f}{unaware:6.0f}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
