"""Our policy: each unit goes where the true marginal wear, plus a fitted value, is lowest.

The value stands for what a unit does to later wear and tracking. It is a few smooth terms in a
battery's own state, whose weights are searched for on the training signal.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import differential_evolution

from fqi_battery.fleet.baselines import Greedy, Proportional
from fqi_battery.fleet.merit_order import MeritOrder, heapify, sift_down
from fqi_battery.fleet.splitter import play
from fqi_battery.fleet.system import Fleet, State, bounds, half_cycle_depth, move, served
from fqi_battery.fleet.wear import CELL, CHEAPEST_DEPTH, half_cycles, least_wear
from fqi_battery.runtime.compiled import Floats, Ints, Records, inner_kernel, kernel

MOST_BATTERIES, MOST_STEPS = 12, 20_000
MEMBERS_PER_WEIGHT, GENERATIONS = 4, 20
BOUND = 4.0
"""The search is over each weight's inverse hyperbolic sine, so that it spans ±27 finely."""
TRACKING_PENALTY = 1000.0
"""The weight in the search's loss of requests that are missed beyond the baselines' share."""


class Weights(NamedTuple):
    """The fitted terms of a unit's cost, relative to its least wear in an average battery."""

    turning: float
    """The extra cost of the first unit of a half cycle."""
    refund: float
    """The share of what shallow units wear beyond the cheapest that later ones will make up for."""
    depth: float
    smallness: float
    slowness: float
    drift: float
    """The cost of moving away from half full."""
    far_drift: float
    edge: float
    """The cost of coming so near to full or empty that power is lost."""
    edge_steps: float
    """The logarithm of how near that is, in steps at full power."""


class Costs(NamedTuple):
    """The cost of moving one unit, with an entry for each level of each battery."""

    by_depth: Floats
    """The part that depends on the depth of the half cycle that the unit adds to."""
    discharging: Floats
    """The cost of going from this level to the one below. Charging back earns it again."""


@dataclass(frozen=True, eq=False)
class Agent:
    fleet: Fleet
    weights: Weights

    @classmethod
    def train(cls, fleet: Fleet, requests: Ints, steps: int, seed: int) -> Self:
        """Find the weights with the least wear that track as well as the better baseline."""
        sample, requests = _subsample(fleet, requests[: min(steps, MOST_STEPS)])
        baselines = [play(sample, kind(sample), requests, seed) for kind in (Proportional, Greedy)]
        usual_wear = baselines[0].wear(sample).sum() or 1.0
        allowed = min(rollout.unmet_share for rollout in baselines)

        def loss(point: Floats) -> float:
            rollout = play(sample, cls(sample, Weights(*np.sinh(point))), requests)
            excess = max(rollout.unmet_share - allowed, 0)
            return rollout.wear(sample).sum() / usual_wear + TRACKING_PENALTY * excess

        return cls(fleet, Weights(*np.sinh(_minimise(loss, seed))))

    @classmethod
    def from_arrays(cls, fleet: Fleet, arrays: Mapping[str, Records]) -> Self:
        return cls(fleet, Weights(*arrays["weights"]))

    def arrays(self) -> dict[str, Records]:
        return {"weights": np.array(self.weights)}

    def play(self, state: State, requests: Ints, levels: Ints, rng: np.random.Generator) -> None:
        merit = MeritOrder.of_size(self.fleet.size)
        _dispatch(self.fleet, state, self.costs, requests, levels, merit)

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


def _minimise(loss: Callable[[Floats], float], seed: int) -> Floats:
    rng, count = np.random.default_rng(seed), len(Weights._fields)
    first = np.clip(rng.normal(0, 1, (MEMBERS_PER_WEIGHT * count, count)), -BOUND, BOUND)
    options = {"maxiter": GENERATIONS, "tol": 0, "polish": False, "strategy": "currenttobest1bin"}
    found = differential_evolution(loss, [(-BOUND, BOUND)] * count, init=first, seed=rng, **options)
    return found.x


def _subsample(fleet: Fleet, requests: Ints) -> tuple[Fleet, Ints]:
    """Pick a large fleet's batteries evenly by capacity, and scale the requests to match."""
    if fleet.size <= MOST_BATTERIES:
        return fleet, requests
    places = (np.arange(MOST_BATTERIES) + 0.5) * fleet.size / MOST_BATTERIES
    picked = np.argsort(fleet.capacity, kind="stable")[places.astype(int)]
    few = Fleet.of_columns(*(column[picked] for column in fleet[:3]))
    powers = [(one.max_charge + one.max_discharge).sum() for one in (few, fleet)]
    return few, np.rint(requests * powers[0] / powers[1]).astype(np.int64)


@inner_kernel
def _unit_cost(fleet: Fleet, state: State, costs: Costs, battery: int, sign: int) -> float:
    first, level = fleet.first[battery], state.level[battery]
    depth = half_cycle_depth(fleet, state, battery, sign)
    return costs.by_depth[first + depth] + sign * costs.discharging[first + level + (sign < 0)]


@kernel
def _dispatch(
    fleet: Fleet, state: State, costs: Costs, requests: Ints, levels: Ints, merit: MeritOrder
) -> None:
    """Batteries move unit by unit, so that a cycle which closes on the way is priced rightly."""
    room = np.zeros_like(state.level)
    for step, request in enumerate(requests):
        wanted = served(fleet, state, request)
        sign = 1 if wanted > 0 else -1
        for battery in range(len(room) if wanted else 0):
            room[battery] = abs(bounds(fleet, state, battery)[int(sign > 0)])
            cost = _unit_cost(fleet, state, costs, battery, sign) if room[battery] else math.inf
            merit.cost[battery] = cost
        heapify(merit)
        for _ in range(abs(wanted)):
            battery = merit.order[0]
            move(fleet, state, battery, sign)
            room[battery] -= 1
            cost = _unit_cost(fleet, state, costs, battery, sign) if room[battery] else math.inf
            merit.cost[battery] = cost
            sift_down(merit, 0)
        for battery in range(len(room)):
            levels[step, battery] = state.level[battery]
