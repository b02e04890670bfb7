"""Streamflow: exact rainflow counting (ASTM E1049), one sample at a time.

The counter is a stack of turning points whose top is the latest sample. Moving on in the same
direction only widens the top range, so a cycle that has closed stays closed. After any prefix,
the closed cycles and the half cycles between neighbours on the stack are rainflow's cycles.
Each sample is pushed and popped at most once: amortised O(1).
"""

from typing import NamedTuple

import numpy as np

from fqi_battery.runtime.compiled import Floats, inner_kernel, kernel


class Cycle(NamedTuple):
    weight: float
    """1 for a full cycle, ½ for a half cycle, 0 for none."""
    depth: float
    midpoint: float


@kernel
def between(weight: float, first: float, second: float) -> Cycle:
    return Cycle(weight, abs(second - first), 0.5 * (first + second))


@inner_kernel
def add_sample(points: Floats, size: int, level: float) -> int:
    """Put a sample on a stack of at least one point, and return the new size."""
    top = points[size - 1]
    if level == top:
        return size
    if size > 1 and (level > top) == (top > points[size - 2]):
        size -= 1
    points[size] = level
    return size + 1


@inner_kernel
def close_cycle(points: Floats, size: int) -> tuple[int, Cycle]:
    """Take off one cycle that the top has closed. Call it until the weight is 0."""
    if size >= 3:
        first, second, top = points[size - 3], points[size - 2], points[size - 1]
        if abs(top - second) >= abs(second - first):
            if size == 3:
                points[0], points[1] = second, top
                return 2, between(0.5, first, second)
            points[size - 3] = top
            return size - 2, between(1.0, first, second)
    return size, Cycle(0.0, 0.0, 0.0)


@kernel
def count_cycles(levels: Floats) -> list[Cycle]:
    """Return all cycles of a series: the closed ones in order, then the open halves."""
    points = np.empty(len(levels))
    points[:1] = levels[:1]
    size = min(len(levels), 1)
    cycles = []
    for level in levels[1:]:
        size, cycle = close_cycle(points, add_sample(points, size, level))
        while cycle.weight > 0.0:
            cycles.append(cycle)
            size, cycle = close_cycle(points, size)
    for index in range(1, size):
        cycles.append(between(0.5, points[index - 1], points[index]))
    return cycles


@kernel
def cycle_table(levels: Floats) -> Floats:
    """Return `count_cycles` as an array, with a column for each field of `Cycle`."""
    cycles = count_cycles(levels)
    table = np.empty((len(cycles), 3))
    for row, cycle in enumerate(cycles):
        table[row, 0], table[row, 1], table[row, 2] = cycle
    return table
