"""Training and loading a `value` policy."""

import json
from collections.abc import Sequence
from functools import partial

import numpy as np

from fqi_battery.learning.checkpoints import TrainingLog
from fqi_battery.learning.fqi import fitted_q_iteration
from fqi_battery.learning.method import LearnedPolicy, Stored, Trained, Training
from fqi_battery.learning.value.learner import ValueLearner, ValuePolicy
from fqi_battery.learning.value.market import MarketValuePolicy, MarketWindow, sample_market
from fqi_battery.learning.value.slopes import OUTPUTS, SlopeModel
from fqi_battery.learning.value.windows import TrainingWindow, sample_windows
from fqi_battery.policies.planning.market import trades_fast
from fqi_battery.policies.planning.stage_cost import KNOTS
from fqi_battery.storage.contents import Check, check_array
from fqi_battery.trees.checks import check_trees

ROWS = 100_000
_SLOPES = KNOTS - 1


def train(training: Training) -> Trained:
    pool, options, progress = training.pool, training.options, training.progress
    stored, rows = Stored(pool.conditions.scenario, training.forecaster), options.rows or ROWS
    windows: Sequence[TrainingWindow | MarketWindow]
    if trades_fast(stored.scenario):
        windows = sample_market(training.sites, rows, options.seed, progress)
    else:
        windows = sample_windows(pool, training.forecaster, rows, options.seed, progress)
    log = TrainingLog(training.checkpoint, progress, checks(stored))
    model = fitted_q_iteration(ValueLearner(windows), options.iterations, log)
    rows = sum(len(window.x) for window in windows)
    return Trained(load(model.files(), stored), log.table(), rows, windows[0].feature_names)


def checks(stored: Stored) -> list[Check]:
    """The sizes are those of `features.py` and of `market.View`."""
    features, plans = (18, 4 * _SLOPES + 1) if trades_fast(stored.scenario) else (38, 2 * _SLOPES)
    return [partial(_check_slopes, features=features, plans=plans)]


def load(files: Sequence[bytes], stored: Stored) -> LearnedPolicy:
    model = SlopeModel.from_files(files)
    if trades_fast(stored.scenario):
        return MarketValuePolicy(model)
    return ValuePolicy(model, stored.forecaster)


def _check_slopes(content: bytes, features: int, plans: int) -> None:
    attributes = check_trees(content, features, OUTPUTS).attributes()
    weights = np.array(json.loads(attributes["linear_correction"] or ""), float)
    check_array("linear_correction", weights, "f8", (plans + 1, _SLOPES))
