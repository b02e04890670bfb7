"""The `train` stage: from datasets, or from a scenario and its series, to a model."""

from collections.abc import Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any

import xgboost

from fqi_battery import __version__
from fqi_battery.dataset.checks import check_quickly
from fqi_battery.dataset.pool import Pool
from fqi_battery.dataset.read import Dataset, load_dataset
from fqi_battery.forecasting.methods import fit_forecaster
from fqi_battery.forecasting.protocol import Forecaster
from fqi_battery.forecasting.typical_day import TypicalDay
from fqi_battery.forecasting.weather import WeatherForecaster
from fqi_battery.learning.deep.method import require_extra
from fqi_battery.learning.holdout import Holdout
from fqi_battery.learning.log import HOLDOUT_PROFIT
from fqi_battery.learning.method import Trained, Training
from fqi_battery.learning.model import (
    LAYOUT,
    METHODS,
    DatasetName,
    Model,
    ModelInfo,
    load_model,
    write_model,
)
from fqi_battery.learning.training_range import TrainingRange
from fqi_battery.learning.value.weather import takes_weather
from fqi_battery.policies.planning.market import trades_fast
from fqi_battery.policies.planning.mpc import MPC, ScenarioMPC
from fqi_battery.policies.rules import Rule
from fqi_battery.policies.timer import TimerRule
from fqi_battery.policies.tuning import tune_rule, tune_timer
from fqi_battery.runtime.cluster import connect
from fqi_battery.runtime.errors import InputError
from fqi_battery.runtime.progress import Progress, silent, warn
from fqi_battery.scenario.files import validate
from fqi_battery.scenario.options import DEEP_METHODS, Method, Preset, ReportOptions, TrainOptions
from fqi_battery.scenario.paths import Paths
from fqi_battery.scenario.settings import Scenario
from fqi_battery.simulation.episode import Policy
from fqi_battery.sites.homes import TRAINING_SEEDS
from fqi_battery.sites.loading import load_sites
from fqi_battery.sites.other_laws import other_laws, own_law
from fqi_battery.sites.site import Site
from fqi_battery.storage.output import check_free, digest, produce
from fqi_battery.storage.place import Location, Place
from fqi_battery.storage.work import Work


