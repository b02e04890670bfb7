"""Training Agent with no other homes: on variations of one home's own readings."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from joblib import delayed

from fqi_battery.dataset.pool import Pool
from fqi_battery.forecasting.methods import fit_forecaster
from fqi_battery.forecasting.own_columns import OwnColumns
from fqi_battery.forecasting.protocol import Forecaster
from fqi_battery.forecasting.typical_day import TypicalDay
from fqi_battery.learning.checkpoints import TrainingLog
from fqi_battery.learning.fqi import fitted_q_iteration
from fqi_battery.learning.method import Trained, Training
from fqi_battery.learning.model import Model
from fqi_battery.learning.train import model_of
from fqi_battery.learning.value.features import DAYS
from fqi_battery.learning.value.homes import FeatureSet, HomeWindow, ValuePolicy
from fqi_battery.learning.value.learner import ValueLearner
from fqi_battery.learning.value.weather import drop_forecasts
from fqi_battery.learning.value.windows import COLD_STARTS, WINDOW_STEPS, drawn_cap, rescale
from fqi_battery.policies.planning.lookahead import Lookahead
from fqi_battery.policies.planning.stage_cost import build_stage_cost
from fqi_battery.runtime.compiled import Floats, Ints
from fqi_battery.runtime.parallel import in_order
from fqi_battery.runtime.progress import Progress, silent
from fqi_battery.scenario.options import TrainOptions
from fqi_battery.series.forecasts import FORECAST_COLUMNS, has_solar_forecast
from fqi_battery.series.timeline import DAY_S, HOUR_S
from fqi_battery.series.window import AHEAD_HOURS
from fqi_battery.sites.site import Site

SHORTEST_WINDOW_DAYS = 2
SIZE_SPREAD, PV_SPREAD = 0.2, 0.2
"""Each window's load and PV are scaled by a log-normal factor, and its PV by a second one."""
MOVED_SHARE, LOAD_WEEKS, PV_DAYS = 0.7, 2, 7
"""In this share of the windows, the load moves by up to so many weeks, and the PV by days."""


class Effort(NamedTuple):
    """How long each model trains."""

    iterations: int = 100
    rows: int = 60_000
    """In each sample."""


class SeveralBatteries(FeatureSet):
    """The features of a model that serves several batteries, and so must tell them apart."""

    def columns(self, lookahead: Lookahead, plan: Floats) -> dict[str, Floats]:
        pack, ones = lookahead.plant.pack, np.ones(len(lookahead.steps))
        return super().columns(lookahead, plan) | {
            "wear_price": ones * lookahead.plant.price / pack.rated_kwh,
            "c_rate": ones * min(pack.max_discharge_kw / pack.rated_kwh, 10.0),
        }


