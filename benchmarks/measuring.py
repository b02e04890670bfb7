"""Timing and peak memory, shared by the benchmarks. Unix only."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The quickest of a few runs, after one that is not timed."""
    work()
    return min(seconds(work) for _ in range(repeats))


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def python(*arguments: object, **environment: str) -> Cost:
    """The cost of a fresh Python process, from start to exit."""
    command = [sys.executable, str(Path(__file__)), sys.executable, *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{arguments} failed:\n{done.stderr}")
    return Cost(*map(float, done.stdout.split()[-2:]))


def command(*arguments: object, **environment: str) -> Cost:
    return python("-m", "fqi_battery", *arguments, **environment)


def row(what: str, measured: str, baseline: str, ratio: float) -> None:
    print(f"| {what} | {measured} | {baseline} | {ratio:.3g} |", flush=True)


def header() -> None:
    print("| What | Measured | Baseline in the same run | Ratio |\n|---|---|---|---|")


if __name__ == "__main__":
    # A child's peak memory starts at its parent's, so a small process does the launching.
    import resource

    took = seconds(lambda: subprocess.run(sys.argv[1:], check=True))
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    print(took, peak / (1e6 if sys.platform == "darwin" else 1e3))
