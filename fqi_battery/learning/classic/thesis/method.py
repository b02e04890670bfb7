"""Training and loading a policy of the literal algorithm."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from fqi_battery.learning.checkpoints import TrainingLog
from fqi_battery.learning.classic.thesis.boosting import HYPERPARAMETERS, Boosting
from fqi_battery.learning.classic.thesis.learner import (
    QFunction,
    Regression,
    ThesisLearner,
    ThesisPolicy,
    refit,
)
from fqi_battery.learning.classic.thesis.sample import Overview, draw_sample
from fqi_battery.learning.fqi import Learner, fitted_q_iteration
from fqi_battery.learning.method import Stored, Trained, Training
from fqi_battery.runtime.compiled import Floats
from fqi_battery.simulation.meter import ACTIONS
from fqi_battery.simulation.observation import state_names, varying_prices
from fqi_battery.storage.contents import Check
from fqi_battery.trees.checks import check_trees

ROWS = 400_000


def train(training: Training) -> Trained:
    scenario, (learner, rows) = training.pool.conditions.scenario, _learner(training)
    file_checks = checks(Stored(scenario, training.forecaster))
    log = TrainingLog(training.checkpoint, training.progress, file_checks)
    q, prices = (
        fitted_q_iteration(learner, training.options.iterations, log),
        varying_prices(scenario),
    )
    return Trained(ThesisPolicy(q, prices), log.table(), rows, state_names(prices))


def checks(stored: Stored) -> list[Check]:
    features = len(state_names(varying_prices(stored.scenario)))
    return [partial(check_trees, features=features)] * (1 + ACTIONS)


def load(files: Sequence[bytes], stored: Stored) -> ThesisPolicy:
    return ThesisPolicy(QFunction.from_files(files), varying_prices(stored.scenario))


def _learner(training: Training) -> tuple[Learner[QFunction, Any, Any], int]:
    """The learner, and how many rows it has."""
    pool, options, rows = training.pool, training.options, training.options.rows or ROWS
    parameters = HYPERPARAMETERS | {"seed": options.seed}
    if training.cluster:
        from fqi_battery.learning.classic.thesis.on_dask import LearnerOnDask

        on_dask = LearnerOnDask(training.cluster, pool, rows, parameters)
        return on_dask, on_dask.overview.rows
    sample = draw_sample(pool, range(len(pool.members)), rows, options.seed, training.progress)
    overview = Overview.of(list(sample.summaries.values()), str(pool))
    regression: Callable[[Floats], Regression] = (
        partial(Boosting, parameters, overview.typical)
        if training.regressor is None
        else partial(refit, training.regressor)
    )
    return ThesisLearner(sample.shaped(overview.credit), regression, ACTIONS), overview.rows
