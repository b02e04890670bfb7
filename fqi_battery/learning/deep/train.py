"""From sites to a deep policy and its learning curve."""

from collections.abc import Sequence
from importlib.util import find_spec

import pandas as pd

from fqi_battery.envs.batch import Task
from fqi_battery.envs.design import Design
from fqi_battery.forecasting.protocol import Forecaster
from fqi_battery.learning.deep.policy import DeepPolicy
from fqi_battery.learning.deep.settings import hyperparameters, is_continuous
from fqi_battery.learning.fqi import run_iterations
from fqi_battery.learning.log import Trial
from fqi_battery.runtime.errors import InputError
from fqi_battery.runtime.progress import Progress, warn
from fqi_battery.scenario.options import Method, TrainOptions
from fqi_battery.sites.site import Site
from fqi_battery.storage.place import Place


def require_extra(method: Method) -> None:
    if not (find_spec("stable_baselines3") and find_spec("torch")):
        raise InputError(
            f"The method {method} needs Stable-Baselines3 and PyTorch. "
            "Install them with: pip install '.[deep]'"
        )


def fit_policy(
    sites: Sequence[Site],
    forecaster: Forecaster,
    options: TrainOptions,
    checkpoint: Place | None,
    progress: Progress,
) -> tuple[DeepPolicy, pd.DataFrame]:
    from fqi_battery.learning.deep.learner import DeepLearner

    method, scenario = options.method, sites[0].conditions.scenario
    settings = hyperparameters(method, scenario.deep, options.steps, sites[0].series.step_s)
    design = Design.of(sites, scenario.environment, is_continuous(method))
    task = Task(sites, design, forecaster, settings.episode_hours)
    learner = DeepLearner(method, task, settings, options.seed)
    fit, log = run_iterations(
        learner, learner.iterations, checkpoint, progress, learner.checks(), Trial._fields
    )
    if not log["updates"].iloc[-1]:
        warn([f"{learner.steps:,} steps are too few for one update. Raise --steps."])
    return fit.policy, log
