"""Training and loading a `value` policy."""

from collections.abc import Sequence
from functools import partial

from fqi_battery.learning.checkpoints import TrainingLog
from fqi_battery.learning.fqi import fitted_q_iteration
from fqi_battery.learning.method import LearnedPolicy, Stored, Trained, Training
from fqi_battery.learning.value import market, market_features
from fqi_battery.learning.value.format2 import loading as format2
from fqi_battery.learning.value.held_out import PreparedPolicy, prepare
from fqi_battery.learning.value.homes import FeatureSet, ValuePolicy
from fqi_battery.learning.value.learner import ITERATIONS_PER_SAMPLE, Sampler, ValueLearner
from fqi_battery.learning.value.market_windows import MarketSampler
from fqi_battery.learning.value.regressor import SlopeTrees, check_file
from fqi_battery.learning.value.weather import has_forecasts, takes_weather
from fqi_battery.learning.value.windows import WindowSampler
from fqi_battery.policies.planning.market import trades_fast
from fqi_battery.runtime.progress import warn
from fqi_battery.storage.contents import Check

ROWS = 200_000
"""The transitions in each sample."""


def train(training: Training) -> Trained:
    options, scenario = training.options, training.pool.conditions.scenario
    rows, samples = options.rows or ROWS, -(-options.iterations // ITERATIONS_PER_SAMPLE)
    stored, holdout = Stored(scenario, training.forecaster), training.holdout
    sampler: Sampler
    if trades_fast(scenario):
        if training.cluster:
            warn(["In a fast market, value trains here and not on the scheduler's workers."])
        sampler = MarketSampler(training.sites, rows, options.seed, holdout)
        score = holdout.scorer(partial(_policy, stored=stored))
    else:
        features = FeatureSet.of(scenario, has_forecasts(training)).for_tariff(scenario)
        stored = stored._replace(features=features.names(), other_laws=training.other_laws)
        sampler = WindowSampler(training, features, rows, samples)
        prepared = prepare(holdout.weeks, features, training.forecaster, stored.other_laws)
        score = holdout.scorer(partial(PreparedPolicy, prepared))
    log = TrainingLog(training.checkpoint, training.progress, checks(stored), score=score)
    learner = ValueLearner(sampler, options.iterations, options.seed)
    model = fitted_q_iteration(learner, options.iterations, log)
    drawn = min(samples * sampler.rows, training.pool.rows)
    return Trained(_policy(model, stored), log.table(), drawn, _feature_names(stored))


def checks(stored: Stored) -> list[Check]:
    if stored.format_version <= 2:
        return format2.checks(stored)
    return [partial(check_file, features=len(_feature_names(stored)))]


def load(files: Sequence[bytes], stored: Stored) -> LearnedPolicy:
    if stored.format_version <= 2:
        return format2.load(files, stored)
    return _policy(SlopeTrees.from_files(files), stored)


def _feature_names(stored: Stored) -> tuple[str, ...]:
    if trades_fast(stored.scenario):
        return market_features.feature_names()
    return _feature_set(stored).names()


def _feature_set(stored: Stored) -> FeatureSet:
    return FeatureSet.of(stored.scenario, takes_weather(stored.features)).for_tariff(
        stored.scenario
    )


def _policy(model: SlopeTrees, stored: Stored) -> LearnedPolicy:
    if trades_fast(stored.scenario):
        return market.MarketValuePolicy(model)
    return ValuePolicy(model, _feature_set(stored), stored.forecaster, stored.other_laws)
