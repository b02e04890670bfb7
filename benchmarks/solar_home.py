"""The solar home control bench: python benchmarks/solar_home.py data/solarhome/home.csv

Prints each policy's cost in EUR a day under the solar-home pipeline, beside the published figures.
Choose settings with --validate, which never scores the test month.
"""

import argparse
import datetime as dt
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

from fqi_battery import api
from fqi_battery.evaluation.policies import AGENT, NO_BATTERY, policies_to_score
from fqi_battery.evaluation.scores import common_calendar, score_without_battery
from fqi_battery.pipeline.settings import Scenarios, find_pipeline, read_pipeline
from fqi_battery.series.timeline import DAY_S
from fqi_battery.simulation.episode import simulate
from fqi_battery.sites.loading import resolve_homes

PUBLISHED = {
    "One fixed schedule, planned on the mean day": 1.0154,
    "Self-consumption rule": 0.5633,
    "Stochastic dynamic programming": 0.5233,
    "Open-loop feedback control on 30 scenarios": 0.5223,
    "Rule that moves to 1.74 kWh by 06:00": 0.5121,
    "MPC on the past month's mean day": 0.5086,
    "Perfect foresight, ending at 4 kWh": 0.3537,
}
"""From the result files of github.com/pierre-haessig/solarhome-control-bench, at 92f794b."""
VALIDATION_MONTHS = 3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("home", type=Path)
    parser.add_argument("--pipeline", default="solar-home", help="a copy with other settings")
    parser.add_argument("--seeds", type=int, default=3, help="models to train; 0 for none")
    parser.add_argument(
        "--validate",
        action="store_true",
        help=f"score the {VALIDATION_MONTHS} months before the test, each trained on earlier days",
    )
    arguments = parser.parse_args()
    settings, scenarios = read_pipeline(find_pipeline(arguments.pipeline))
    months = [scenarios]
    if arguments.validate:
        months = [earlier(scenarios, count) for count in range(VALIDATION_MONTHS, 0, -1)]
    columns = {}
    for month in months:
        models = [
            trained(arguments.home, settings, month.train, seed) for seed in range(arguments.seeds)
        ]
        dates = f"{month.test.time.start} to {month.test.time.end}"
        columns[dates] = daily_costs(arguments.home, month.test, models)
    if arguments.validate:
        by_month = list(columns.values())
        columns["Mean"] = {name: fmean(one[name] for one in by_month) for name in by_month[0]}
    print_table(columns)
    if not arguments.validate:
        print()
        print_table({"Published": PUBLISHED})


def earlier(scenarios: Scenarios, count: int) -> Scenarios:
    """Move the test, and the end of training, back by so many times the test's length."""
    time = scenarios.test.time
    shift = count * (time.end - time.start + dt.timedelta(days=1))

    def moved(scenario: api.Scenario, *keys: str) -> api.Scenario:
        dates = {key: getattr(scenario.time, key) - shift for key in keys}
        return scenario.model_copy(update={"time": scenario.time.model_copy(update=dates)})

    return Scenarios(moved(scenarios.train, "end"), moved(scenarios.test, "start", "end"))


def trained(home: Path, settings, scenario: api.Scenario, seed: int):
    collecting, training = (
        options.model_dump() | {"seed": seed} for options in (settings.collect, settings.train)
    )
    with TemporaryDirectory() as folder:
        dataset = api.collect(home, Path(folder, "dataset"), scenario=scenario, **collecting)
        return api.train(dataset, None, **training)


def daily_costs(home: Path, scenario: api.Scenario, models: list) -> dict[str, float]:
    (site,) = sites = resolve_homes(home, scenario, 1, ()).sites
    days = site.steps * site.series.step_s / DAY_S
    agents = {f"{AGENT}, seed {model.info.seed}": model for model in models}
    costs = {NO_BATTERY: -score_without_battery(site, common_calendar(sites)).profit / days}
    for name, policy in policies_to_score(agents, sites).items():
        outcomes = simulate(site, policy)
        costs[name] = -outcomes["cash"].sum() / days
        if (shed_kwh := outcomes["unserved_kw"].sum() * site.plant.step_hours) > 1e-6:
            print(f"{name} needs {shed_kwh:.2f} kWh over the import limit, billed as if bought.")
    if agents:
        costs[f"{AGENT}, mean of the seeds"] = fmean(costs[name] for name in agents)
    return costs


def print_table(columns: dict[str, dict[str, float]]) -> None:
    print("| EUR a day |", *(f"{title} |" for title in columns))
    print("|---" * (len(columns) + 1) + "|")
    for name in next(iter(columns.values())):
        print(f"| {name} |", *(f"{costs[name]:.4f} |" for costs in columns.values()))


if __name__ == "__main__":
    try:
        main()
    except api.InputError as error:
        raise SystemExit(f"Error: {error}") from None
