"""A pipeline file: one whole run, in TOML."""

import re
from pathlib import Path
from typing import Any, NamedTuple, Self

from pydantic import field_validator, model_validator

from fqi_battery.evaluation.policies import AGENT, RESERVED_NAMES
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.base import RelativePath, Settings
from fqi_battery.scenario.files import ScenarioHolder, read_settings, shipped_folder, validate
from fqi_battery.scenario.learning import Environment
from fqi_battery.scenario.options import DEEP_METHODS, CollectOptions, ReportOptions, TrainOptions
from fqi_battery.scenario.settings import Scenario


class Homes(Settings):
    train: tuple[RelativePath, ...] = ()
    test: tuple[RelativePath, ...] = ()


class ExtraModel(TrainOptions):
    """A `[[rivals]]` table: a model trained on the same dataset and scored in the same report."""

    name: str
    environment: Environment = Environment()
    """For a deep method, the keys that differ from the scenario's."""

    @field_validator("name")
    @classmethod
    def _names_a_folder(cls, name: str) -> str:
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}", name):
            raise ValueError("it names a folder. Use up to 40 letters, digits, - and _")
        return name

    @model_validator(mode="after")
    def _environment_applies(self) -> Self:
        if self.environment.model_fields_set and self.method not in DEEP_METHODS:
            raise ValueError(f"{self.method} has no environment. Leave that table out")
        if self.preset != "default" and self.environment.model_fields_set - {"wear"}:
            raise ValueError("a preset sets all of the environment but wear. Leave one out")
        return self

    @property
    def options(self) -> TrainOptions:
        return TrainOptions(**self.model_dump(exclude={"name", "environment"}, exclude_unset=True))

    def own_scenario(self, scenario: Scenario) -> Scenario | None:
        """The scenario with this model's environment, or None if it has none of its own."""
        changes = self.environment.model_dump(exclude_unset=True)
        environment = scenario.environment.model_copy(update=changes)
        return scenario.model_copy(update={"environment": environment}) if changes else None


class Pipeline(ScenarioHolder):
    homes: Homes = Homes()
    test_scenario: dict[str, Any] | None = None
    """Keys that differ for the report, such as other prices or dates."""
    collect: CollectOptions = CollectOptions()
    train: TrainOptions = TrainOptions()
    rivals: tuple[ExtraModel, ...] = ()
    report: ReportOptions = ReportOptions()

    @field_validator("rivals")
    @classmethod
    def _have_their_own_names(cls, models: tuple[ExtraModel, ...]) -> tuple[ExtraModel, ...]:
        taken = {name.lower() for name in (AGENT, *RESERVED_NAMES)}
        for model in models:
            if model.name.lower() in taken:
                raise ValueError(f"another policy of the report is named {model.name}. Rename it")
            taken.add(model.name.lower())
        return models


class Scenarios(NamedTuple):
    train: Scenario
    test: Scenario


def find_pipeline(pipeline: str | Path) -> Path:
    """The path of a pipeline, given as a file or by the name of a shipped one."""
    shipped = {path.stem: path for path in sorted(shipped_folder().glob("*.toml"))}
    path = Path(pipeline) if Path(pipeline).is_file() else shipped.get(str(pipeline))
    if path is None:
        raise InputError(
            f"{pipeline}: there is no such file. Give a pipeline file, "
            f"or the name of a shipped one: {', '.join(shipped)}."
        )
    return path


def read_pipeline(path: Path) -> tuple[Pipeline, Scenarios]:
    pipeline = read_settings(Pipeline, path)
    training = pipeline.training_scenario()
    if pipeline.test_scenario is None:
        return pipeline, Scenarios(training, training)
    inherited = training.model_dump(exclude_unset=True)
    for key, source in training.sources().items():
        section, name = key.split(".")
        inherited[section][name]["file"] = source.file and source.file.resolve()
    table = merged(inherited, pipeline.test_scenario)
    testing = validate(Scenario, table, f"{path}, test_scenario", folder=path.parent)
    return pipeline, Scenarios(training, testing)


def merged(base: Any, changes: Any) -> Any:
    """Apply nested changes to a scenario's table, and drop the keys that they supersede."""
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    origins, steps = {"file", "made_up"}, {"step_minutes", "step_seconds"}
    is_series = base.keys() & {*origins, "column"}
    if changes.keys() & origins:
        # A series inherits scale and the like from a series, but never where it comes from.
        base = {k: v for k, v in base.items() if k not in origins} if is_series else {}
    elif "default" in changes and is_series:
        base = {}
    elif changes.keys() & steps:
        base = {k: v for k, v in base.items() if k not in steps}
    return base | {key: merged(base.get(key), value) for key, value in changes.items()}
