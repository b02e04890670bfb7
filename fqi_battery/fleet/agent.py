"""Our policy: each unit goes where the true marginal wear, plus a fitted value, is lowest.

The value stands for what a unit does to later wear and tracking. It is a few smooth terms in a
battery's own state, whose weights are searched for on the training signal.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from fqi_battery.fleet.merit_order import Heap, arrange, sink
from fqi_battery.fleet.protocol import Splitter
from fqi_battery.fleet.search import search
from fqi_battery.fleet.system import Fleet, State, bounds, come_so_far, move, served
from fqi_battery.fleet.wear import CELL, CHEAPEST_DEPTH, half_cycles, least_wear
from fqi_battery.runtime.compiled import Floats, Ints, Records, inner_kernel, kernel


class Weights(NamedTuple):
    """In multiples of the least wear of one unit in a battery of the mean capacity."""

    turning: float
    """For the first unit of a half cycle."""
    refund: float
    """The share of what shallow units wear beyond the cheapest that later ones will make up for."""
    depth: float
    smallness: float
    slowness: float
    drift: float
    """For moving away from half full."""
    far_drift: float
    edge: float
    """For coming so near to full or empty that power is lost."""
    edge_steps: float
    """The logarithm of how near that is, in steps at full power."""


class Costs(NamedTuple):
    """Of one unit, with an entry for each level of each battery."""

    by_depth: Floats
    """If the battery has come this far in that direction."""
    discharging: Floats
    """From this level to the one below; charging back earns it again."""


@dataclass(frozen=True, eq=False)
class Agent:
    fleet: Fleet
    weights: Weights

    @classmethod
    def train(cls, fleet: Fleet, requests: Ints, steps: int, seed: int) -> Self:
        def build(some: Fleet, weights: Floats) -> Splitter:
            return cls(some, Weights(*weights))

        found = search(fleet, requests[:steps], build, len(Weights._fields), seed)
        return cls(fleet, Weights(*found))

    @classmethod
    def from_arrays(cls, fleet: Fleet, arrays: Mapping[str, Records]) -> Self:
        return cls(fleet, Weights(*arrays["weights"]))

    def arrays(self) -> dict[str, Records]:
        return {"weights": np.array(self.weights)}

    def play(self, state: State, requests: Ints, levels: Ints, rng: np.random.Generator) -> None:
        _hand_out(self.fleet, state, self.costs, requests, levels, Heap.of_size(self.fleet.size))

    @cached_property
    def costs(self) -> Costs:
        fleet, w, lengths = self.fleet, self.weights, np.diff(self.fleet.first)
        capacity, charge, discharge = (np.repeat(column, lengths) for column in fleet[:3])
        units = np.arange(fleet.first[-1]) - np.repeat(fleet.first[:-1], lengths)
        share, mean = np.minimum(units / capacity, 1), fleet.capacity.mean()

        wear = np.diff(half_cycles(share, CELL), append=0) * mean / least_wear()
        shallow = np.where(share < CHEAPEST_DEPTH, np.maximum(wear - mean / capacity, 0), 0)
        power = (fleet.max_charge + fleet.max_discharge).mean()
        by_depth = wear - np.tanh(w.refund) * shallow + w.turning * (units == 0) + w.depth * share
        by_depth += w.smallness * mean / capacity + w.slowness * power / (charge + discharge)

        left, steps = units - 0.5, math.exp(math.tanh(w.edge_steps / 3) * 3)
        off = 1 - 2 * left / capacity
        to_empty, to_full = np.abs(left / discharge), np.abs((capacity - left) / charge)
        edges = w.edge * (np.exp(-to_empty / steps) - np.exp(-to_full / steps))
        return Costs(by_depth, w.drift * off + w.far_drift * off**3 + edges)


@inner_kernel
def _next_unit(fleet: Fleet, state: State, costs: Costs, battery: int, sign: int) -> float:
    first, level = fleet.first[battery], state.level[battery]
    come = come_so_far(fleet, state, battery, sign)
    return costs.by_depth[first + come] + sign * costs.discharging[first + level + (sign < 0)]


@kernel
def _hand_out(
    fleet: Fleet, state: State, costs: Costs, requests: Ints, levels: Ints, heap: Heap
) -> None:
    """Batteries move unit by unit, so that a cycle which closes on the way is priced rightly."""
    room = np.zeros_like(state.level)
    for step, request in enumerate(requests):
        wanted = served(fleet, state, request)
        sign = 1 if wanted > 0 else -1
        for battery in range(len(room) if wanted else 0):
            room[battery] = abs(bounds(fleet, state, battery)[int(sign > 0)])
            able = room[battery] > 0
            heap.cost[battery] = (
                _next_unit(fleet, state, costs, battery, sign) if able else math.inf
            )
        arrange(heap)
        for _ in range(abs(wanted)):
            battery = heap.order[0]
            move(fleet, state, battery, sign)
            room[battery] -= 1
            able = room[battery] > 0
            heap.cost[battery] = (
                _next_unit(fleet, state, costs, battery, sign) if able else math.inf
            )
            sink(heap, 0)
        for battery in range(len(room)):
            levels[step, battery] = state.level[battery]
