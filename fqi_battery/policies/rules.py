"""Rules of thumb: follow the net load within a band of SoC, or follow a regulation signal."""

from dataclasses import dataclass, field
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from fqi_battery.battery.cell import power_for
from fqi_battery.policies.planning.import_cap import power_at_cap
from fqi_battery.runtime.compiled import Floats, Ints, inner_kernel
from fqi_battery.series.timeline import DAY_S, HOUR_S
from fqi_battery.simulation.episode import Episode, advance, present
from fqi_battery.simulation.step import capacity_kwh, followed_kw
from fqi_battery.sites.site import Site


@dataclass(frozen=True)
class Rule:
    """Store surplus PV up to `ceiling`, but not before `from_hour`; cover load down to `floor`."""

    floor: float = 0.0
    ceiling: float = 1.0
    from_hour: int = 0
    rest_below_kw: Annotated[float, Field(exclude_if=lambda kw: not kw)] = field(
        default=0.0, kw_only=True
    )
    """A smaller load is left to the grid, as it is not worth the inverter's losses."""

    def is_in_range(self) -> bool:
        socs_fit = 0 <= self.floor <= 1 and 0 <= self.ceiling <= 1
        return socs_fit and 0 <= self.from_hour <= 24 and self.rest_below_kw >= 0

    def play(self, site: Site, episode: Episode) -> None:
        _follow(episode, float(self.floor), self.ceilings(site), float(self.rest_below_kw))

    def ceilings(self, site: Site) -> Floats:
        """The SoC up to which surplus PV is stored, for each row of the site's series."""
        may_charge = site.series.local_s % DAY_S >= self.from_hour * HOUR_S
        return np.where(may_charge, float(self.ceiling), 0.0)


ONLY_GRID = Rule(floor=1.0, ceiling=0.0)
ONLY_BATTERY = Rule()
SOC_20_80 = Rule(floor=0.2, ceiling=0.8)
BASELINES = {"OnlyGrid": ONLY_GRID, "OnlyBattery": ONLY_BATTERY, "SoC20-80": SOC_20_80}


@inner_kernel
def _self_use_kw(episode: Episode, floor: float, ceiling: float, rest_below_kw: float) -> float:
    now, soc = present(episode), episode.battery[0].soc
    net_kw = followed_kw(now.load_kw, now.pv_kw, episode.plant)
    if 0.0 < net_kw < rest_below_kw:
        return 0.0
    if net_kw > 0.0:
        return min(net_kw, _power_kw(episode, min(floor - soc, 0.0)))
    return max(net_kw, _power_kw(episode, max(ceiling - soc, 0.0)))


@inner_kernel
def _power_kw(episode: Episode, soc_change: float) -> float:
    plant = episode.plant
    capacity = capacity_kwh(episode.battery[0].degradation, plant)
    return power_for(soc_change, capacity, plant.step_hours, plant.pack)


@inner_kernel
def _follow(episode: Episode, floor: float, ceilings: Floats, rest_below_kw: float) -> None:
    for step in range(len(episode.outcomes)):
        advance(
            episode, _self_use_kw(episode, floor, ceilings[step % len(ceilings)], rest_below_kw)
        )


class Timetable(NamedTuple):
    """A band of SoC for each row of a site's series, and when to charge from the grid."""

    floors: Floats
    ceilings: Floats
    level: float
    steps_left: Ints
    """The steps over which charging to `level` is spread, this one included. 0 is for none."""
    rest_below_kw: float
    caps_kw: Floats
    """Imports are held under these, by charging less and then by discharging."""
    peak_reserve: float
    """The SoC that is kept for that, and refilled at once."""


@inner_kernel
def follow_timetable(episode: Episode, table: Timetable) -> None:
    for step in range(len(episode.outcomes)):
        row, missing = step % len(table.floors), table.level - episode.battery[0].soc
        request = _self_use_kw(episode, table.floors[row], table.ceilings[row], table.rest_below_kw)
        if table.steps_left[row] and missing > 0.0:
            request = min(request, _power_kw(episode, missing / table.steps_left[row]))
        short = table.peak_reserve - episode.battery[0].soc
        if short > 0.0:
            request = min(request, _power_kw(episode, short))
        now, plant = present(episode), episode.plant
        net_kw = followed_kw(now.load_kw, now.pv_kw, plant)
        advance(
            episode, max(request, power_at_cap(net_kw, table.caps_kw[row], plant.pack.inverter))
        )


@dataclass(frozen=True)
class Follow:
    """Asks for what the signal asks, whatever the price and the wear."""

    def play(self, site: Site, episode: Episode) -> None:
        _follow_signal(episode)


@inner_kernel
def _follow_signal(episode: Episode) -> None:
    for _ in range(len(episode.outcomes)):
        advance(episode, present(episode).fr_signal * episode.plant.contract.capacity_kw)
