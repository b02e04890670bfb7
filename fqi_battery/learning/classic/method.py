"""Training and loading a `classic` policy."""

from collections.abc import Sequence
from functools import partial

from fqi_battery.learning.checkpoints import TrainingLog
from fqi_battery.learning.classic import advantage
from fqi_battery.learning.classic.learner import ClassicLearner
from fqi_battery.learning.classic.policy import ClassicPolicy, DuelingQ
from fqi_battery.learning.classic.thesis import method as thesis
from fqi_battery.learning.classic.transitions import TransitionSampler, feature_set
from fqi_battery.learning.fqi import fitted_q_iteration
from fqi_battery.learning.method import LearnedPolicy, Stored, Trained, Training
from fqi_battery.learning.value import regressor
from fqi_battery.simulation.observation import BATTERY_STATE
from fqi_battery.storage.contents import Check


def train(training: Training) -> Trained:
    pool, options, plant = training.pool, training.options, training.sites[0].plant
    if options.preset == "thesis" or training.regressor is not None:
        return thesis.train(training)
    scenario = pool.conditions.scenario
    features = feature_set(scenario)
    sampler = TransitionSampler(pool, options, training.holdout, training.cluster)
    socs = advantage.SocRange(plant.pack.min_soc, plant.pack.max_soc)
    learner = ClassicLearner(sampler, socs, plant.step_hours, options.seed)
    file_checks = checks(Stored(scenario, training.forecaster))
    score = training.holdout.scorer(partial(ClassicPolicy, features=features))
    log = TrainingLog(training.checkpoint, training.progress, file_checks, score=score)
    q = fitted_q_iteration(learner, options.iterations, log)
    drawn = min(options.iterations * sampler.rows, pool.rows)
    return Trained(ClassicPolicy(q, features), log.table(), drawn, features.names())


def checks(stored: Stored) -> list[Check]:
    if _is_literal(stored):
        return thesis.checks(stored)
    features = len(feature_set(stored.scenario).names())
    return [partial(regressor.check_file, features=features), advantage.check_file]


def load(files: Sequence[bytes], stored: Stored) -> LearnedPolicy:
    if _is_literal(stored):
        return thesis.load(files, stored)
    return ClassicPolicy(DuelingQ.from_files(files), feature_set(stored.scenario))


def _is_literal(stored: Stored) -> bool:
    """Only the literal algorithm has the battery's state among its features."""
    return stored.format_version <= 2 or stored.features[: len(BATTERY_STATE)] == BATTERY_STATE
