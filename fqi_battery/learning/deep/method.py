"""Training and loading a deep policy. Only training needs torch."""

from collections.abc import Sequence
from functools import partial
from importlib.util import find_spec

from fqi_battery.envs.batch import Task
from fqi_battery.envs.design import Design
from fqi_battery.learning.checkpoints import TrainingLog
from fqi_battery.learning.deep.policy import DeepPolicy, check_networks
from fqi_battery.learning.deep.presets import set_up
from fqi_battery.learning.deep.settings import hyperparameters, is_continuous
from fqi_battery.learning.log import Trial
from fqi_battery.learning.method import Stored, Trained, Training
from fqi_battery.runtime.errors import InputError
from fqi_battery.runtime.progress import warn
from fqi_battery.scenario.options import Method
from fqi_battery.storage.contents import Check


def require_extra(method: Method) -> None:
    if not (find_spec("stable_baselines3") and find_spec("torch")):
        raise InputError(
            f"The method {method} needs Stable-Baselines3 and PyTorch. "
            "Install them with: pip install '.[deep]'"
        )


def train(training: Training) -> Trained:
    from fqi_battery.learning.deep.learner import DeepLearner

    sites, options = training.sites, training.options
    method, scenario = options.method, sites[0].conditions.scenario
    environment, deep = set_up(scenario, options.preset)
    settings = hyperparameters(method, deep, options.steps, sites[0].series.step_s)
    design = Design.of(sites, environment, is_continuous(method))
    task = Task(sites, design, training.forecaster, settings.episode_hours)
    learner = DeepLearner(method, task, settings, options.seed)
    log = TrainingLog(training.checkpoint, training.progress, learner.checks(), Trial._fields)
    log.resume(learner)
    while len(log) < learner.iterations:
        log.add(*learner.iterate(), learner.iterations)
    if not log.table()["updates"].iloc[-1]:
        warn([f"{learner.steps:,} steps are too few for one update. Raise --steps."])
    return Trained(learner.kept, log.table(), learner.steps, design.names)


def checks(stored: Stored) -> list[Check]:
    assert stored.design
    return [partial(check_networks, design=stored.design)]


def load(files: Sequence[bytes], stored: Stored) -> DeepPolicy:
    assert stored.design
    return DeepPolicy.from_files(files, stored.design, stored.forecaster)
