"""A trained model, and its folder: XGBoost's own files beside versioned JSON."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pandas as pd
import xgboost

from fqi_battery.dataset import stored_series
from fqi_battery.dataset.storage import Layout, StoredFile, read_index, store
from fqi_battery.dataset.stored_series import StoredSeries, read_conditions, write_signals
from fqi_battery.errors import InputError
from fqi_battery.learning.classic import ClassicPolicy, QFunction
from fqi_battery.learning.experience import Experience, horizon_caution, listed
from fqi_battery.learning.forecasters import forecaster_boosters, restore_forecaster
from fqi_battery.learning.slopes import SlopeModel
from fqi_battery.learning.value import ValuePolicy
from fqi_battery.policies.rules import Rule
from fqi_battery.scenario.base import Count, Seed, Settings, Years
from fqi_battery.scenario.settings import Scenario
from fqi_battery.scenario.stages import Method
from fqi_battery.series.conditions import Conditions
from fqi_battery.series.forecast import Forecaster
from fqi_battery.simulation.observation import varying_prices
from fqi_battery.simulation.site import Site

LOG_FILE, TREE_FOLDER = "training.csv", "trees"
LAYOUT = Layout("model", "train", "model.json", (LOG_FILE, TREE_FOLDER, stored_series.FOLDER))


class DatasetName(Settings):
    name: str
    sha256: str
    """Of its manifest."""
    rows: Count


class ModelInfo(Settings):
    written_by: str
    method: Method
    iterations: Count
    rows: Count
    seed: Seed
    years: Years
    step_s: Count
    made_up: bool
    homes: tuple[str, ...]
    dataset: DatasetName
    features: tuple[str, ...]


class _Index(Settings):
    format_version: Literal[1] = 1
    info: ModelInfo
    scenario: Scenario
    signals: dict[str, StoredSeries]
    tuned_rule: Rule
    policy_trees: tuple[StoredFile, ...]
    forecast_trees: tuple[StoredFile, ...]
    log: StoredFile
    experience: Experience


@dataclass(frozen=True, eq=False)
class Model:
    folder: Path | None
    """None for a model that lives in memory only."""
    info: ModelInfo
    conditions: Conditions
    policy: ValuePolicy | ClassicPolicy
    forecaster: Forecaster
    tuned_rule: Rule
    log: pd.DataFrame
    experience: Experience

    def cautions(self, sites: Sequence[Site]) -> list[str]:
        """Reasons why a score on these sites may mislead."""
        site = sites[0]
        found = [*self.experience.overlaps(sites), *self.experience.outliers(sites)]
        found += horizon_caution(site, self.info.years)
        if site.series.step_s != self.info.step_s:
            found.append(
                f"Outside what the model saw: it was trained on steps of {self.info.step_s // 60} "
                f"minutes, and these are {site.series.step_s // 60}."
            )
        mine, theirs = self.conditions.scenario, site.conditions.scenario
        series_in_both = mine.sources().keys() & theirs.sources().keys()
        changed = [
            key
            for key in mine.differences(theirs)
            if not key.startswith(("time.", "tariff.currency")) and key not in series_in_both
        ]
        if changed:
            found.append(
                f"Outside what the model saw: the scenario differs in {listed(changed)}. "
                "Collect and train under this scenario for the best result."
            )
        return found


def write_model(model: Model, folder: Path) -> None:
    policy = model.policy
    if isinstance(policy, ValuePolicy):
        boosters = [policy.model.booster]
    else:
        boosters = [one.get_booster() for one in (policy.q.shared, *policy.q.by_action)]

    def write_trees(role: str, boosters: Sequence[xgboost.Booster]) -> tuple[StoredFile, ...]:
        return tuple(
            store(folder, f"{TREE_FOLDER}/{role}-{index:02d}.ubj", bytes(booster.save_raw("ubj")))
            for index, booster in enumerate(boosters)
        )

    index = _Index(
        info=model.info,
        scenario=model.conditions.scenario,
        signals=write_signals(model.conditions, folder),
        tuned_rule=model.tuned_rule,
        policy_trees=write_trees(model.info.method, boosters),
        forecast_trees=write_trees("forecast", forecaster_boosters(model.forecaster)),
        log=store(folder, LOG_FILE, model.log.to_csv(index=False, float_format="%.6g").encode()),
        experience=model.experience,
    )
    store(folder, LAYOUT.marker, index.model_dump_json(indent=1).encode())


def load_model(folder: str | Path) -> Model:
    folder = Path(folder)
    index = read_index(_Index, folder, LAYOUT)
    scenario = index.scenario
    try:
        forecaster = restore_forecaster(
            scenario,
            [xgboost.Booster(model_file=bytearray(f.read(folder))) for f in index.forecast_trees],
        )
        policy = _policy(index, [bytearray(f.read(folder)) for f in index.policy_trees], forecaster)
        conditions = read_conditions(scenario, index.signals, folder)
    except InputError:
        raise
    except (ValueError, TypeError) as error:
        reason = str(error).splitlines()[0]
        raise InputError(
            f"{folder / LAYOUT.marker} does not fit the files beside it ({reason}). "
            "Restore the folder from a copy, or train again."
        ) from None
    log = pd.read_csv(io.BytesIO(index.log.read(folder)))
    return Model(
        folder, index.info, conditions, policy, forecaster, index.tuned_rule, log, index.experience
    )


def _policy(
    index: _Index, trees: Sequence[bytearray], forecaster: Forecaster
) -> ValuePolicy | ClassicPolicy:
    if index.info.method == "value":
        (only,) = trees
        return ValuePolicy(SlopeModel.from_booster(xgboost.Booster(model_file=only)), forecaster)
    shared, rest, *moves = regressors = [xgboost.XGBRegressor() for _ in trees]
    for regressor, content in zip(regressors, trees, strict=True):
        regressor.load_model(content)
    return ClassicPolicy(QFunction(shared, [rest, *moves]), varying_prices(index.scenario))
