"""A battery's wear is Σ count × S_δ(depth) over its rainflow cycles, with Xu et al.'s S_δ."""

from typing import NamedTuple

import numpy as np

from fqi_battery.battery.ageing.xu import Coefficients, calibrate, depth_stress
from fqi_battery.battery.streamflow import count_cycles
from fqi_battery.fleet.system import Fleet
from fqi_battery.runtime.compiled import Floats, Ints, kernel
from fqi_battery.scenario.settings import Ageing

CELL = calibrate(Ageing())
CHEAPEST_DEPTH = 0.325
"""Where a cycle wears least for each unit that it moves."""


class Rollout(NamedTuple):
    """What a policy did with a signal. Each array has a row for each step."""

    requests: Ints
    levels: Ints
    """A column for each battery, and one more row: the first is from before the first step."""

    @property
    def actions(self) -> Ints:
        return -np.diff(self.levels, axis=0)

    @property
    def unmet(self) -> Ints:
        return np.abs(self.requests + np.diff(self.levels.sum(axis=1)))

    @property
    def unmet_share(self) -> float:
        """The share of the requested energy that was not served."""
        return float(self.unmet.sum() / max(np.abs(self.requests).sum(), 1))

    def wear(self, fleet: Fleet) -> Floats:
        """The wear of each battery."""
        return _wear(self.levels, fleet.capacity, CELL)


def least_wear() -> float:
    """The least possible wear for moving as much energy as a battery holds, in one direction."""
    return half_cycles(np.array([CHEAPEST_DEPTH]), CELL)[0] / CHEAPEST_DEPTH


@kernel
def _wear(levels: Ints, capacity: Ints, cell: Coefficients) -> Floats:
    wear = np.zeros(len(capacity))
    for battery in range(len(capacity)):
        for cycle in count_cycles(levels[:, battery].astype(np.float64)):
            wear[battery] += cycle.weight * depth_stress(cycle.depth / capacity[battery], cell)
    return wear


@kernel
def half_cycles(depths: Floats, cell: Coefficients) -> Floats:
    return np.array([0.5 * depth_stress(depth, cell) for depth in depths])
