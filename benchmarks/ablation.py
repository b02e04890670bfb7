"""What each part of `value` adds: python benchmarks/ablation.py HOMES MODEL...

Prints each policy's mean 8-year profit over the best simple rule, under each model's scenario.
"""

import sys

import numpy as np

from fqi_battery import api
from fqi_battery.policies.planning.mpc import MPC, ScenarioMPC
from fqi_battery.policies.rules import BASELINES
from fqi_battery.simulation.episode import Policy, simulate
from fqi_battery.simulation.money import profit
from fqi_battery.sites.homes import load_homes
from fqi_battery.sites.site import Site, build_sites


def mean_profit(sites: list[Site], policy: Policy) -> float:
    return float(np.mean([profit(site.plant, simulate(site, policy)) for site in sites]))


def main(homes: str, *folders: str) -> None:
    print("| Model | MPC | ScenarioMPC | Agent |\n|---|---|---|---|")
    for folder in folders:
        model = api.load_model(folder)
        sites = build_sites(load_homes(homes, model.conditions.scenario, ()), model.conditions, 8)
        best = max(mean_profit(sites, rule) for rule in BASELINES.values())
        policies = MPC(model.forecaster), ScenarioMPC(model.forecaster), model.policy
        print(f"| {folder} |", *(f"{mean_profit(sites, one) - best:.1f} |" for one in policies))


if __name__ == "__main__":
    main(*sys.argv[1:])
