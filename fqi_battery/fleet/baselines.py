"""The paper's two policies that learn nothing."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from fqi_battery.fleet.merit_order import MeritOrder, heapify, sift_down
from fqi_battery.fleet.system import Fleet, State, bounds, move_all, proxy_reward, served
from fqi_battery.runtime.compiled import Ints, Records, inner_kernel, kernel


@dataclass(frozen=True, eq=False)
class _Untrained:
    fleet: Fleet

    @classmethod
    def train(cls, fleet: Fleet, requests: Ints, steps: int, seed: int) -> Self:
        return cls(fleet)

    @classmethod
    def from_arrays(cls, fleet: Fleet, arrays: Mapping[str, Records]) -> Self:
        return cls(fleet)

    def arrays(self) -> dict[str, Records]:
        return {}


class Proportional(_Untrained):
    """Equation 19: by capacity, with each unit that is left over going to a random battery.

    Shares are rounded towards 0, so that no battery moves against the request.
    """

    def play(self, state: State, requests: Ints, levels: Ints, rng: np.random.Generator) -> None:
        _proportional(self.fleet, state, requests, levels, rng)


class Greedy(_Untrained):
    """Equation 20: the joint action with the highest proxy reward, opposite moves included.

    That reward is a sum of concave terms, so adding the best unit in turn finds it exactly.
    """

    def play(self, state: State, requests: Ints, levels: Ints, rng: np.random.Generator) -> None:
        _greedy(self.fleet, state, requests, levels, MeritOrder.of_size(self.fleet.size))


@kernel
def _proportional(
    fleet: Fleet, state: State, requests: Ints, levels: Ints, rng: np.random.Generator
) -> None:
    actions, room, able = np.zeros((3, len(state.level)), np.int64)
    total = fleet.capacity.sum()
    for step, request in enumerate(requests):
        wanted = served(fleet, state, request)
        sign, left, count = 1 if wanted > 0 else -1, abs(wanted), 0
        for battery in range(len(actions)):
            most = abs(bounds(fleet, state, battery)[int(sign > 0)])
            share = min(abs(wanted) * fleet.capacity[battery] // total, most)
            actions[battery], room[battery], left = sign * share, most - share, left - share
            if room[battery]:
                able[count], count = battery, count + 1
        for _ in range(left):
            place = int(rng.random() * count)
            battery = able[place]
            actions[battery], room[battery] = actions[battery] + sign, room[battery] - 1
            if not room[battery]:
                able[place], count = able[count - 1], count - 1
        record(fleet, state, actions, levels[step])


@inner_kernel
def record(fleet: Fleet, state: State, actions: Ints, levels: Ints) -> None:
    """Carry out a joint action, and note the levels after it."""
    move_all(fleet, state, actions)
    for battery in range(len(actions)):
        levels[battery] = state.level[battery]


@inner_kernel
def _loss_by_one_more(fleet: Fleet, state: State, battery: int, action: int) -> float:
    if action == bounds(fleet, state, battery)[1]:
        return math.inf
    now = proxy_reward(fleet, state, battery, action)
    return now - proxy_reward(fleet, state, battery, action + 1)


@kernel
def _greedy(fleet: Fleet, state: State, requests: Ints, levels: Ints, merit: MeritOrder) -> None:
    actions = np.zeros(len(state.level), np.int64)
    for step, request in enumerate(requests):
        left = served(fleet, state, request)
        for battery in range(len(actions)):
            actions[battery] = bounds(fleet, state, battery)[0]
            merit.cost[battery] = _loss_by_one_more(fleet, state, battery, actions[battery])
            left -= actions[battery]
        heapify(merit)
        for _ in range(left):
            battery = merit.order[0]
            actions[battery] += 1
            merit.cost[battery] = _loss_by_one_more(fleet, state, battery, actions[battery])
            sift_down(merit, 0)
        record(fleet, state, actions, levels[step])
