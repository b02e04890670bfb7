"""Rules of thumb: follow the net load within a band of SoC, or follow a regulation signal."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from joblib import delayed

from fqi_battery.battery.cell import power_for
from fqi_battery.runtime.compiled import Floats, inner_kernel
from fqi_battery.runtime.parallel import in_order
from fqi_battery.series.timeline import DAY_S, HOUR_S
from fqi_battery.simulation.episode import Episode, advance, present, simulate
from fqi_battery.simulation.money import profit
from fqi_battery.simulation.step import capacity_kwh, net_load_kw
from fqi_battery.sites.site import Site

MOST_TUNING_SITES = 32


@dataclass(frozen=True)
class Rule:
    """Store surplus PV up to `ceiling`, but not before `from_hour`; cover load down to `floor`."""

    floor: float = 0.0
    ceiling: float = 1.0
    from_hour: int = 0

    def play(self, site: Site, episode: Episode) -> None:
        may_charge = site.series.local_s % DAY_S >= self.from_hour * HOUR_S
        _follow(episode, float(self.floor), np.where(may_charge, float(self.ceiling), 0.0))


ONLY_GRID = Rule(floor=1.0, ceiling=0.0)
ONLY_BATTERY = Rule()
SOC_20_80 = Rule(floor=0.2, ceiling=0.8)
BASELINES = {"OnlyGrid": ONLY_GRID, "OnlyBattery": ONLY_BATTERY, "SoC20-80": SOC_20_80}


@inner_kernel
def _follow(episode: Episode, floor: float, ceilings: Floats) -> None:
    plant, state = episode.plant, episode.battery[0]
    hours, pack = plant.step_hours, plant.pack
    for step in range(len(episode.outcomes)):
        now, capacity = present(episode), capacity_kwh(state.degradation, plant)
        net_kw = net_load_kw(now.load_kw, now.pv_kw, plant)
        if net_kw > 0.0:
            request = min(net_kw, power_for(min(floor - state.soc, 0.0), capacity, hours, pack))
        else:
            room = max(ceilings[step % len(ceilings)] - state.soc, 0.0)
            request = max(net_kw, power_for(room, capacity, hours, pack))
        advance(episode, request)


@dataclass(frozen=True)
class Follow:
    """Asks for what the signal asks, whatever the price and the wear."""

    def play(self, site: Site, episode: Episode) -> None:
        _follow_signal(episode)


@inner_kernel
def _follow_signal(episode: Episode) -> None:
    for _ in range(len(episode.outcomes)):
        advance(episode, present(episode).fr_signal * episode.plant.contract.capacity_kw)


def tune_rule(sites: Sequence[Site]) -> Rule:
    """Find the ceiling and first hour that earn the most, on a coarse grid and then a fine one."""
    if not any(site.series["pv_kw"].any() for site in sites):
        return Rule(ceiling=0.0)
    sites = sites[:: -(-len(sites) // MOST_TUNING_SITES)]

    def earnings(rule: Rule) -> float:
        return sum(profit(site.plant, simulate(site, rule)) for site in sites)

    def best_of(percents: Sequence[int], hours: Sequence[int]) -> Rule:
        rules = [Rule(0.0, percent / 100, hour) for percent in percents for hour in hours]
        scores = list(in_order(map(delayed(earnings), rules)))
        return rules[int(np.argmax(scores))]

    rough = best_of(range(0, 101, 20), (0, 8, 11, 14))
    percent, hour = round(100 * rough.ceiling), rough.from_hour
    return best_of(
        range(max(percent - 15, 0), min(percent + 15, 100) + 1, 5),
        range(hour - 2, hour + 3) if hour else (0, 6, 7),
    )
