"""Running the three stages that a pipeline file names."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fqi_battery.dataset import manifest
from fqi_battery.errors import InputError
from fqi_battery.learning import model
from fqi_battery.learning.train import train
from fqi_battery.pipeline.collect import collect, policy_identity
from fqi_battery.pipeline.record import Record
from fqi_battery.pipeline.settings import find_pipeline, read_pipeline
from fqi_battery.progress import Progress, silent
from fqi_battery.report import run as reporting
from fqi_battery.scenario.settings import Scenario
from fqi_battery.series.conditions import load_conditions
from fqi_battery.series.homes import TEST_SEEDS, Paths, load_homes
from fqi_battery.simulation.site import build_sites
from fqi_battery.storage.output import ExistsError, Layout, check_free, digest
from fqi_battery.storage.place import Location, Place

DATASET, MODEL, REPORT = STAGES = (manifest.LAYOUT, model.LAYOUT, reporting.LAYOUT)


@dataclass(frozen=True)
class Run:
    folder: Location
    report: reporting.Report | None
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

    Replacing an outdated stage takes `force`.
    """
    path = find_pipeline(pipeline)
    settings, scenarios = read_pipeline(path)
    folder = Place.at(Path("runs", path.stem) if out is None else out)
    train_homes, test_homes = train_homes or settings.homes.train, test_homes or settings.homes.test

    collecting = settings.collect.model_dump()
    collecting["policy"], identity = policy_identity(settings.collect.policy, path.parent)
    collect_options = collecting | {"jobs": None, "policy": identity}
    inputs = {DATASET: digest(_checked(train_homes, scenarios.train), collect_options)}
    inputs[MODEL] = digest(inputs[DATASET], settings.train)
    tested = _checked(test_homes, scenarios.test or scenarios.train)
    inputs[REPORT] = digest(inputs[MODEL], tested, settings.report)

    record = Record(folder)
    due = [stage for stage in STAGES if not record.is_current(stage, inputs[stage])]
    for stage in STAGES:
        if stage in due:
            _check_free(folder / stage.kind, stage, force)
        else:
            logging.getLogger("fqi_battery").info(f"Skipped {stage.command}: nothing has changed.")

    dataset_folder, model_folder, report_folder = ((folder / s.kind).location for s in STAGES)
    shared: dict[str, Any] = {"scheduler": scheduler, "force": force, "progress": progress}
    if DATASET in due:
        options = collecting | shared
        collect(train_homes, dataset_folder, scenario=scenarios.train, **options)
        record.note(DATASET, inputs[DATASET])
    if MODEL in due:
        options = settings.train.model_dump() | shared
        train(dataset_folder, model_folder, **options)
        record.note(MODEL, inputs[MODEL])
    if REPORT not in due:
        return Run(folder.location, None)
    options = settings.report.model_dump() | shared
    report = reporting.report(
        [model_folder], report_folder, homes=test_homes, scenario=scenarios.test, **options
    )
    record.note(REPORT, inputs[REPORT])
    return Run(folder.location, report)


def _checked(homes: Paths, scenario: Scenario) -> str:
    """A digest of a stage's files and settings. Reading them finds faults before any long work."""
    conditions = load_conditions(scenario)
    sources = load_homes(homes, scenario, TEST_SEEDS[:1])
    build_sites(sources, conditions, years=1)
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
