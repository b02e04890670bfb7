"""What weather forecasts earn: python benchmarks/weather.py HOMES PLANTS WORK [SEEDS]

HOMES is a folder of hourly US homes of 2015, and PLANTS one with gefcom_plant1.csv to 3. Each
home's load is paired with a plant's PV and real forecasts, at the same season and local time. Two
thirds of the homes are trained on until November, and the others are tested from December on.
Each Agent's profit is the mean of SEEDS trainings, by default 3. Files and models are kept in WORK,
and are used again.
"""

import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from fqi_battery import api
from fqi_battery.evaluation.intervals import Estimate, bootstrap
from fqi_battery.forecasting.own_columns import OwnColumns
from fqi_battery.forecasting.weather import WeatherForecaster
from fqi_battery.policies.planning.hindsight import Hindsight
from fqi_battery.policies.planning.mpc import MPC, ScenarioMPC
from fqi_battery.policies.rules import BASELINES
from fqi_battery.runtime.compiled import Floats
from fqi_battery.series.forecasts import FORECAST_COLUMNS, IRRADIANCE, ISSUED
from fqi_battery.simulation.episode import Policy, before_each_step, simulate
from fqi_battery.simulation.money import earnings
from fqi_battery.sites.loading import resolve_homes
from fqi_battery.sites.plant import price_of_degradation
from fqi_battery.sites.site import Site

PLANTS_ZONE, LAST_TRAINING_DAY, FIRST_TEST_DAY = "+10:00", "2012-11-30", "2012-12-01"
TO_US_SEASON = pd.Timedelta(weeks=130)
"""Two and a half years: the other hemisphere's same season, on the same weekday."""
TIME_OF_USE = {
    "battery": {"max_c_rate": 0.25, "charge_efficiency": 0.95, "discharge_efficiency": 0.95},
    "grid": {"charge_from_grid": True, "export_from_battery": True},
    "tariff": {
        "buy": {
            "default": 0.28,
            "periods": [
                {"price": 0.12, "start": "00:00", "end": "06:00"},
                {"price": 0.45, "start": "16:00", "end": "21:00"},
            ],
        }
    },
}
REAL, NONE = "Agent, trained on real forecasts", "Agent, trained without forecasts"
SIMULATED = "Agent, trained on simulated forecasts"
PAIRS = [
    (REAL, NONE),
    (REAL, "MPC on the forecasts"),
    (REAL, "MPC on the corrected forecasts"),
    (REAL, "ScenarioMPC on the corrected forecasts"),
    (SIMULATED, NONE),
    (f"{REAL}, given none", NONE),
    (f"{SIMULATED}, given none", NONE),
]


def paired(home_file: Path, plant_file: Path) -> pd.DataFrame:
    """Each of the plant's forecasts counts as issued at the 00:00 UTC before its hour."""
    home, plant = pd.read_csv(home_file), pd.read_csv(plant_file)
    load = home["load_kw"].groupby(pd.to_datetime(home["timestamp"].str[:19])).mean()
    load = load.asfreq("h").interpolate()
    utc = pd.DatetimeIndex(pd.to_datetime(plant["timestamp"], utc=True))
    local = utc.tz_convert(PLANTS_ZONE)
    hours = (local.tz_localize(None) + TO_US_SEASON - load.index[0]) // pd.Timedelta(hours=1)
    peak_kw = home["pv_kw"].max()
    columns = {
        "timestamp": local.map(pd.Timestamp.isoformat),
        "load_kw": load.to_numpy()[hours % (52 * 7 * 24)],
        "pv_kw": (peak_kw * plant["pv_share"]).round(3),
        IRRADIANCE: plant[IRRADIANCE],
        ISSUED: utc.floor("D").map(pd.Timestamp.isoformat),
    }
    return pd.DataFrame(columns)[local >= local[0].ceil("D")]


def write_homes(homes: Path, plants: Path, work: Path) -> None:
    for folder in ("train", "train-without", "test"):
        (work / folder).mkdir(parents=True)
    for index, file in enumerate(sorted(homes.glob("*.csv"))):
        table = paired(file, plants / f"gefcom_plant{index // 3 % 3 + 1}.csv")
        if index % 3 == 2:
            table.to_csv(work / "test" / file.name, index=False)
        else:
            table = table[table["timestamp"].str[:10] <= LAST_TRAINING_DAY]
            table.to_csv(work / "train" / file.name, index=False)
            table.iloc[:, :3].to_csv(work / "train-without" / file.name, index=False)


