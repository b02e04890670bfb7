"""Algorithm 1 of Pindaro (2021), after Ernst, Geurts and Wehenkel (2005).

It is model-free: it sees (s, a, r, s') and nothing of how the battery works.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np

from fqi_battery.dataset.read import Transitions
from fqi_battery.learning.log import Convergence
from fqi_battery.policies.exploring import take_action
from fqi_battery.runtime.compiled import Floats, Records, inner_kernel
from fqi_battery.simulation.episode import Episode, before_each_step, present
from fqi_battery.simulation.meter import action_kw
from fqi_battery.simulation.observation import BATTERY_STATE, world_state
from fqi_battery.simulation.step import followed_kw
from fqi_battery.sites.site import Site
from fqi_battery.trees.boosters import Trees, booster_bytes, booster_from
from fqi_battery.trees.forest import Forests, flatten, predict_one

Regression: TypeAlias = Callable[[Floats], tuple[Any, Floats]]
"""From targets for some fixed states, a fitted regressor and its values at those states."""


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

    @classmethod
    def from_files(cls, files: Sequence[bytes]) -> Self:
        shared, rest, *moves = (Trees(booster_from(file)) for file in files)
        return cls(shared, [rest, *moves])

    def files(self) -> list[bytes]:
        return [booster_bytes(one.get_booster()) for one in (self.shared, *self.by_action)]


class ThesisLearner:
    """Undiscounted. `regression` sets one up for some states."""

    def __init__(
        self, sample: Transitions, regression: Callable[[Floats], Regression], actions: int
    ) -> None:
        self._sample = sample
        self._taking = [np.flatnonzero(sample.actions == action) for action in range(actions)]
        self._shared = regression(sample.states)
        self._by_action = [regression(sample.states[rows]) for rows in self._taking]
        self._fitted: Floats = np.zeros(len(sample.rewards))

    def sample(self, iteration: int) -> Transitions:
        return self._sample

    def bellman_targets(self, sample: Transitions, q: QFunction | None) -> Floats:
        onward = q.best(sample.next_states) if q else 0.0
        return sample.rewards + np.where(sample.terminated, 0.0, onward)

    def regress(self, sample: Transitions, targets: Floats) -> tuple[QFunction, Convergence]:
        shared, fitted = self._shared(targets)
        by_action = []
        for rows, regression in zip(self._taking, self._by_action, strict=True):
            regressor, advantages = regression(targets[rows] - fitted[rows])
            fitted[rows] += advantages
            by_action.append(regressor)
        before, self._fitted = self._fitted, fitted
        return QFunction(shared, by_action), Convergence.of(before, fitted, targets)

    def resume(self, files: Sequence[bytes]) -> QFunction:
        q, states = QFunction.from_files(files), self._sample.states
        self._fitted = q.shared.predict(states)
        for rows, regressor in zip(self._taking, q.by_action, strict=True):
            self._fitted[rows] += regressor.predict(states[rows])
        return q


def refit(regressor: Any, states: Floats) -> Regression:
    """For any scikit-learn regressor."""

    def regression(targets: Floats) -> tuple[Any, Floats]:
        from sklearn.base import clone

        fitted = clone(regressor).fit(states, targets)
        return fitted, fitted.predict(states)

    return regression


@dataclass(frozen=True, eq=False)
class ThesisPolicy:
    q: QFunction
    prices: tuple[str, ...]
    """Those that are in the state."""
    value_label: ClassVar[str] = "Best Q-value, relative to resting ({currency})"

    def files(self) -> list[bytes]:
        return self.q.files()

    def play(self, site: Site, episode: Episode) -> None:
        states = self._states(site)
        if self._forests is not None:
            _play(episode, self._forests, states)
            return
        for row in site.rows():
            take_action(episode, self._action(states[row], episode))

    def request_kw(self, site: Site, episode: Episode) -> float:
        state = self._states(site)[(site.steps - 1) % len(site.series)]
        plant, now = episode.plant, present(episode)
        net_kw = followed_kw(now["load_kw"], now["pv_kw"], plant)
        return action_kw(self._action(state, episode), net_kw, plant.pack, plant.grid)

    def values(self, site: Site, outcomes: Records) -> Floats:
        states = self._states(site)[site.rows()]
        for column, name in enumerate(BATTERY_STATE):
            states[:, column] = before_each_step(site, outcomes, name)
        return site.plant.pack.rated_kwh * self.q.best(states)

    @cached_property
    def _forests(self) -> Forests | None:
        return flatten(self.q.by_action)

    def _action(self, state: Floats, episode: Episode) -> int:
        state[: len(BATTERY_STATE)] = [episode.battery[0][name] for name in BATTERY_STATE]
        if self._forests is not None:
            return _best_action(self._forests, state)
        return int(self.q.advantages(state[None]).argmax())

    def _states(self, site: Site) -> Floats:
        """A row for each step of the series, with the battery's columns still to be filled."""
        world = world_state(site.inputs, site.series.local_s, site.plant, self.prices)
        return np.hstack([np.zeros((len(world), len(BATTERY_STATE)), np.float32), world])


@inner_kernel
def _play(episode: Episode, forests: Forests, states: Floats) -> None:
    battery = episode.battery[0]
    for step in range(len(episode.outcomes)):
        state = states[step % len(states)]
        state[0], state[1], state[2] = battery.soc, battery.temp_c, battery.dod
        take_action(episode, _best_action(forests, state))


@inner_kernel
def _best_action(forests: Forests, state: Floats) -> int:
    choice, best = 0, -np.inf
    for action in range(len(forests.first_root) - 1):
        value = predict_one(forests, action, state)
        if value > best:
            choice, best = action, value
    return choice
