"""The fleet and its state. Discharge is positive here, while in the paper charging is."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from fqi_battery.battery import streamflow
from fqi_battery.fleet.settings import FleetBattery
from fqi_battery.runtime.compiled import Floats, Ints, inner_kernel

PROXY_ALPHA, PROXY_BETA = 4.5e-3, 1.3
"""The constants of Kwon and Zhu's exponential cycle cost."""
_SPARE = 4
"""A stack's ranges only shrink, so it holds hardly more points than the battery has levels."""


class Fleet(NamedTuple):
    capacity: Ints
    max_charge: Ints
    max_discharge: Ints
    first: Ints
    """Where each battery's part begins in arrays with an entry for each level; then their end."""

    @classmethod
    def of(cls, batteries: Sequence[FleetBattery]) -> Self:
        table = [(one.capacity, one.max_charge, one.max_discharge) for one in batteries]
        return cls.of_columns(*np.array(table).T)

    @classmethod
    def of_columns(cls, capacity: Ints, max_charge: Ints, max_discharge: Ints) -> Self:
        """No battery can move more in a step than it holds."""
        limits = (np.minimum(limit, capacity) for limit in (max_charge, max_discharge))
        columns = capacity, *limits, np.append(0, np.cumsum(capacity + _SPARE))
        return cls(*(np.ascontiguousarray(column, np.int64) for column in columns))

    @property
    def size(self) -> int:
        return len(self.capacity)


class State(NamedTuple):
    level: Ints
    points: Floats
    """Each battery's streamflow stack."""
    stack_size: Ints
    """The number of points on each stack."""

    @classmethod
    def start(cls, fleet: Fleet, levels: Ints | None = None) -> Self:
        """Start from these levels or, by default, from half full, rounded down."""
        level = np.array(fleet.capacity // 2 if levels is None else levels, np.int64)
        points = np.zeros(fleet.first[-1])
        points[fleet.first[:-1]] = level
        return cls(level, points, np.ones(fleet.size, np.int64))


@inner_kernel
def bounds(fleet: Fleet, state: State, battery: int) -> tuple[int, int]:
    """The lowest and the highest action: equation 1."""
    level = state.level[battery]
    room = fleet.capacity[battery] - level
    return -min(fleet.max_charge[battery], room), min(fleet.max_discharge[battery], level)


@inner_kernel
def served(fleet: Fleet, state: State, request: int) -> int:
    """The request, clipped to what the fleet can do: equation 4."""
    lowest, highest = 0, 0
    for battery in range(len(state.level)):
        low, high = bounds(fleet, state, battery)
        lowest, highest = lowest + low, highest + high
    return min(max(request, lowest), highest)


@inner_kernel
def move(fleet: Fleet, state: State, battery: int, action: int) -> None:
    state.level[battery] -= action
    points = state.points[fleet.first[battery] : fleet.first[battery + 1]]
    size = streamflow.add_sample(points, state.stack_size[battery], float(state.level[battery]))
    size, cycle = streamflow.close_cycle(points, size)
    while cycle.weight > 0.0:
        size, cycle = streamflow.close_cycle(points, size)
    state.stack_size[battery] = size


@inner_kernel
def move_all(fleet: Fleet, state: State, actions: Ints) -> None:
    for battery in range(len(actions)):
        if actions[battery]:
            move(fleet, state, battery, actions[battery])


@inner_kernel
def turning_point(fleet: Fleet, state: State, battery: int) -> int:
    """Where the open half cycle began, once closed cycles are taken out."""
    return int(state.points[fleet.first[battery] + max(state.stack_size[battery] - 2, 0)])


@inner_kernel
def half_cycle_depth(fleet: Fleet, state: State, battery: int, sign: int) -> int:
    """The depth of the half cycle that an action of this sign would add to."""
    return max(sign * (turning_point(fleet, state, battery) - state.level[battery]), 0)


@inner_kernel
def proxy_reward(fleet: Fleet, state: State, battery: int, action: int) -> float:
    """Equation 9, with levels as shares of the capacity.

    A move that turns back starts from a new turning point. Were it paid for nearing the old one,
    two batteries could earn without end by passing a unit to and fro.
    """
    depth = half_cycle_depth(fleet, state, battery, 1 if action > 0 else -1)
    rate = PROXY_BETA / fleet.capacity[battery]
    return PROXY_ALPHA * (math.exp(rate * depth) - math.exp(rate * (depth + abs(action))))


def typical_reward(fleet: Fleet) -> float:
    """The size of the proxy reward when every battery starts to discharge at full power."""
    return PROXY_ALPHA * PROXY_BETA * (fleet.max_discharge / fleet.capacity).sum()
