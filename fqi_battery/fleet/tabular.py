"""Tabular Q-learning on the proxy reward: the paper's section 4.1."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from fqi_battery.fleet import joint_actions
from fqi_battery.fleet.baselines import record
from fqi_battery.fleet.splitter import TooLargeError
from fqi_battery.fleet.system import Fleet, State, move_all, served, turning_point
from fqi_battery.runtime.compiled import Floats, Ints, Records, inner_kernel, kernel

MOST_ENTRIES, MOST_WITH_TURNING_POINTS = 5_000_000, 50_000
EXPLORATION, RATE_DECAY = 0.3, 0.7
"""A pair's step size is its visits to the power of −RATE_DECAY."""


class Table(NamedTuple):
    values: Floats
    """The Q-values by state and joint action. They are NaN where nothing was learned."""
    reach: int
    """The largest request, either way, that has rows of its own."""
    has_turning_points: bool
    """The reward depends on the last turning points, so they join the state where there is room.
    The paper's state never has them."""


def _shape(fleet: Fleet, reach: int) -> tuple[tuple[int, int], bool]:
    levels, columns = math.prod((fleet.capacity + 1).tolist()), joint_actions.count(fleet)
    rows = levels * (2 * reach + 1)
    if rows * columns > MOST_ENTRIES:
        raise TooLargeError(
            f"Tabular would need about 10^{math.log10(rows * columns):.0f} entries for this fleet, "
            f"and keeps at most {MOST_ENTRIES:,}. It is for two or three small batteries."
        )
    has_turning_points = rows * levels * columns <= MOST_WITH_TURNING_POINTS
    return (rows * levels if has_turning_points else rows, columns), has_turning_points


@dataclass(frozen=True, eq=False)
class Tabular:
    fleet: Fleet
    table: Table

    @classmethod
    def train(cls, fleet: Fleet, requests: Ints, steps: int, seed: int) -> Self:
        reach = int(np.abs(requests).max())
        shape, has_turning_points = _shape(fleet, reach)
        table = Table(np.full(shape, np.nan, np.float32), reach, has_turning_points)
        _learn(fleet, State.start(fleet), table, requests, steps, np.random.default_rng(seed))
        return cls(fleet, table)

    @classmethod
    def from_arrays(cls, fleet: Fleet, arrays: Mapping[str, Records]) -> Self:
        reach = int(arrays["reach"][0])
        shape, has_turning_points = _shape(fleet, reach)
        return cls(fleet, Table(arrays["values"].reshape(shape), reach, has_turning_points))

    def arrays(self) -> dict[str, Records]:
        return {"values": self.table.values, "reach": np.array([self.table.reach])}

    def play(self, state: State, requests: Ints, levels: Ints, rng: np.random.Generator) -> None:
        _play(self.fleet, state, self.table, requests, levels)


@inner_kernel
def _row(fleet: Fleet, state: State, table: Table, request: int) -> int:
    index = min(max(request, -table.reach), table.reach) + table.reach
    for battery in range(len(state.level)):
        levels = fleet.capacity[battery] + 1
        index = index * levels + state.level[battery]
        if table.has_turning_points:
            index = index * levels + turning_point(fleet, state, battery)
    return index


@inner_kernel
def _best(
    fleet: Fleet, state: State, row: Floats, total: int, numbers: Ints, actions: Ints
) -> tuple[int, float]:
    """The best of these joint actions, and its value. An untried one is valued at its reward."""
    choice, best = numbers[0], -math.inf
    for number in numbers:
        value = float(row[number])
        if math.isnan(value):
            joint_actions.decode(fleet, state, number, total, actions)
            value = joint_actions.reward(fleet, state, actions)
        if value > best:
            choice, best = number, value
    return choice, best


@kernel
def _learn(
    fleet: Fleet, state: State, table: Table, requests: Ints, steps: int, rng: np.random.Generator
) -> None:
    counts = np.zeros(table.values.shape, np.float32)
    numbers, actions = np.empty(table.values.shape[1], np.int64), np.zeros_like(state.level)
    last_row, last, reward, rate = table.values[0], -1, 0.0, 0.0
    for step in range(steps + 1):
        request = requests[step % len(requests)]
        total, row = served(fleet, state, request), table.values[_row(fleet, state, table, request)]
        feasible = numbers[: joint_actions.list_feasible(fleet, state, total, numbers, actions)]
        choice, next_value = _best(fleet, state, row, total, feasible, actions)
        if last >= 0:
            old = 0.0 if rate == 1.0 else last_row[last]
            last_row[last] = old + rate * (reward + joint_actions.DISCOUNT * next_value - old)
        if rng.random() < EXPLORATION:
            choice = feasible[int(rng.random() * len(feasible))]
        visits = counts[_row(fleet, state, table, request)]
        visits[choice] += 1
        joint_actions.decode(fleet, state, choice, total, actions)
        last_row, last, rate = row, choice, float(visits[choice]) ** -RATE_DECAY
        reward = joint_actions.reward(fleet, state, actions)
        move_all(fleet, state, actions)


@kernel
def _play(fleet: Fleet, state: State, table: Table, requests: Ints, levels: Ints) -> None:
    numbers, actions = np.empty(table.values.shape[1], np.int64), np.zeros_like(state.level)
    for step, request in enumerate(requests):
        total, row = served(fleet, state, request), table.values[_row(fleet, state, table, request)]
        feasible = numbers[: joint_actions.list_feasible(fleet, state, total, numbers, actions)]
        choice, _ = _best(fleet, state, row, total, feasible, actions)
        joint_actions.decode(fleet, state, choice, total, actions)
        record(fleet, state, actions, levels[step])
