"""Listing the joint actions, as the paper's two Q-learners must.

A joint action's number encodes all batteries but the last, whose action follows from the sum.
"""

import math

from fqi_battery.fleet.system import Fleet, State, bounds, proxy_reward
from fqi_battery.runtime.compiled import Ints, inner_kernel

DISCOUNT = 0.9
"""Our own choice, as the paper gives no discount factor."""


def count(fleet: Fleet) -> int:
    return math.prod((fleet.max_charge + fleet.max_discharge + 1)[:-1].tolist())


@inner_kernel
def decode(fleet: Fleet, state: State, number: int, total: int, actions: Ints) -> bool:
    """Write the joint action of this number and sum, and say whether it is feasible."""
    for battery in range(len(actions)):
        width = fleet.max_charge[battery] + fleet.max_discharge[battery] + 1
        is_last = battery == len(actions) - 1
        action = total if is_last else number % width - fleet.max_charge[battery]
        low, high = bounds(fleet, state, battery)
        if not low <= action <= high:
            return False
        actions[battery], number, total = action, number // width, total - action
    return True


@inner_kernel
def list_feasible(fleet: Fleet, state: State, total: int, numbers: Ints, actions: Ints) -> int:
    """Put the feasible joint actions at the front of `numbers`, and count them."""
    found = 0
    for number in range(len(numbers)):
        if decode(fleet, state, number, total, actions):
            numbers[found], found = number, found + 1
    return found


@inner_kernel
def reward(fleet: Fleet, state: State, actions: Ints) -> float:
    total = 0.0
    for battery in range(len(actions)):
        total += proxy_reward(fleet, state, battery, actions[battery])
    return total
