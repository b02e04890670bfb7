"""What an inverter's modes lose: python benchmarks/inverter_modes.py MODEL SCENARIO HOME...

Each home's year is run as `serve` would run it, with a plan every hour and an order every quarter
of an hour. The ideal inverter follows each order exactly. It takes about five minutes a home.
"""

import sys
from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed

from fqi_battery import api
from fqi_battery.control.inputs import Tables
from fqi_battery.control.modes import MODES, SELF_USE, battery_kw, inverter_order
from fqi_battery.control.plan import Plan
from fqi_battery.control.planner import Planner
from fqi_battery.policies.rules import ONLY_BATTERY
from fqi_battery.series.align import resample
from fqi_battery.series.publication import USUAL_TIME_S
from fqi_battery.series.timeline import DAY_S, HOUR_S, Series
from fqi_battery.series.window import MEMORY_DAYS
from fqi_battery.simulation.episode import advance, simulate, start
from fqi_battery.simulation.money import profit
from fqi_battery.sites.loading import load_sites

STEP_S = 900
INVERTERS = {
    "Follows the ideal order": None,
    "All five modes": MODES,
    "Self-use, hold, charge and no charge": MODES[:4],
    "Self-use, hold and charge": MODES[:3],
    "Self-use and hold": MODES[:2],
}


def plan_at(planner: Planner, hours: Series, hour: int, now: np.void) -> Plan:
    """The present hour is taken to go on as it begins, and only published prices are given."""
    past = hours.rows(max(hour - 24 * MEMORY_DAYS, 0), hour + 1)
    readings = {x: np.append(past[x][:-1], now[x]) for x in ("load_kw", "pv_kw")}
    second = int(past.local_s[-1] % DAY_S)
    ahead = (DAY_S * (1 + (second >= USUAL_TIME_S)) - second) // HOUR_S
    known = hours.rows(hour + 1 - len(past), hour + ahead)
    prices = replace(known, columns={side: known[side] for side in ("buy", "sell")})
    return planner.plan(
        Tables(replace(past, columns=readings, notes=()), replace(prices, notes=())), 0.5
    )


def run(model: str, scenario: str, home: str) -> np.ndarray:
    """For each inverter, the lead over self-use and the changes of order in a day."""
    (site,) = load_sites(home, scenario, 1, ())
    hours, series = resample(site.series, HOUR_S), resample(site.series, STEP_S)
    plant = site.plant._replace(step_hours=STEP_S / HOUR_S)
    site = replace(site, series=series, plant=plant, steps=4 * len(hours), history=None)
    planner = Planner(api.load_model(model), plant.pack.rated_kwh)
    episodes = [start(site) for _ in INVERTERS]
    orders, changes = [SELF_USE] * len(INVERTERS), np.zeros(len(INVERTERS))
    for step, now in enumerate(site.inputs[: site.steps]):
        if step % 4 == 0:
            plan = plan_at(planner, hours, step // 4, now)
        load_kw, pv_kw = float(now["load_kw"]), float(now["pv_kw"])
        for one, (episode, modes) in enumerate(zip(episodes, INVERTERS.values(), strict=True)):
            soc, health = float(episode.battery["soc"][0]), 1 - episode.battery["degradation"][0]
            decision = plan.decide(series.start_s + step * STEP_S, soc, load_kw, pv_kw)
            power_kw = decision.battery_kw
            if modes:
                order = inverter_order(decision, modes, orders[one], plant=plant)
                changes[one], orders[one] = changes[one] + (order != orders[one]), order
                power_kw = battery_kw(order, load_kw - pv_kw, soc, plant, health)
            advance(episode, float(power_kw))
    self_use = profit(plant, simulate(site, ONLY_BATTERY))
    leads = [profit(plant, episode.outcomes) - self_use for episode in episodes]
    return np.array([leads, changes / (len(hours) / 24)])


def main(model: str, scenario: str, *homes: str) -> None:
    leads, changes = np.mean(Parallel(2)(delayed(run)(model, scenario, x) for x in homes), axis=0)
    print(
        "| Inverter | Lead over self-use | Share of the ideal | Changes a day |\n|---|---|---|---|"
    )
    for name, lead, daily in zip(INVERTERS, leads, changes, strict=True):
        print(f"| {name} | {lead:.1f} | {lead / leads[0]:.1%} | {daily:.1f} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
