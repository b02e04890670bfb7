"""Do three turning points suffice? python benchmarks/turning_points.py [SIGNAL_FILE...]

Kwon and Zhu's tracker against the `rainflow` package: on the shortest path where they differ,
and on the SoC of their battery as it follows each file's `fr_signal`, given every 2 s.
"""

import math
import sys
from collections.abc import Callable, Sequence
from functools import partial
from itertools import count, pairwise, product
from pathlib import Path

import pandas as pd
import rainflow

ALPHA, BETA = 4.5e-3, 1.3
SOC_PER_STEP, MIN_SOC = 120 / 200 * 2 / 3600, 0.1


def half_cycle(depth: float) -> float:
    return ALPHA * math.expm1(BETA * abs(depth))


def exact(levels: Sequence[float]) -> float:
    cycles = rainflow.count_cycles([*levels, levels[-1]])
    return sum(2 * weight * half_cycle(depth) for depth, weight in cycles)


def as_printed(levels: Sequence[float]) -> float:
    """Equations 11 and 12, with Table II applied at each new turning point."""
    first = second = third = levels[0]
    cost = 0.0
    for soc, after in pairwise(levels):
        if (after - soc) * (soc - third) < 0:
            if not min(first, second) <= third <= max(first, second):  # NR_a
                first = third = second
            elif second == third or abs(soc - third) < abs(second - third):  # NR_b
                first, second, third = second, third, soc
            else:  # RA
                second = third = first
        cost += half_cycle(after - third) - half_cycle(soc - third)
    return cost


def at_its_best(levels: Sequence[float], memory: float = 3) -> float:
    """Table II's cases applied the moment that the SoC passes a turning point, even within a step.

    That is rainflow with a stack of `memory` points, so any error is due to forgetting alone.
    """
    points, cost = [levels[0]], 0.0
    for soc, after in pairwise(levels):
        if (after - soc) * (soc - points[-1]) < 0:  # NR_b
            points.append(soc)
            if len(points) > memory:
                del points[0]
        while len(points) > 1 and abs(after - points[-1]) >= abs(points[-2] - points[-1]):
            if len(points) == 2:  # NR_a
                del points[0]
            else:  # RA
                cost += half_cycle(points[-2] - points[-1]) - half_cycle(soc - points[-1])
                soc = points[-2]
                del points[-2:]
        cost += half_cycle(after - points[-1]) - half_cycle(soc - points[-1])
    return cost


def shortest_counterexample(tracker: Callable[[Sequence[float]], float]) -> tuple[float, ...]:
    """Among paths over five levels."""
    paths = (path for n in count(2) for path in product((0, 0.25, 0.5, 0.75, 1), repeat=n))
    return next(path for path in paths if abs(tracker(path) - exact(path)) > 1e-12)


def following(file: Path) -> list[float]:
    levels = [0.5]
    for signal in pd.read_csv(file)["fr_signal"]:
        levels.append(min(max(levels[-1] - signal * SOC_PER_STEP, MIN_SOC), 1.0))
    return levels


def main(files: list[Path]) -> None:
    trackers = {"Table II as printed": as_printed}
    trackers |= {f"{n} points": partial(at_its_best, memory=n) for n in (3, 5, 8, math.inf)}
    for name in list(trackers)[:2]:
        path = shortest_counterexample(trackers[name])
        print(f"{name}: {path} costs {trackers[name](path):.5f}, not {exact(path):.5f}")
    print(f"\n| Signal | {' | '.join(trackers)} |\n|{'---|' * (len(trackers) + 1)}")
    for file in files:
        levels = following(file)
        errors = (f"{tracker(levels) / exact(levels) - 1:+.2%}" for tracker in trackers.values())
        print(f"| {file.stem} | {' | '.join(errors)} |")


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]])
