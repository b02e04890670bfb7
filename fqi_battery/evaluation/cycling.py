"""How deep, and over which range of SoC, a run cycles the battery.

The measures are those of Kim and Shin, section 2.3 and table 3. `levels` is the SoC at the
run's start and after each step; within a step it moves evenly.
"""

from typing import NamedTuple

import numpy as np

from fqi_battery.battery.streamflow import count_cycles
from fqi_battery.runtime.compiled import Floats, kernel

BANDS = {"a": (0.8, 1.0), "b": (0.6, 0.8), "c": (0.4, 0.6), "d": (0.0, 0.4)}
DEEP_SOC = BANDS["d"][1]
DEPTH_EDGES = np.array([0.0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0])
"""Fine enough for the ripples of a regulation signal, and for daily cycles."""
ROUNDING = 1e-9
"""Rules and plans stop right at an edge, and rounding must not decide on which side."""


class Cycling(NamedTuple):
    """The fields are columns of kpis.csv. The shares are NaN if the battery never moves."""

    depth_of_discharge: float
    cycling_share_a: float
    cycling_share_b: float
    cycling_share_c: float
    cycling_share_d: float
    deep_discharge_h_per_day: float


class Depths(NamedTuple):
    """Rainflow's cycles, by the bins of `DEPTH_EDGES`. A bin holds its upper edge."""

    cycles: Floats
    """A half cycle counts ½."""
    full_cycles: Floats
    """The same, each weighted by its depth."""


def cycling_of(levels: Floats, steps_per_day: int) -> Cycling:
    travel = np.array([_travel(levels, low, high) for low, high in BANDS.values()])
    a, b, c, d = travel / (travel.sum() or np.nan)
    deep_h = 24 * _share_of_time_below(levels, DEEP_SOC - ROUNDING)
    return Cycling(_mean_daily_range(levels, steps_per_day), a, b, c, d, deep_h)


def depths_of(levels: Floats) -> Depths:
    return Depths(*_histogram(levels, DEPTH_EDGES[1:-1] + ROUNDING))


def _mean_daily_range(levels: Floats, steps_per_day: int) -> float:
    """Equation 7 for each whole 24 hours from the start, or for a run that is shorter."""
    width = min(steps_per_day + 1, len(levels))
    days = np.lib.stride_tricks.sliding_window_view(levels, width)[::steps_per_day]
    return float(np.ptp(days, axis=1).mean())


@kernel
def _travel(levels: Floats, low: float, high: float) -> float:
    """How far the SoC moves within a band, up and down."""
    total = 0.0
    for step in range(1, len(levels)):
        before, after = levels[step - 1], levels[step]
        total += abs(min(max(after, low), high) - min(max(before, low), high))
    return total


@kernel
def _share_of_time_below(levels: Floats, limit: float) -> float:
    steps = 0.0
    for step in range(1, len(levels)):
        low, high = min(levels[step - 1], levels[step]), max(levels[step - 1], levels[step])
        if low < limit:
            steps += 1.0 if high <= limit else (limit - low) / (high - low)
    return steps / (len(levels) - 1)


@kernel
def _histogram(levels: Floats, inner_edges: Floats) -> tuple[Floats, Floats]:
    cycles, full_cycles = np.zeros(len(inner_edges) + 1), np.zeros(len(inner_edges) + 1)
    for cycle in count_cycles(levels):
        index = np.searchsorted(inner_edges, cycle.depth)
        cycles[index] += cycle.weight
        full_cycles[index] += cycle.weight * cycle.depth
    return cycles, full_cycles
