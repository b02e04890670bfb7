"""Running the three stages that a pipeline file names."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fqi_battery.dataset import manifest
from fqi_battery.evaluation.policies import AGENT
from fqi_battery.fleet import run as fleets
from fqi_battery.fleet.settings import FleetSettings
from fqi_battery.fleet.signals import load_signals
from fqi_battery.learning import model
from fqi_battery.learning.deep.method import require_extra
from fqi_battery.learning.train import train
from fqi_battery.pipeline.behaviour_policy import collect, policy_identity
from fqi_battery.pipeline.record import Record, Stage
from fqi_battery.pipeline.settings import Rival, find_pipeline, read_pipeline
from fqi_battery.readers.paths import Paths, data_files
from fqi_battery.report import run as reporting
from fqi_battery.report.folder import LAYOUT as REPORT_LAYOUT
from fqi_battery.runtime.cluster import connect
from fqi_battery.runtime.errors import InputError
from fqi_battery.runtime.progress import Progress, silent, warn
from fqi_battery.scenario.files import describes_a_fleet, read_settings
from fqi_battery.scenario.options import DEEP_METHODS, TrainOptions
from fqi_battery.scenario.settings import Scenario
from fqi_battery.sites.homes import TEST_SEEDS
from fqi_battery.sites.loading import resolve_homes
from fqi_battery.storage.layout import Layout
from fqi_battery.storage.output import ExistsError, check_free, digest
from fqi_battery.storage.place import Location, Place


@dataclass(frozen=True)
class Run:
    folder: Location = field(repr=False)
    report: reporting.Report | fleets.FleetReport | None
    """None if that stage was skipped."""


@dataclass(frozen=True)
class _Learner:
    options: TrainOptions
    scenario: Scenario | None
    """None if it is the dataset's."""

    @property
    def marks(self) -> tuple[object, ...]:
        return self.options, self.scenario and self.scenario.environment


def run(
    pipeline: str | Path = "demo",
    out: Location | None = None,
    *,
    train_homes: Paths = (),
    test_homes: Paths = (),
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> Run:
    """Make `dataset`, `model` and `report` in `out`, but skip those whose inputs are unchanged.

    The pipeline's rivals go to `rivals/NAME`. Replacing an outdated stage takes `force`.
    """
    path = find_pipeline(pipeline)
    folder = Place.at(Path("runs", path.stem) if out is None else out)
    if describes_a_fleet(path):
        signals = [*data_files(train_homes), *data_files(test_homes)]
        return _run_fleet(path, folder, signals, force, progress)
    settings, scenarios = read_pipeline(path)
    train_homes, test_homes = train_homes or settings.homes.train, test_homes or settings.homes.test

    collecting = settings.collect.model_dump()
    collecting["policy"], identity = policy_identity(settings.collect.policy, path.parent)
    collect_options = collecting | {"jobs": None, "policy": identity}
    trained_on = _checked(train_homes, scenarios.train)
    dataset = Stage("dataset", manifest.LAYOUT, digest(trained_on, collect_options))
    learners = {AGENT: _Learner(settings.train, None)} | {
        rival.name: _Learner(rival.options, rival.own_scenario(scenarios.train))
        for rival in _usable(settings.rivals)
    }
    models = {
        name: Stage(_model_folder(name), model.LAYOUT, digest(dataset.inputs, *learner.marks))
        for name, learner in learners.items()
    }
    testing = scenarios.test or scenarios.train
    scored = [(name, stage.inputs) for name, stage in models.items()]
    tested_on = _checked(test_homes, testing)
    report = Stage("report", REPORT_LAYOUT, digest(scored, tested_on, settings.report))

    record = Record(folder)
    due = _due([dataset, *models.values(), report], record, force)

    def at(stage: Stage) -> Location:
        return (folder / stage.folder).location

    shared: dict[str, Any] = {"scheduler": scheduler, "force": force, "progress": progress}
    if dataset in due:
        collect(train_homes, at(dataset), scenario=scenarios.train, **collecting, **shared)
        record.note(dataset)
    for name, stage in models.items():
        if stage in due:
            options, scenario = learners[name].options.model_dump(), learners[name].scenario
            if scenario:
                # A dataset brings its own scenario, so this one goes back to the dataset's files.
                options |= {
                    "scenario": scenario,
                    "homes": train_homes,
                    "years": collecting["years"],
                }
            train(None if scenario else at(dataset), at(stage), **options, **shared)
            record.note(stage)
    if report not in due:
        return Run(folder.location, None)
    named = {name: model.load_model(at(stage)) for name, stage in models.items()}
    sites = resolve_homes(test_homes, testing, settings.report.years, TEST_SEEDS).sites
    with connect(scheduler) as cluster:
        options = {"force": force, "progress": progress, "cluster": cluster}
        written = reporting.write_report(
            named, sites, at(report), trace=settings.report.trace, **options
        )
    record.note(report)
    return Run(folder.location, written)


def _run_fleet(path: Path, folder: Place, signals: Paths, force: bool, progress: Progress) -> Run:
    """A fleet's file has one stage."""
    settings = read_settings(FleetSettings, path)
    training, test, *words = load_signals(signals, settings)
    inputs = digest(settings, training.tobytes(), test.tobytes(), words)
    report, record = Stage("report", REPORT_LAYOUT, inputs), Record(folder)
    if not _due([report], record, force):
        return Run(folder.location, None)
    out = (folder / report.folder).location
    written = fleets.fleet(path, out, signals=signals, force=force, progress=progress)
    record.note(report)
    return Run(folder.location, written)


def _model_folder(name: str) -> str:
    return "model" if name == AGENT else f"rivals/{name}"


def _usable(rivals: Sequence[Rival]) -> list[Rival]:
    usable = []
    for rival in rivals:
        try:
            if rival.method in DEEP_METHODS:
                require_extra(rival.method)
        except InputError as error:
            warn([f"The rival {rival.name} is left out. {error}"])
        else:
            usable.append(rival)
    return usable


def _due(stages: Sequence[Stage], record: Record, force: bool) -> list[Stage]:
    due = [stage for stage in stages if not record.is_current(stage)]
    for stage in stages:
        if stage in due:
            _check_free(record.folder / stage.folder, stage.layout, force)
        else:
            which = "" if stage.folder == stage.layout.kind else f" for {stage.folder}"
            logging.getLogger("fqi_battery").info(
                f"Skipped {stage.layout.command}{which}: nothing has changed."
            )
    return due


def _checked(homes: Paths, scenario: Scenario) -> str:
    """A digest of a stage's files and settings. Reading them finds faults before any long work."""
    sources, sites = resolve_homes(homes, scenario, 1, TEST_SEEDS[:1])
    conditions = sites[0].conditions
    files = [(one.name, one.sha256) for one in (*sources, *conditions.series.values())]
    return digest(conditions.scenario.model_dump_json(), files)


def _check_free(folder: Place, stage: Layout, force: bool) -> None:
    try:
        check_free(folder, stage, force)
    except ExistsError:
        raise InputError(
            f"{folder} was made from other inputs, or has been changed since. "
            "Add --force to replace it, or choose another folder with --out."
        ) from None
