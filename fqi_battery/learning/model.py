"""A trained model, and its folder: XGBoost's own files or safetensors, beside versioned JSON."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import pandas as pd
from pydantic import Field, model_validator

from fqi_battery.battery.ageing.measured import FITS
from fqi_battery.dataset import stored_series
from fqi_battery.dataset.stored_series import (
    StepSeconds,
    StoredSeries,
    read_conditions,
    write_signals,
)
from fqi_battery.envs.design import Design
from fqi_battery.forecasting.checks import forecaster_checks
from fqi_battery.forecasting.methods import forecaster_files, restore_forecaster
from fqi_battery.forecasting.protocol import Forecaster
from fqi_battery.learning import method
from fqi_battery.learning.classic import method as classic
from fqi_battery.learning.deep import method as deep
from fqi_battery.learning.deep.policy import DeepPolicy
from fqi_battery.learning.holdout import HoldoutRecord
from fqi_battery.learning.log import Convergence, Trial, read_log
from fqi_battery.learning.training_range import TrainingRange, horizon_caution, listed
from fqi_battery.learning.value import method as value
from fqi_battery.policies.rules import Rule
from fqi_battery.policies.timer import TimerRule
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.base import Count, Seed, Settings, Years
from fqi_battery.scenario.options import DEEP_METHODS, Method
from fqi_battery.scenario.settings import Scenario
from fqi_battery.sites.conditions import Conditions
from fqi_battery.sites.site import Site
from fqi_battery.storage.contents import Check, parsing, require
from fqi_battery.storage.index import StoredFile, find, index_bytes, parse_index, store
from fqi_battery.storage.layout import Layout
from fqi_battery.storage.place import Location, Place

LOG_FILE, TREE_FOLDER, WEIGHT_FOLDER = "training.csv", "trees", "weights"
LAYOUT = Layout(
    "model",
    "train",
    "model.json",
    (
        r"training\.csv",
        rf"{TREE_FOLDER}/\w+-\d+\.(ubj|safetensors)",
        rf"{WEIGHT_FOLDER}/\w+\.safetensors",
        rf"{stored_series.FOLDER}/[\w.-]+\.arrow",
    ),
    notes=r"checkpoint\.zip",
)
METHODS: dict[str, method.Method] = {"value": value, "classic": classic} | dict.fromkeys(
    DEEP_METHODS, deep
)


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
    """Transitions that were learned from."""
    steps: Count | None = None
    """Of the environment, for a deep method."""
    seed: Seed
    years: Years
    step_s: StepSeconds
    made_up: bool
    homes: tuple[str, ...]
    dataset: DatasetName | None
    more_datasets: tuple[DatasetName, ...] = ()
    features: tuple[str, ...]
    other_laws: tuple[str, ...] = Field(default=(), exclude_if=lambda laws: not laws)
    """If it was trained across ageing laws, those besides the scenario's own."""


class _Index(Settings):
    format_version: Literal[1, 2, 3] = method.FORMAT_VERSION
    info: ModelInfo
    scenario: Scenario
    signals: dict[str, StoredSeries]
    tuned_rule: Rule
    timer_rule: TimerRule | None = None
    policy_trees: tuple[StoredFile, ...]
    design: Design | None = None
    weights: tuple[StoredFile, ...] = ()
    forecast_trees: tuple[StoredFile, ...]
    log: StoredFile
    experience: TrainingRange
    holdout: HoldoutRecord | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for key, rule in (("tuned_rule", self.tuned_rule), ("timer_rule", self.timer_rule)):
            in_range = rule is None or rule.is_in_range()
            require(in_range, f"{key} is outside the range of the SoC, or of the day")
        is_deep = self.info.method in DEEP_METHODS
        require(is_deep == (self.design is not None), "a design goes with a deep method only")
        laws = self.info.other_laws
        require(len(FITS.keys() & laws) == len(laws), "other_laws must name each known law once")
        stored_series.require_named(self.scenario, self.signals)
        return self


