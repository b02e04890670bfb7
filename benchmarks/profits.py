"""Mean profits without a report, shared by the benchmarks."""

import numpy as np

from fqi_battery.policies.rules import BASELINES
from fqi_battery.simulation.episode import Policy, simulate
from fqi_battery.simulation.money import profit
from fqi_battery.sites.site import Site


def mean_profit(sites: list[Site], policy: Policy) -> float:
    return float(np.mean([profit(site.plant, simulate(site, policy)) for site in sites]))


def best_simple_rule(sites: list[Site]) -> tuple[str, float]:
    profits = {name: mean_profit(sites, rule) for name, rule in BASELINES.items()}
    return max(profits.items(), key=lambda pair: pair[1])