def trained(homes: Path, folder: Path, seed: int, simulate_forecasts: bool) -> Policy:
    if (folder / "model" / "model.json").exists():
        return api.load_model(folder / "model").policy
    dataset = api.collect(
        homes,
        folder / "dataset",
        scenario=api.Scenario.model_validate(TIME_OF_USE),
        episodes=52,
        seed=seed,
        mix=True,
        simulate_forecasts=simulate_forecasts,
        force=True,
    )
    return api.train(dataset, folder / "model", seed=seed).policy


def without_forecasts(site: Site) -> Site:
    history = site.history and site.history.without_columns(FORECAST_COLUMNS)
    return replace(site, series=site.series.without_columns(FORECAST_COLUMNS), history=history)


def weekly_profit(site: Site, policy: Policy) -> Floats:
    """Summed over all repetitions of each week of the data."""
    run = simulate(site, policy)
    lost = run["degradation"] - before_each_step(site, run, "degradation")
    profit = earnings(run) - price_of_degradation(site.plant) * lost
    return np.bincount(site.rows() // (7 * 24), profit)


def shown(estimate: Estimate) -> str:
    return f"{estimate.low:+,.0f} to {estimate.high:+,.0f}"


def print_results(profits: Mapping[str, Floats]) -> None:
    """Each of `profits` is by home and week."""
    names, table = list(profits), np.stack(list(profits.values()), axis=-1)
    by_home, by_week = table.sum(axis=1), table.mean(axis=0)
    homes, weeks = bootstrap(by_home, by_week), bootstrap(by_home.mean(0, keepdims=True), by_week)
    best_rule = max(homes.means[names.index(name)] for name in BASELINES)
    print("| Policy | Lead over the best simple rule |\n|---|---|")
    for name in (name for name in names if name not in BASELINES):
        print(f"| {name} | {homes.means[names.index(name)] - best_rule:,.0f} |")
    print("\n| Policy | Against | Lead | Over homes | Over weeks |\n|---|---|---|---|---|")
    for first, second in PAIRS:
        one, other = (
            unit.difference(names.index(first), names.index(second)) for unit in (homes, weeks)
        )
        print(f"| {first} | {second} | {one.value:+,.0f} | {shown(one)} | {shown(other)} |")


def main(homes: str, plants: str, folder: str, seeds: str = "3") -> None:
    work = Path(folder)
    if not (work / "test").exists():
        write_homes(Path(homes), Path(plants), work)

    def agents(name: str, files: str) -> list[Policy]:
        return [
            trained(work / files, work / f"{name}-{seed}", seed, name == "simulated")
            for seed in range(int(seeds))
        ]

    real, none = agents("real", "train"), agents("none", "train-without")
    simulated = agents("simulated", "train-without")
    scenario = api.Scenario.model_validate(TIME_OF_USE | {"time": {"start": FIRST_TEST_DAY}})
    sites = resolve_homes(work / "test", scenario, 8, ()).sites
    blind = [without_forecasts(site) for site in sites]
    runs: dict[str, tuple[list[Policy], list[Site]]] = {
        **{name: ([rule], sites) for name, rule in BASELINES.items()},
        "MPC without forecasts": ([MPC()], blind),
        "MPC on the forecasts": ([MPC(OwnColumns())], sites),
        "MPC on the corrected forecasts": ([MPC(WeatherForecaster())], sites),
        "ScenarioMPC on the corrected forecasts": ([ScenarioMPC(WeatherForecaster())], sites),
        NONE: (none, blind),
        REAL: (real, sites),
        f"{REAL}, given none": (real, blind),
        SIMULATED: (simulated, sites),
        f"{SIMULATED}, given none": (simulated, blind),
        "Hindsight": ([Hindsight()], sites),
    }
    by_seed = {
        name: np.array([[weekly_profit(site, policy) for site in its] for policy in policies])
        for name, (policies, its) in runs.items()
    }
    print_results({name: profits.mean(axis=0) for name, profits in by_seed.items()})
    gains = (by_seed[REAL] - by_seed[NONE]).sum(axis=2).mean(axis=1)
    print(f"\nThe gain from real forecasts, by seed: {', '.join(f'{one:+.0f}' for one in gains)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
