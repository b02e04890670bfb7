"""What having no training homes costs: python benchmarks/own_history.py TRAIN TEST TARIFF

TARIFF is time-of-use or flat. For each of the first ten TEST homes, Agent learns five sizes as in
`assess`. The middle size is then also run by a model that was trained on all of TRAIN, at the same
price of wear. The table gives the lead in 8-year profit over the ordinary battery.
"""

import argparse
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np

from fqi_battery import api
from fqi_battery.assessment import batteries, evaluate
from fqi_battery.assessment.home import AssessedHome
from fqi_battery.assessment.lifetime import Controller, play_held_out, play_life
from fqi_battery.assessment.results import AGENT, TIMER, Quote
from fqi_battery.assessment.year import ScoredYear
from fqi_battery.evaluation.finance import DEFAULT_TERMS, appraise
from fqi_battery.policies.rules import ONLY_BATTERY
from fqi_battery.scenario.settings import Scenario
from fqi_battery.simulation.money import profit
from fqi_battery.simulation.replay import rewear
from fqi_battery.sites.conditions import load_conditions
from fqi_battery.sites.homes import read_home

NIGHT = {"price": 0.12, "start": "00:00", "end": "06:00"}
EVENING = {"price": 0.45, "start": "16:00", "end": "21:00"}
TARIFFS = {
    "time-of-use": {
        "grid": {"charge_from_grid": True, "export_from_battery": True},
        "tariff": {"buy": {"default": 0.28, "periods": [NIGHT, EVENING]}},
    },
    "flat": {"tariff": {"buy": 0.30, "sell": 0.08}},
}
QUOTES = [Quote(size, 0.0) for size in (5.0, 7.5, 10.0, 15.0, 20.0)]
COMPARED, YEARS = QUOTES[2], 8
WEAR_PRICES = {"time-of-use": 700.0, "flat": 400.0}
"""For each kWh of the compared size. They are near what `assess` finds on the training homes."""


def scenario_of(tariff: str) -> Scenario:
    battery = {"preset": "home-lfp", "capacity_kwh": COMPARED.size_kwh}
    battery["price_per_kwh"] = WEAR_PRICES[tariff]
    return Scenario.model_validate({"battery": battery} | TARIFFS[tariff])


def home_of(path: Path, scenario: Scenario) -> AssessedHome:
    return AssessedHome(read_home(path, scenario), load_conditions(scenario), scenario)


def trained_on(homes: list[Path], scenario: Scenario):
    with tempfile.TemporaryDirectory() as work:
        years = batteries.PLANNED_YEARS
        dataset = api.collect(homes, work, scenario=scenario, years=years, mix=True, force=True)
        return api.train(dataset, None).policy


def figures(controllers: list[Controller], year: ScoredYear) -> tuple[float, float]:
    """The profit of `YEARS` after wear, and the present value of a whole life's savings."""
    plant = controllers[0].site.plant
    outcomes = rewear(plant, play_held_out(controllers, year.fold, YEARS, plant.initial_stress))
    life = play_life(controllers, year.fold, DEFAULT_TERMS).own
    return profit(plant, outcomes), appraise(0.0, life.savings, life.years).npv


def compare(home: AssessedHome, reference, effort=evaluate.EFFORT) -> np.ndarray:
    """`figures` for the ordinary battery, the timer, Agent and the reference."""
    year, price = ScoredYear.of(home), home.scenario.battery.price_per_kwh

    def tune(site, quote, terms):
        """Only the compared size needs a timer. A larger battery saves less for each kWh."""
        site = batteries.installed(site, quote, price * (COMPARED.size_kwh / quote.size_kwh) ** 0.5)
        return batteries.Tuned(site, batteries.best_timer(site) if quote == COMPARED else None)

    with patch.object(evaluate, "tune", tune):
        folds = evaluate.learn_folds(year, QUOTES, DEFAULT_TERMS, effort)
    site = batteries.installed(year.site, COMPARED, price)
    timer, agent = ([fold.controller(COMPARED, one) for fold in folds] for one in (TIMER, AGENT))
    runs = [Controller(site, ONLY_BATTERY)], timer, agent, [Controller(site, reference)]
    return np.array([figures(controllers, year) for controllers in runs])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("train", type=Path)
    parser.add_argument("test", type=Path)
    parser.add_argument("tariff", choices=TARIFFS)
    given = parser.parse_args()
    scenario = scenario_of(given.tariff)
    reference = trained_on(sorted(given.train.glob("*.csv")), scenario)
    print(
        "| Home | TimerRule | Agent, own history | Agent, all homes | Share |\n" + "|---" * 5 + "|"
    )

    def show(name: str, found: np.ndarray) -> None:
        timer, own, full = found[1:] - found[0]
        print(f"| {name} | {timer:.1f} | {own:.1f} | {full:.1f} | {own / full:.1%} |", flush=True)

    found = []
    for path in sorted(given.test.glob("*.csv"))[:10]:
        found.append(compare(home_of(path, scenario), reference))
        show(path.stem, found[-1][:, 0])
    show("Mean", np.mean(found, axis=0)[:, 0])
    show("Mean lead in net present value", np.mean(found, axis=0)[:, 1])
    print(f"{time.process_time():.0f} CPU seconds")


if __name__ == "__main__":
    main()
