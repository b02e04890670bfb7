"""Fitting a policy's few weights by playing the training signal."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import differential_evolution

from fqi_battery.fleet.baselines import Greedy, Proportional
from fqi_battery.fleet.protocol import Splitter, play
from fqi_battery.fleet.system import Fleet
from fqi_battery.runtime.compiled import Floats, Ints

MOST_BATTERIES, MOST_STEPS = 12, 20_000
MEMBERS, GENERATIONS = 4, 20
"""Members for each weight."""
REACH = 4.0
"""The search is over each weight's inverse hyperbolic sine, so that it spans ±27 finely."""
PRICE_OF_MISSING = 1000.0
"""A share of the requests missed beyond the baselines counts as this many times that of wear."""


def search(
    fleet: Fleet, requests: Ints, build: Callable[[Fleet, Floats], Splitter], count: int, seed: int
) -> Floats:
    """The weights with the least wear among those that track as well as the better baseline."""
    fleet, requests = _stand_in(fleet, requests[:MOST_STEPS])
    baselines = [play(fleet, kind(fleet), requests, seed) for kind in (Proportional, Greedy)]
    usual_wear = baselines[0].wear(fleet).sum() or 1.0
    allowed = min(played.unmet_share for played in baselines)

    def loss(point: Floats) -> float:
        played = play(fleet, build(fleet, np.sinh(point)), requests)
        excess = max(played.unmet_share - allowed, 0)
        return played.wear(fleet).sum() / usual_wear + PRICE_OF_MISSING * excess

    rng = np.random.default_rng(seed)
    first = np.clip(rng.normal(0, 1, (MEMBERS * count, count)), -REACH, REACH)
    options = {"maxiter": GENERATIONS, "tol": 0, "polish": False, "strategy": "currenttobest1bin"}
    found = differential_evolution(loss, [(-REACH, REACH)] * count, init=first, seed=rng, **options)
    return np.sinh(found.x)


def _stand_in(fleet: Fleet, requests: Ints) -> tuple[Fleet, Ints]:
    """For a large fleet, an even pick by capacity, with requests to match its power."""
    if fleet.size <= MOST_BATTERIES:
        return fleet, requests
    places = (np.arange(MOST_BATTERIES) + 0.5) * fleet.size / MOST_BATTERIES
    picked = np.argsort(fleet.capacity, kind="stable")[places.astype(int)]
    few = Fleet.of_columns(*(column[picked] for column in fleet[:3]))
    powers = [(one.max_charge + one.max_discharge).sum() for one in (few, fleet)]
    return few, np.rint(requests * powers[0] / powers[1]).astype(np.int64)
