"""The second stage: from a dataset to a model."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import xgboost

from fqi_battery import __version__
from fqi_battery.dataset.read import Dataset, load_dataset, sites_of, verify
from fqi_battery.dataset.storage import new_folder
from fqi_battery.errors import InputError
from fqi_battery.learning import classic, value
from fqi_battery.learning.classic_sample import sample_transitions
from fqi_battery.learning.experience import Experience
from fqi_battery.learning.forecasters import fit_forecaster
from fqi_battery.learning.log import TrainingLog
from fqi_battery.learning.model import LAYOUT, DatasetName, Model, ModelInfo, write_model
from fqi_battery.learning.stretches import sample_stretches
from fqi_battery.policies.rules import tune_rule
from fqi_battery.progress import Progress, silent
from fqi_battery.scenario.files import validate
from fqi_battery.scenario.stages import Method, Preset, TrainOptions
from fqi_battery.simulation.observation import varying_prices


def train(
    dataset: Dataset | str | Path,
    out: str | Path | None,
    *,
    method: Method = "value",
    iterations: int = 200,
    seed: int = 0,
    rows: int | None = None,
    preset: Preset = "default",
    regressor: Any = None,
    force: bool = False,
    progress: Progress = silent,
) -> Model:
    """Run FQI on `rows` sampled rows, and write the model to `out` unless that is None.

    `classic` takes any scikit-learn `regressor`, or else XGBoost with the `preset`'s
    hyperparameters. Only XGBoost has a safe file format, so other regressors need `out=None`.
    """
    given = {"method": method, "iterations": iterations, "seed": seed}
    options = validate(TrainOptions, given | {"rows": rows, "preset": preset}, "train")
    if regressor is not None and method != "classic":
        raise InputError('train: a regressor is for method="classic". Set that, or leave it out.')
    if out is not None and not isinstance(regressor, xgboost.XGBRegressor | None):
        raise InputError(
            f"train: {type(regressor).__name__} has no safe file format, so it cannot be saved. "
            "Pass out=None, and hand the returned model to report()."
        )
    dataset = dataset if isinstance(dataset, Dataset) else load_dataset(dataset)
    if out is None:
        return _fit(dataset, options, regressor, progress)
    with new_folder(Path(out), LAYOUT, force) as folder:
        model = _fit(dataset, options, regressor, progress)
        write_model(model, folder)
    return replace(model, folder=Path(out))


def _fit(dataset: Dataset, options: TrainOptions, regressor: Any, progress: Progress) -> Model:
    verify(dataset)
    manifest, sites, seed = dataset.manifest, sites_of(dataset), options.seed
    forecaster = fit_forecaster(sites, seed)
    policy: value.ValuePolicy | classic.ClassicPolicy
    if options.method == "value":
        stretches = sample_stretches(
            dataset, forecaster, options.rows or value.ROWS, seed, progress
        )
        rows, names = sum(len(one.x) for one in stretches), stretches[0].feature_names
        log = TrainingLog(options.iterations, progress)
        policy = value.ValuePolicy(value.fit_value(stretches, options.iterations, log), forecaster)
    else:
        sample = sample_transitions(dataset, options.rows or classic.ROWS, seed, progress)
        rows, names = len(sample.actions), dataset.state_names
        if regressor is None:
            regressor = classic.preset_regressor(options.preset, seed)
        log = TrainingLog(options.iterations, progress)
        q = classic.fit_classic(sample, regressor, options.iterations, log)
        policy = classic.ClassicPolicy(q, varying_prices(manifest.scenario))

    progress("Tuning the rule", 0, 1)
    tuned_rule = tune_rule(sites)
    progress("Tuning the rule", 1, 1)
    info = ModelInfo(
        written_by=f"fqi-battery {__version__}",
        method=options.method,
        iterations=options.iterations,
        rows=rows,
        seed=seed,
        years=sites[0].years,
        step_s=manifest.step_s,
        made_up=manifest.made_up,
        homes=tuple(site.name for site in sites),
        dataset=DatasetName(
            name=dataset.folder.resolve().name, sha256=dataset.sha256, rows=manifest.rows
        ),
        features=names,
    )
    experience = Experience.of(sites)
    return Model(
        None, info, dataset.conditions, policy, forecaster, tuned_rule, log.table(), experience
    )
