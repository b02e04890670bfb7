"""Training and deciding for fleets: python benchmarks/fleet_speed.py"""

from functools import partial

import numpy as np
import rainflow
from fleet_results import settings_of, spread
from measuring import best_seconds, header, row, seconds

from fqi_battery.fleet.policy import SPLITTERS, FleetPolicy
from fqi_battery.fleet.signals import load_signals
from fqi_battery.fleet.system import Fleet

STEPS, DECISIONS = 100_000, 2000


def main() -> None:
    header()
    settings = settings_of((100, 100), (5, 10))
    fleet, requests = Fleet.of(settings.battery), load_signals((), settings).training
    levels = np.cumsum(np.resize(requests, STEPS)).tolist()
    base = best_seconds(lambda: [rainflow.count_cycles(levels) for _ in range(2)])
    for name in ("Tabular", "ELM", "Agent"):
        took = best_seconds(partial(SPLITTERS[name].train, fleet, requests, STEPS, 0), repeats=1)
        counting = f"the `rainflow` package counting two such traces: {base:.3f} s"
        row(f"Training {name} on (100, 100)", f"{took:.2f} s", counting, took / base)

    medians = {}
    for size in (10, 100, 1000):
        settings = spread(size)
        fleet, signals = Fleet.of(settings.battery), load_signals((), settings)
        times = {}
        for name in ("Proportional", "Agent"):
            policy = FleetPolicy(
                name, fleet, SPLITTERS[name].train(fleet, signals.training, STEPS, 0)
            )
            policy.step(1)
            times[name] = [
                seconds(partial(policy.step, r)) for r in signals.test[:DECISIONS].tolist()
            ]
        medians[size], slow = 1e6 * np.quantile(times["Agent"], [0.5, 0.99])
        plain = 1e6 * np.median(times["Proportional"])
        measured = f"median {medians[size]:.0f} µs, 99th percentile {slow:.0f} µs"
        what = f"Agent's `step`, {size:,} batteries"
        row(what, measured, f"Proportional's: {plain:.0f} µs", medians[size] / plain)
    tenth = f"100 batteries: {medians[100]:.0f} µs"
    row("Ten times the batteries", f"{medians[1000]:.0f} µs", tenth, medians[1000] / medians[100])


if __name__ == "__main__":
    main()
