"""The tables of docs/results/fleets.md: python benchmarks/fleet_results.py SIGNAL SIGNAL SIGNAL

The last signal is for testing. A cell is the mean over three seeds of the total wear in millionths,
with the unmet share.
"""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np

from fqi_battery.fleet.baselines import Proportional
from fqi_battery.fleet.policy import SPLITTERS
from fqi_battery.fleet.settings import FleetSettings
from fqi_battery.fleet.signals import load_signals
from fqi_battery.fleet.splitter import TooLargeError, play
from fqi_battery.fleet.system import Fleet
from fqi_battery.fleet.wear import least_wear

SEEDS = range(3)
TOY = (2, 3), (3, 5), (10, 10), (25, 25), (50, 50)
REGD = (5, 10), (10, 10), (20, 20), (30, 30), (50, 50), (75, 100), (100, 100)


def settings_of(capacities, powers, **more) -> FleetSettings:
    tables = [
        {"capacity": int(capacity), "max_charge": int(power), "max_discharge": int(power)}
        for capacity, power in zip(capacities, powers, strict=True)
    ]
    return FleetSettings(battery=tables, **more)


def spread(size: int, **more) -> FleetSettings:
    """Capacities from 500 to 2,000, power from 10 down to 5, and a signal of half the power."""
    capacities, powers = (np.rint(np.linspace(*ends, size)) for ends in ((500, 2000), (10, 5)))
    return settings_of(capacities, powers, signal_scale=float(powers.sum() / 2), **more)


def row(label: object, with_seed: Callable[[int], FleetSettings], files: tuple[str, ...]) -> None:
    found: dict[str, list[tuple[float, float]]] = {name: [] for name in SPLITTERS}
    for settings in map(with_seed, SEEDS):
        fleet, signals = Fleet.of(settings.battery), load_signals(files, settings)
        for name, kind in SPLITTERS.items():
            try:
                splitter = kind.train(
                    fleet, signals.training, settings.training_steps, settings.seed
                )
            except TooLargeError:
                continue
            rollout = play(fleet, splitter, signals.test, settings.seed)
            found[name].append((1e6 * rollout.wear(fleet).sum(), rollout.unmet_share))
    cells = ["{:,.0f} ({:.2%})".format(*np.mean(one, 0)) if one else "" for one in found.values()]
    baseline = np.array(found["ELM"] or found["Proportional"])
    wins = (np.array(found["Agent"]) <= baseline * (1 + 1e-9)).sum(axis=0)
    print(f"| {label} |", *(f"{cell} |" for cell in cells), "{}, {} |".format(*wins), flush=True)


def floor(settings: FleetSettings, files: tuple[str, ...]) -> float:
    """The least wear of any split that serves what Proportional does, step by step.

    Each unit goes to the largest battery with power to spare, and wears as at the cheapest depth.
    """
    fleet, requests = Fleet.of(settings.battery), load_signals(files, settings).test
    left, moved = np.abs(play(fleet, Proportional(fleet), requests).actions.sum(axis=1)), 0.0
    for battery in np.argsort(-fleet.capacity):
        taken = np.minimum(left, fleet.max_discharge[battery])
        left, moved = left - taken, moved + taken.sum() / fleet.capacity[battery]
    return moved * least_wear()


def main(*files: str) -> None:
    print(f"| Fleet | {' | '.join(SPLITTERS)} | Seeds in which Agent wears, and misses, no more |")
    for sizes in TOY:
        row(sizes, lambda seed, s=sizes: settings_of(s, (2, 3), made_up="markov", seed=seed), ())
    for sizes in REGD:
        row(sizes, lambda seed, s=sizes: settings_of(s, (5, 10), seed=seed), files)
    for size in (10, 100):
        row(f"{size} batteries", lambda seed, n=size: spread(n, seed=seed), files)
    weak = partial(settings_of, (100, 100), (5, 10), signal_scale=2)
    row("(100, 100), a fifth of the signal", lambda seed: weak(seed=seed), files)
    for size in (10, 100):
        print(f"Floor for {size} batteries: {1e6 * floor(spread(size), files):,.0f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