@dataclass(frozen=True, eq=False)
class Model:
    place: Place | None
    """None for a model that lives in memory only."""
    info: ModelInfo
    conditions: Conditions
    policy: method.LearnedPolicy
    forecaster: Forecaster
    tuned_rule: Rule
    log: pd.DataFrame
    experience: TrainingRange
    sha256: str | None = None
    """Of model.json, which holds every other file's."""
    format_version: Literal[1, 2, 3] = method.FORMAT_VERSION
    timer_rule: TimerRule | None = None
    """None for a market, and in formats 1 and 2."""
    holdout: HoldoutRecord | None = None
    """None if training held out no weeks."""

    @property
    def folder(self) -> Location | None:
        """A path, or a URL as text."""
        return self.place.location if self.place else None

    def cautions(self, sites: Sequence[Site]) -> list[str]:
        """Reasons why a score on these sites may mislead."""
        site = sites[0]
        found = [*self.experience.overlaps(sites), *self.experience.outliers(sites)]
        found += horizon_caution(site, self.info.years)
        if site.series.step_s != self.info.step_s:
            trained, these = map(_step_length, (self.info.step_s, site.series.step_s))
            found.append(
                f"Outside what the model saw: it was trained on steps of {trained}, and these are "
                f"{these}."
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


def _step_length(step_s: int) -> str:
    return f"{step_s // 60} minutes" if step_s > 60 else f"{step_s} s"


def write_model(model: Model, folder: Place) -> bytes:
    """All its files but model.json, which is returned."""

    def write_trees(role: str, ending: str, files: Sequence[bytes]) -> tuple[StoredFile, ...]:
        return tuple(
            store(folder, f"{TREE_FOLDER}/{role}-{index:02d}.{ending}", content)
            for index, content in enumerate(files)
        )

    name, files = model.info.method, model.policy.files()
    design = model.policy.design if isinstance(model.policy, DeepPolicy) else None
    weights, trees = (files, []) if design else ([], files)
    index = _Index(
        format_version=model.format_version,
        info=model.info,
        scenario=model.conditions.scenario,
        signals=write_signals(model.conditions, folder),
        tuned_rule=model.tuned_rule,
        timer_rule=model.timer_rule,
        policy_trees=write_trees(name, "ubj", trees),
        design=design,
        weights=tuple(store(folder, f"{WEIGHT_FOLDER}/{name}.safetensors", one) for one in weights),
        forecast_trees=write_trees("forecast", *forecaster_files(model.forecaster)),
        log=store(folder, LOG_FILE, model.log.to_csv(index=False, float_format="%.6g").encode()),
        experience=model.experience,
        holdout=model.holdout,
    )
    return index_bytes(index)


def load_model(folder: Location) -> Model:
    """Open the model in a folder or at a URL."""
    found = find(Place.at(folder), LAYOUT)
    place, index = found.folder, parse_index(_Index, found, LAYOUT)
    scenario, design = index.scenario, index.design
    forecasts = _read(place, index.forecast_trees, forecaster_checks(scenario))
    forecaster = restore_forecaster(scenario, forecasts)
    learned_by = METHODS[index.info.method]
    features, laws = index.info.features, index.info.other_laws
    stored = method.Stored(scenario, forecaster, design, features, index.format_version, laws)
    files = _read(place, index.weights if design else index.policy_trees, learned_by.checks(stored))
    text = index.log.read(place)
    with parsing(place / index.log.path):
        log = read_log(text, (Trial if design else Convergence)._fields)
    return Model(
        place=place,
        info=index.info,
        conditions=read_conditions(scenario, index.signals, place),
        policy=learned_by.load(files, stored),
        forecaster=forecaster,
        tuned_rule=index.tuned_rule,
        timer_rule=index.timer_rule,
        log=log,
        experience=index.experience,
        holdout=index.holdout,
        sha256=found.sha256,
        format_version=index.format_version,
    )


def _read(folder: Place, files: Sequence[StoredFile], checks: Sequence[Check]) -> list[bytes]:
    """The files' contents, if each passes its check."""
    if len(files) != len(checks):
        raise InputError(
            f"{folder / LAYOUT.marker} does not fit the files beside it (it lists {len(files)} "
            f"where it needs {len(checks)}). Restore the folder from a copy, or train again."
        )
    contents = [file.read(folder) for file in files]
    for file, content, check in zip(files, contents, checks, strict=True):
        with parsing(folder / file.path):
            check(content)
    return contents
