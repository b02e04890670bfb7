"""Whether a second round helps `classic`: python benchmarks/second_round.py TRAIN_HOMES TEST_HOMES

Prints the mean 8-year profit over the best simple rule, for three seeds. Every model gets the same
number of rows and iterations, so only the logging policy differs.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from ablation import mean_profit

from fqi_battery import api
from fqi_battery.policies.rules import BASELINES
from fqi_battery.sites.conditions import load_conditions
from fqi_battery.sites.homes import load_homes
from fqi_battery.sites.site import build_sites

EPISODES, SEEDS = 26, range(3)
TRAINING = {"method": "classic", "iterations": 30, "rows": 200_000}


def main(train_homes: str, test_homes: str) -> None:
    scenario = api.Scenario()
    sites = build_sites(load_homes(test_homes, scenario, ()), load_conditions(scenario), 8)
    best = max(mean_profit(sites, rule) for rule in BASELINES.values())
    print("| Seed | Random | Random and the first model's | The first model's | Random and MPC's |")
    print("|---|---|---|---|---|")
    for seed in SEEDS:
        with TemporaryDirectory() as folder:
            gains = [mean_profit(sites, one) - best for one in policies(train_homes, seed, folder)]
        print(f"| {seed} |", *(f"{gain:.0f} |" for gain in gains), flush=True)


def policies(homes: str, seed: int, folder: str) -> list:
    def collect(name: str, **options):
        return api.collect(homes, Path(folder, name), episodes=EPISODES, **options)

    random = collect("random", seed=seed)
    first = api.train(random, None, seed=seed, **TRAINING)
    own = collect("own", seed=seed + 100, policy=first)
    planned = collect("planned", seed=seed + 100, policy="MPC")
    pools = [random, own], [own], [random, planned]
    return [first.policy, *(api.train(one, None, seed=seed, **TRAINING).policy for one in pools)]


if __name__ == "__main__":
    main(*sys.argv[1:])
