"""Speed of the simulator under each ageing law: python benchmarks/simulator.py [HOME]

Without a file it runs on a synthetic home. Times are the process's CPU time.
"""

import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import rainflow
from measuring import header, row

from fqi_battery import api
from fqi_battery.policies.exploring import Explorer
from fqi_battery.policies.rules import ONLY_BATTERY
from fqi_battery.scenario.ageing_law import LAW_NAMES
from fqi_battery.simulation.episode import simulate, start
from fqi_battery.sites.loading import resolve_homes
from fqi_battery.sites.site import Site

YEARS, REPEATS = 8, 15


def per_second(steps: int, work: Callable[[], object]) -> float:
    """The rate of the quickest run. The first one may compile."""
    times = []
    for _ in range(REPEATS):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return steps / min(times)


def explore(site: Site) -> None:
    Explorer().explore(site, start(site), np.random.default_rng(0))


def simulator(homes: list[str]) -> None:
    site = resolve_homes(homes, None, YEARS, [0]).sites[0]
    soc = simulate(site, ONLY_BATTERY)["soc"].tolist()
    counting = per_second(site.steps, lambda: rainflow.count_cycles(soc))
    baseline = f"the `rainflow` package, only counting: {counting / 1e6:.1f} M samples/s"
    only_battery = partial(simulate, policy=ONLY_BATTERY)
    for name, play in {"OnlyBattery": only_battery, "random": explore}.items():
        rate = per_second(site.steps, partial(play, site))
        row(
            f"Simulator, one core, {name}", f"{rate / 1e6:.1f} M steps/s", baseline, rate / counting
        )
    for law in LAW_NAMES:
        scenario = api.Scenario(battery={"preset": "home-lfp"}, ageing={"law": law})
        site = resolve_homes(homes, scenario, YEARS, [0]).sites[0]
        rule, random = (per_second(site.steps, partial(x, site)) for x in (only_battery, explore))
        measured = f"{rule / 1e6:.1f} M steps/s; random {random / 1e6:.1f}"
        row(f"With the inverter and `{law}`, OnlyBattery", measured, "the same", rule / counting)


if __name__ == "__main__":
    header()
    simulator(sys.argv[1:2])
