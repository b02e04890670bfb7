"""The real-data comparisons: what is trained on what, and tested on what."""

import tomllib
from pathlib import Path
from typing import NamedTuple

from fqi_battery.learning.deep.presets import PRESETS
from fqi_battery.pipeline.settings import merged
from fqi_battery.scenario.files import shipped_folder
from fqi_battery.scenario.settings import Scenario

SEEDS = range(3)
LEVELS = "11-level DQN"
_ELEVEN_LEVELS = {
    "environment": {"actions": 11, "relative_actions": False},
    "deep": {"steps": 1_500_000, "episode_hours": 24, "batch_size": 256, "price_persistence": 0},
}
"""Kwon and Zhu's actions, with the pipeline's discount and learning rate."""
_DISPATCH = {
    "environment": {"relative_prices": False},
    "deep": PRESETS["dispatch"].deep.model_dump(),
}
"""The preset, as changes to the scenario, so that its time features and stacking can be varied."""


class Case(NamedTuple):
    name: str
    pipeline: str
    train_file: Path
    test_file: Path
    train: dict
    """Changes to the pipeline's scenario."""
    test: dict
    """Further changes, for testing."""

    @property
    def table(self) -> dict:
        return tomllib.loads((shipped_folder() / f"{self.pipeline}.toml").read_text("utf-8"))

    def scenario(self, *changes: dict) -> Scenario:
        scenario = self.table["scenario"]
        for change in (self.train, *changes):
            scenario = merged(scenario, change)
        return Scenario(**scenario)


class Run(NamedTuple):
    case: Case
    label: str
    method: str
    seed: int
    changes: dict

    @property
    def stem(self) -> str:
        words = "".join(c if c.isalnum() else " " for c in f"{self.case.name} {self.label}").split()
        return f"{'-'.join(words).lower()}-{self.seed}"


def cases(data: Path, two_signal_days: Path) -> dict[str, Case]:
    ercot = [data / f"prices/ercot_rt_{year}.csv" for year in (2023, 2024)]
    library = [data / "building/ucsd_geisel_2019.csv"] * 2
    earlier = {"time": {"end": "2019-09-12"}}
    later = {"time": {"start": "2019-09-13", "end": None}}
    prices = {"file": data / "prices/dayahead_2024.csv", "column": "de_lu", "match": "calendar"}

    def signal(file: Path) -> dict:
        return {"regulation": {"signal": {"file": file, "column": "fr_signal", "match": "days"}}}

    def regulation(name: str, alpha: float) -> Case:
        train = signal(two_signal_days) | {"ageing": {"depth_k1": alpha}}
        test = signal(data / "regulation/regd_2020-07-22.csv")
        test["time"] = {"step_seconds": 2, "end": "2024-02-29"}
        return Case(name, "regulation", *ercot, train, test)

    by_calendar = {"tariff": {"buy": prices | {"scale": 0.001}}}
    found = [
        regulation("regulation", 4.5e-3),
        regulation("regulation, wear doubled", 9e-3),
        Case("arbitrage", "arbitrage", *ercot, {}, {}),
        Case("load following", "load-following", *library, earlier | by_calendar, later),
        Case(
            "building", "building", *library, earlier | {"forecast": {"method": "vmd-lstm"}}, later
        ),
    ]
    return {case.name: case for case in found}


def learners(case: Case) -> dict[str, tuple[str, dict]]:
    """By label, the method and its changes to the scenario."""

    def dqn(changes: dict, **environment: object) -> tuple[str, dict]:
        return "dqn", merged(changes, {"environment": environment})

    shipped = {"environment": case.table["rivals"][0].get("environment", {})}
    if case.pipeline == "building":
        return {"SAC": ("sac", {}), "DDPG": ("ddpg", {}), "Double DQN": ("ddqn", {})}
    if case.pipeline == "regulation":
        return {
            "DQN, cycle-based": dqn(shipped, wear="cycles"),
            f"{LEVELS}, cycle-based": dqn(_ELEVEN_LEVELS, wear="cycles"),
            f"{LEVELS}, linearised": dqn(_ELEVEN_LEVELS, wear="linear"),
        }
    name, changes, found = "DQN", {}, {}
    if case.pipeline == "load-following":
        name, changes, found = "Source's DQN", _DISPATCH, {"DQN": dqn(shipped)}
    return found | {
        name: dqn(changes, time_features=False, stack=1),
        f"{name}, time": dqn(changes, time_features=True, stack=1),
        f"{name}, stacking": dqn(changes, time_features=False, stack=4),
        f"{name}, time and stacking": dqn(changes, time_features=True, stack=4),
    }


def runs(all_cases: dict[str, Case]) -> list[Run]:
    """Seed by seed, so that an unfinished study is still balanced."""
    return [
        Run(case, label, method, seed, changes)
        for seed in SEEDS
        for case in all_cases.values()
        for label, (method, changes) in ({"`value` FQI": ("value", {})} | learners(case)).items()
    ]