def train(
    dataset: Sequence[Dataset | Location] | Dataset | Location | None,
    out: Location | None,
    *,
    method: Method = "value",
    iterations: int = 200,
    seed: int = 0,
    rows: int | None = None,
    preset: Preset = "default",
    steps: int | None = None,
    across_laws: bool = False,
    scenario: Scenario | str | Path | None = None,
    homes: Paths = (),
    years: float = 8,
    regressor: Any = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> Model:
    """Run FQI on `rows` rows of one or more datasets; write the model to `out` unless that is None.

    An interrupted run goes on from its last checkpoint when it is called again. The workers of a
    Dask `scheduler` read the rows, if one is given. `classic` runs the thesis's literal algorithm
    with `preset="thesis"` or with any scikit-learn `regressor`. Only XGBoost has a safe file
    format, so other regressors need `out=None`. With `across_laws`, `value` prices wear by all the
    ageing laws that fit the battery, and not by the scenario's alone.

    A deep method takes `steps` steps of the environment instead: at the datasets' sites or, with
    no dataset, at `homes` (synthetic if there are none) under `scenario`, in runs of `years`.
    """
    given: dict[str, Any] = {
        "method": method,
        "iterations": iterations,
        "seed": seed,
        "steps": steps,
    }
    given |= {"rows": rows, "preset": preset, "across_laws": across_laws}
    options = validate(TrainOptions, given, "train")
    _check_together(method, regressor, scheduler, saved=out is not None)
    named = [dataset] if isinstance(dataset, Dataset | Location) else dataset or []
    _check_source(method, bool(named), scenario is not None or bool(homes))
    if method in DEEP_METHODS:
        require_extra(method)
    warn(_unused(options))
    if out is not None:
        check_free(Place.at(out), LAYOUT, force)
    if named or method not in DEEP_METHODS:
        pool = Pool.of([one if isinstance(one, Dataset) else load_dataset(one) for one in named])
        for one in pool.datasets:
            check_quickly(one.place, one.manifest)
        sites, sources = pool.sites(), [one.sha256 for one in pool.datasets]
    else:
        validate(ReportOptions, {"years": years}, "train")
        pool, sites = Pool(()), load_sites(homes, scenario, years, TRAINING_SEEDS)
        sources = _identity(sites)
    if method != "value":
        warn(_unplanned(sites[0].conditions.scenario, method))
    if across_laws:
        _check_laws(sites[0].conditions.scenario)
    if scheduler and method in DEEP_METHODS:
        warn([f"{method} trains online, here and not on the scheduler's workers."])
    with connect(None if method in DEEP_METHODS else scheduler) as cluster:
        pool = pool.absolute() if cluster else pool

        def fit(checkpoint: Place | None) -> Model:
            forecaster = fit_forecaster(sites, options.seed)
            given = pool, sites, forecaster, options, regressor, cluster, checkpoint, progress
            return _fit(Training(*given, Holdout.of(sites)))

        def make(work: Work) -> bytes:
            return write_model(fit(work.notes / "checkpoint.zip"), work.output)

        if out is None:
            return fit(None)
        settings = regressor.get_params() if regressor is not None else None
        produce(Place.at(out), LAYOUT, make, force, digest(sources, options, settings))
    return load_model(out)


def _fit(training: Training) -> Model:
    return model_of(training, METHODS[training.options.method].train(training))


def model_of(training: Training, trained: Trained) -> Model:
    """Tune the rules, and put them beside a trained policy with the record of its training."""
    sites, options, datasets = training.sites, training.options, training.pool.datasets
    policy, log, rows, features = trained
    training.progress("Tuning the rules", 0, 1)
    tuned_rule = tune_rule(sites)
    is_market = sites[0].conditions.scenario.site.kind == "market"
    timer_rule = None if is_market else tune_timer(sites, tuned_rule)
    forecaster = training.forecaster
    if takes_weather(features) and isinstance(forecaster, TypicalDay):
        forecaster = WeatherForecaster()
    baselines = _fitted_baselines(forecaster, tuned_rule, timer_rule)
    holdout = training.holdout.record(baselines) if HOLDOUT_PROFIT in log else None
    training.progress("Tuning the rules", 1, 1)
    named = [
        DatasetName(name=one.place.name, sha256=one.sha256, rows=one.manifest.rows)
        for one in datasets
    ]
    info = ModelInfo(
        written_by=f"fqi-battery {__version__}",
        method=options.method,
        iterations=len(log),
        rows=rows,
        steps=rows if options.method in DEEP_METHODS else None,
        seed=options.seed,
        years=sites[0].years,
        step_s=sites[0].series.step_s,
        made_up=any(one.manifest.made_up for one in datasets) or any(s.synthetic for s in sites),
        homes=tuple(site.name for site in sites),
        dataset=named[0] if named else None,
        more_datasets=tuple(named[1:]),
        features=features,
        other_laws=training.other_laws,
    )
    return Model(
        place=None,
        info=info,
        conditions=sites[0].conditions,
        policy=policy,
        forecaster=training.forecaster,
        tuned_rule=tuned_rule,
        log=log,
        experience=TrainingRange.of(sites),
        timer_rule=timer_rule,
        holdout=holdout,
    )


def _fitted_baselines(
    forecaster: Forecaster, rule: Rule, timer: TimerRule | None
) -> dict[str, Policy]:
    """Those of a report's baselines that need tuning or a forecaster. A market has no timer."""
    mpc = MPC(forecaster)
    if timer is None:
        return {"MPC": mpc}
    scenario_mpc = ScenarioMPC(forecaster)
    return {"TunedRule": rule, "TimerRule": timer, "MPC": mpc, "ScenarioMPC": scenario_mpc}


def _identity(sites: Sequence[Site]) -> list[Any]:
    conditions = sites[0].conditions
    series = (*(site.series for site in sites), *conditions.series.values())
    return [conditions.scenario, sites[0].steps, *((one.name, one.sha256) for one in series)]


def _unplanned(scenario: Scenario, method: str) -> list[str]:
    keys = ("tariff.peak", "tariff.net_metering", "grid.export_only_pv")
    return [
        f"{method} does not see what {key} depends on, so it plans for it poorly or not at all. "
        "It is billed in full. --method value plans for it."
        for key in keys
        if attrgetter(key)(scenario)
    ]


def _unused(options: TrainOptions) -> list[str]:
    is_deep = options.method in DEEP_METHODS
    others, own = (("iterations", "rows"), "steps") if is_deep else (("steps",), "iterations")
    return [
        f"--{name} has no effect on {options.method}, whose budget is --{own}."
        for name in others
        if getattr(options, name) != getattr(TrainOptions(), name)
    ]


def _check_source(method: Method, has_datasets: bool, has_sites: bool) -> None:
    if has_sites and method not in DEEP_METHODS:
        raise InputError(
            f"train: {method} learns from a dataset. Give the scenario and homes to "
            f"`fqi-battery collect`, or choose one of {', '.join(DEEP_METHODS)} with --method."
        )
    if has_sites and has_datasets:
        raise InputError(
            "train: a dataset brings its own scenario and homes. Leave out either the dataset, "
            "or --scenario and --homes."
        )


def _check_laws(scenario: Scenario) -> None:
    if not other_laws(scenario):
        raise InputError(
            f"train: no other ageing law fits the same cell as {own_law(scenario)}. Leave out "
            '--across-laws or, for an LFP cell, collect with preset = "home-lfp" under [battery].'
        )
    if trades_fast(scenario):
        raise InputError(
            "train: --across-laws does not work with real-time prices in a market, a regulation "
            "signal or time.step_seconds. Leave it out."
        )


def _check_together(method: Method, regressor: Any, scheduler: str | None, saved: bool) -> None:
    if regressor is not None and method != "classic":
        raise InputError('train: a regressor is for method="classic". Set that, or leave it out.')
    if saved and not isinstance(regressor, xgboost.XGBRegressor | None):
        raise InputError(
            f"train: {type(regressor).__name__} has no safe file format, so it cannot be saved. "
            "Pass out=None, and hand the returned model to report()."
        )
    if saved and regressor is not None and not _is_regression_trees(regressor):
        raise InputError(
            'train: only trees with a "reg:" objective can be saved. Choose those, or pass '
            "out=None and hand the returned model to report()."
        )
    if scheduler and regressor is not None:
        raise InputError("train: only a preset runs on a scheduler. Leave out one or the other.")


def _is_regression_trees(regressor: xgboost.XGBRegressor) -> bool:
    objective = regressor.objective
    is_regression = not isinstance(objective, str) or objective.startswith("reg:")
    return is_regression and regressor.booster != "gblinear"
