"""A heap of batteries by the cost of their next unit. The cheapest is at the top."""

from typing import NamedTuple, Self

import numpy as np

from fqi_battery.runtime.compiled import Floats, Ints, inner_kernel


class Heap(NamedTuple):
    cost: Floats
    """By battery. Infinite for one that can take no more."""
    order: Ints

    @classmethod
    def of_size(cls, batteries: int) -> Self:
        return cls(np.zeros(batteries), np.arange(batteries))


@inner_kernel
def arrange(heap: Heap) -> None:
    """After all costs were set. Ties then fall alike, whatever went before."""
    for place in range(len(heap.order)):
        heap.order[place] = place
    for place in range(len(heap.order) // 2 - 1, -1, -1):
        sink(heap, place)


@inner_kernel
def sink(heap: Heap, place: int) -> None:
    """After the cost of the battery in this place has changed."""
    cost, order = heap.cost, heap.order
    battery = order[place]
    while 2 * place + 1 < len(order):
        child = 2 * place + 1
        if child + 1 < len(order) and cost[order[child + 1]] < cost[order[child]]:
            child += 1
        if cost[order[child]] >= cost[battery]:
            break
        order[place], place = order[child], child
    order[place] = battery
