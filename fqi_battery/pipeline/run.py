"""Running the three stages that a pipeline file names."""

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
from fqi_battery.pipeline.record import RunRecord, Stage
from fqi_battery.pipeline.settings import ExtraModel, find_pipeline, read_pipeline
from fqi_battery.report.contents import Report
from fqi_battery.report.folder import LAYOUT as REPORT_LAYOUT
from fqi_battery.report.run import write_report
from fqi_battery.runtime.errors import InputError
from fqi_battery.runtime.progress import Progress, inform, silent, warn
from fqi_battery.scenario.files import describes_a_fleet, read_settings
from fqi_battery.scenario.options import DEEP_METHODS
from fqi_battery.scenario.paths import Paths, data_files
from fqi_battery.scenario.settings import Scenario
from fqi_battery.sites.homes import TEST_SEEDS
from fqi_battery.sites.loading import resolve_homes
from fqi_battery.storage.output import ExistsError, check_free, digest
from fqi_battery.storage.place import Location, Place


@dataclass(frozen=True)
class Run:
    folder: Location = field(repr=False)
    report: Report | fleets.FleetReport | None
    """None if that stage was skipped."""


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

    Further models go to `rivals/NAME`. Replacing an outdated stage takes `force`.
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
    trained_on = _inputs_digest(train_homes, scenarios.train)
    dataset = Stage("dataset", manifest.LAYOUT, digest(trained_on, collect_options))
    agent = ExtraModel(name=AGENT, **settings.train.model_dump(exclude_unset=True))
    learners = {one.name: one for one in (agent, *filter(_is_installed, settings.rivals))}
    models = {
        name: _model_stage(learner, dataset, scenarios.train) for name, learner in learners.items()
    }
    scored = [(name, stage.inputs) for name, stage in models.items()]
    tested_on = _inputs_digest(test_homes, scenarios.test)
    report = Stage("report", REPORT_LAYOUT, digest(scored, tested_on, settings.report))

    record = RunRecord(folder)
    due = _due([dataset, *models.values(), report], record, force)

    def at(stage: Stage) -> Location:
        return (folder / stage.folder).location

    shared: dict[str, Any] = {"scheduler": scheduler, "force": force, "progress": progress}
    if dataset in due:
        collect(train_homes, at(dataset), scenario=scenarios.train, **collecting, **shared)
        record.note(dataset)
    for name, stage in models.items():
        if stage in due:
            options = learners[name].options.model_dump()
            if scenario := learners[name].own_scenario(scenarios.train):
                # A dataset brings its own scenario, so this one goes back to the dataset's files.
                options.update(scenario=scenario, homes=train_homes, years=settings.collect.years)
            train(None if scenario else at(dataset), at(stage), **options, **shared)
            record.note(stage)
    if report not in due:
        return Run(folder.location, None)
    named = {name: model.load_model(at(stage)) for name, stage in models.items()}
    sites = resolve_homes(test_homes, scenarios.test, settings.report.years, TEST_SEEDS).sites
    written = write_report(named, sites, at(report), trace=settings.report.trace, **shared)
    record.note(report)
    return Run(folder.location, written)


def _run_fleet(path: Path, folder: Place, signals: Paths, force: bool, progress: Progress) -> Run:
    """Run a fleet's file, whose only stage is the report."""
    settings = read_settings(FleetSettings, path)
    training, test, origin, *rest = load_signals(signals, settings)
    # Stored run records hold a digest of the earlier wording.
    origin = origin.replace("two synthetic days", "two made-up days")
    inputs = digest(settings, training.tobytes(), test.tobytes(), [origin, *rest])
    report, record = Stage("report", REPORT_LAYOUT, inputs), RunRecord(folder)
    if not _due([report], record, force):
        return Run(folder.location, None)
    out = (folder / report.folder).location
    written = fleets.fleet(path, out, signals=signals, force=force, progress=progress)
    record.note(report)
    return Run(folder.location, written)


def _model_stage(learner: ExtraModel, dataset: Stage, scenario: Scenario) -> Stage:
    own = learner.own_scenario(scenario)
    inputs = digest(dataset.inputs, learner.options, own and own.environment)
    folder = "model" if learner.name == AGENT else f"rivals/{learner.name}"
    return Stage(folder, model.LAYOUT, inputs)


def _is_installed(learner: ExtraModel) -> bool:
    try:
        if learner.method in DEEP_METHODS:
            require_extra(learner.method)
    except InputError as error:
        warn([f"The model {learner.name} is left out. {error}"])
        return False
    return True


def _due(stages: Sequence[Stage], record: RunRecord, force: bool) -> list[Stage]:
    """The stages that must run. Refuses before any work if one may not replace its output."""
    due = [stage for stage in stages if not record.is_current(stage)]
    for stage in stages:
        if stage not in due:
            which = "" if stage.folder == stage.layout.kind else f" for {stage.folder}"
            inform(f"Skipped {stage.layout.command}{which}: nothing has changed.")
            continue
        try:
            check_free(record.folder / stage.folder, stage.layout, force)
        except ExistsError:
            raise InputError(
                f"{record.folder / stage.folder} was made from other inputs, or has been changed "
                "since. Add --force to replace it, or choose another folder with --out."
            ) from None
    return due


def _inputs_digest(homes: Paths, scenario: Scenario) -> str:
    """A digest of a stage's files and settings. Reading them finds faults before any long work."""
    sources, sites = resolve_homes(homes, scenario, 1, TEST_SEEDS[:1])
    conditions = sites[0].conditions
    files = [(one.name, one.sha256) for one in (*sources, *conditions.series.values())]
    return digest(conditions.scenario.model_dump_json(), files)
