"""`classic` FQI: Algorithm 1 of Pindaro (2021), after Ernst, Geurts and Wehenkel (2005).

It is model-free: it sees (s, a, r, s') and nothing of how the battery works.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import xgboost
from sklearn.base import clone

from fqi_battery.compiled import Floats, Records, inner_kernel
from fqi_battery.dataset.read import Transitions
from fqi_battery.learning.forest import Forests, flatten, predict_one
from fqi_battery.learning.log import TrainingLog
from fqi_battery.policies.exploring import take_action
from fqi_battery.simulation.episode import Episode, before_each_step
from fqi_battery.simulation.observation import BATTERY_STATE, world_state
from fqi_battery.simulation.site import Site

ROWS = 400_000
PRESETS: dict[str, dict[str, Any]] = {
    "default": {"n_estimators": 20, "max_depth": 6, "min_child_weight": 20, "learning_rate": 0.3},
    "thesis": {
        "n_estimators": 1100,
        "max_depth": 8,
        "colsample_bytree": 0.8,
        "subsample": 0.8,
        "reg_alpha": 0.1,
        "reg_lambda": 0,
    },
}


def preset_regressor(preset: str, seed: int) -> xgboost.XGBRegressor:
    return xgboost.XGBRegressor(**PRESETS[preset], tree_method="hist", random_state=seed)


@dataclass(frozen=True, eq=False)
class QFunction:
    """Q(s, a) = shared(s) + by_action[a](s).

    The weather moves Q far more than any action does. Fitted apart, each action's regressor would
    get that part wrong in its own way, and the errors would choose the action.
    """

    shared: Any
    by_action: Sequence[Any]

    def advantages(self, states: Floats) -> Floats:
        return np.column_stack([regressor.predict(states) for regressor in self.by_action])

    def best(self, states: Floats) -> Floats:
        return self.shared.predict(states) + self.advantages(states).max(axis=1)


def fit_classic(
    sample: Transitions, regressor: Any, iterations: int, log: TrainingLog
) -> QFunction:
    """Undiscounted. Every action from 0 to the highest must be in the sample."""
    states, actions, rewards, next_states, terminated, _ = sample
    taking = [np.flatnonzero(actions == action) for action in range(actions.max() + 1)]
    fitted: Floats = np.zeros(len(rewards))
    onward = fitted
    for _iteration in range(iterations):
        targets = rewards + np.where(terminated, 0.0, onward)
        shared = clone(regressor).fit(states, targets)
        before, fitted = fitted, shared.predict(states)
        by_action = []
        for rows in taking:
            by_action.append(clone(regressor).fit(states[rows], targets[rows] - fitted[rows]))
            fitted[rows] += by_action[-1].predict(states[rows])
        q = QFunction(shared, by_action)
        onward = q.best(next_states)
        log.record(before, fitted, targets)
    return q


@dataclass(frozen=True, eq=False)
class ClassicPolicy:
    q: QFunction
    prices: tuple[str, ...]
    """Those that are in the state."""
    value_label: ClassVar[str] = "Best Q-value, relative to resting ({currency})"

    def play(self, site: Site, episode: Episode) -> None:
        states = self._states(site)
        if self._forests is not None:
            _play(episode, self._forests, states)
            return
        for row in site.rows():
            states[row, : len(BATTERY_STATE)] = [episode.battery[0][n] for n in BATTERY_STATE]
            take_action(episode, int(self.q.advantages(states[row : row + 1]).argmax()))

    def values(self, site: Site, outcomes: Records) -> Floats:
        states = self._states(site)[site.rows()]
        for column, name in enumerate(BATTERY_STATE):
            states[:, column] = before_each_step(site, outcomes, name)
        return site.plant.pack.rated_kwh * self.q.best(states)

    @cached_property
    def _forests(self) -> Forests | None:
        return flatten(self.q.by_action)

    def _states(self, site: Site) -> Floats:
        """A row for each step of a lap, with the battery's columns still to be filled."""
        world = world_state(site.inputs, site.series.local_s, site.plant, self.prices)
        return np.hstack([np.zeros((len(world), len(BATTERY_STATE)), np.float32), world])


@inner_kernel
def _play(episode: Episode, forests: Forests, states: Floats) -> None:
    battery = episode.battery[0]
    for step in range(len(episode.outcomes)):
        state = states[step % len(states)]
        state[0], state[1], state[2] = battery.soc, battery.temp_c, battery.dod
        choice, best = 0, -np.inf
        for action in range(len(forests.first_root) - 1):
            value = predict_one(forests, action, state)
            if value > best:
                choice, best = action, value
        take_action(episode, choice)
