"""The merit order: a binary heap of batteries, with the cheapest next unit at the top."""

from typing import NamedTuple, Self

import numpy as np

from fqi_battery.runtime.compiled import Floats, Ints, inner_kernel


class MeritOrder(NamedTuple):
    cost: Floats
    """The cost of each battery's next unit. It is infinite if the battery can take no more."""
    order: Ints

    @classmethod
    def of_size(cls, batteries: int) -> Self:
        return cls(np.zeros(batteries), np.arange(batteries))


@inner_kernel
def heapify(merit: MeritOrder) -> None:
    """Rebuild the heap from all costs. It starts afresh, so ties never depend on earlier steps."""
    for place in range(len(merit.order)):
        merit.order[place] = place
    for place in range(len(merit.order) // 2 - 1, -1, -1):
        sift_down(merit, place)


@inner_kernel
def sift_down(merit: MeritOrder, place: int) -> None:
    """Restore the heap after the cost of the battery in this place has changed."""
    cost, order = merit.cost, merit.order
    battery = order[place]
    while 2 * place + 1 < len(order):
        child = 2 * place + 1
        if child + 1 < len(order) and cost[order[child + 1]] < cost[order[child]]:
            child += 1
        if cost[order[child]] >= cost[battery]:
            break
        order[place], place = order[child], child
    order[place] = battery