class Variations:
    """The learner's samples. The sites hold one home's series, each with another battery."""

    def __init__(
        self, sites: Sequence[Site], features: FeatureSet, rows: int, may_move: bool
    ) -> None:
        self._sites, self._features, self._may_move = sites, features, may_move
        self._wear = [build_stage_cost(site.plant, site.years).wear for site in sites]
        series = sites[0].series
        self._per_day, self._local_s = DAY_S // series.step_s, series.local_s
        self._ahead = AHEAD_HOURS * HOUR_S // series.step_s
        self._stop = len(series) - self._ahead
        self._steps = min(max(WINDOW_STEPS, 7 * self._per_day), self._stop // 2)
        self._per_sample = max(rows // self._steps, len(sites))
        self.rows = self._per_sample * self._steps

    def draw(self, sample: int) -> list[HomeWindow]:
        numbers = range(sample * self._per_sample, (sample + 1) * self._per_sample)
        parts = in_order(delayed(self._windows)(numbers[part::4]) for part in range(4))
        return [window for part in parts for window in part]

    def _windows(self, numbers: range) -> list[HomeWindow]:
        return [self._window(number) for number in numbers]

    def _window(self, number: int) -> HomeWindow:
        rng, turn = np.random.default_rng(number), number % len(self._sites)
        site, shortest = self._sites[turn], SHORTEST_WINDOW_DAYS * self._per_day
        # Windows may hang over either end, so that the first and last weeks count like the rest.
        place = (number % self._per_sample + rng.random()) / self._per_sample
        first = int(shortest - self._steps + place * (self._stop + self._steps - 2 * shortest))
        first, stop = max(first, 0), min(first + self._steps, self._stop)
        history = 0 if rng.random() < COLD_STARTS else min((DAYS + 1) * self._per_day, first)
        rows = np.arange(first - history, stop + self._ahead)
        columns, local_s = self._varied(rows, rng), self._local_s[rows]
        drop_forecasts(columns, local_s, rng)
        window = site.conditions.window(site.series.step_s, local_s, columns, history)
        steps, wear = np.arange(history, window.stop), self._wear[turn]
        lookahead = Lookahead(window, site.plant, site.years, _plain(site), steps, wear=wear)
        if peak := site.conditions.scenario.tariff.peak:
            lookahead = replace(lookahead, cap=drawn_cap(lookahead, peak, rng))
        inputs = self._features.inputs(lookahead)
        return HomeWindow(inputs, np.ones(len(steps)), lookahead.costs, lookahead.exogenous)

    def _varied(self, rows: Ints, rng: np.random.Generator) -> dict[str, Floats]:
        """Pair the load with the sun and the prices of other days. It keeps its weekday."""
        moves = self._may_move and rng.random() < MOVED_SHARE
        load_days = 7 * moves * rng.integers(-LOAD_WEEKS, LOAD_WEEKS + 1)
        pv_days = moves * rng.integers(-PV_DAYS, PV_DAYS + 1)
        series, columns = self._sites[0].series, {}
        whole_days = len(series) // self._per_day * self._per_day
        for name, values in series.columns.items():
            is_solar = name == "pv_kw" or name in FORECAST_COLUMNS
            days = load_days if name.startswith("load") else pv_days if is_solar else 0
            moved = (rows + days * self._per_day) % whole_days if days else rows
            columns[name] = values[moved].astype(float)
        rescale(columns, *rng.lognormal(0, (SIZE_SPREAD, PV_SPREAD)))
        return columns


def train_for_all(
    sites: Sequence[Site], effort: Effort, may_move: bool, progress: Progress = silent
) -> ValuePolicy:
    """One policy for the batteries of all these sites, which hold the same series.

    `may_move` is whether its load and PV are apart, so that they may be paired with other days.
    """
    features = SeveralBatteries(*_features(sites[0]))
    return _train(sites, features, effort, may_move, progress)[0]


def train_model(site: Site, effort: Effort, may_move: bool, progress: Progress = silent) -> Model:
    """An ordinary model for this site's battery, with its tuned rules."""
    features, options = _features(site), TrainOptions(iterations=effort.iterations)
    policy, log = _train([site], features, effort, may_move, progress)
    forecaster = fit_forecaster([site], options.seed)
    training = Training(Pool(()), [site], forecaster, options, None, None, None, silent)
    policy = replace(policy, forecaster=forecaster)
    return model_of(training, Trained(policy, log.table(), site.steps, features.names()))


def _train(
    sites: Sequence[Site], features: FeatureSet, effort: Effort, may_move: bool, progress: Progress
) -> tuple[ValuePolicy, TrainingLog]:
    learner = ValueLearner(Variations(sites, features, effort.rows, may_move), effort.iterations, 0)
    log = TrainingLog(progress=progress)
    trees = fitted_q_iteration(learner, effort.iterations, log)
    return ValuePolicy(trees, features, _plain(sites[0])), log


def _features(site: Site) -> FeatureSet:
    scenario = site.conditions.scenario
    return FeatureSet.of(scenario, has_solar_forecast(site.series)).for_tariff(scenario)


def _plain(site: Site) -> Forecaster:
    """A forecaster that is fitted to nothing."""
    return OwnColumns() if site.conditions.scenario.forecast.method == "columns" else TypicalDay()
