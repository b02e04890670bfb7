"""`classic` FQI. It is model-free: what an action earns and does is learned from the log.

With σ the state of charge and x the world, Q(σ, x, a) = W(σ, x) + A(σ, x, a), and

    A(σ, x, a)  ←  r + W(σ', x) − W(σ, x)              for each logged (σ, x, a, r, σ')
    W(·, x)     ←  max Q(·, x', a) over a              for each logged (x, x')

Both sides of A's difference share x, so the weather cancels. W is fitted through its slopes in σ,
which ignore offsets, so the iteration needs no discount. Each iteration adds a few trees to W, as
in Tosatto, Pirotta, D'Eramo and Restelli, *Boosted Fitted Q-Iteration*.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from fqi_battery.learning.classic.advantage import (
    Advantage,
    Moves,
    SocRange,
    best_slopes,
    linear_terms,
    values_at,
)
from fqi_battery.learning.classic.policy import DuelingQ
from fqi_battery.learning.classic.transitions import Batch
from fqi_battery.learning.log import Convergence
from fqi_battery.learning.value.regressor import SLOPES, BinnedRows, SlopeTrees
from fqi_battery.runtime.compiled import Floats

TREES_PER_ITERATION = 3
FIRST_RATE, LAST_RATE, RATE_DECAY = 0.7, 0.05, 0.985
"""The learning rate falls by this factor for each hour that the iterations have looked ahead."""


class Sampler(Protocol):
    def draw(self, iteration: int) -> Batch: ...


class Targets(NamedTuple):
    moves: Moves
    slopes: Floats
    """Of W, one step before each transition."""


class ClassicLearner:
    def __init__(self, sampler: Sampler, socs: SocRange, step_hours: float, seed: int) -> None:
        self._sampler, self._socs, self._step_hours, self._seed = sampler, socs, step_hours, seed
        self._q: DuelingQ | None = None

    def sample(self, iteration: int) -> Batch:
        self._rate = max(FIRST_RATE * RATE_DECAY ** (iteration * self._step_hours), LAST_RATE)
        return self._sampler.draw(iteration)

    def bellman_targets(self, batch: Batch, q: DuelingQ | None) -> Targets:
        self._q, socs, logged = q, self._socs, batch.logged
        soc, next_soc, requests = (logged[name].copy() for name in ("soc", "next_soc", "request"))
        slopes = q.value.predict(batch.x) if q else np.zeros((len(soc), SLOPES), np.float32)
        gains = values_at(slopes, socs, next_soc) - values_at(slopes, socs, soc)
        onward = best_slopes(q.advantage.at(batch.steps, slopes, socs)) if q else slopes
        terms, sizes = linear_terms(batch.steps, slopes, socs, soc, requests)
        moves = Moves(
            batch.steps, requests, terms, sizes, logged["weight"], logged["reward"], gains
        )
        return Targets(moves, onward)

    def regress(self, batch: Batch, targets: Targets) -> tuple[DuelingQ, Convergence]:
        value, last = self._q or (SlopeTrees.empty(batch.x.shape[1]), None)
        advantage = Advantage.fit(targets.moves, last, self._rate)
        rows = BinnedRows(batch.earlier_x, np.ones(len(batch.x), np.float32))
        before = value.predict(rows.x)
        fitted, aim = before.copy(), before + advantage.stable_step * (targets.slopes - before)
        for _ in range(TREES_PER_ITERATION):
            value.grow(rows, aim - fitted, self._rate, self._seed)
            value.add_predictions(rows.x, fitted, len(value) - 1, len(value))
        convergence = Convergence.of(before[::5], fitted[::5], targets.slopes[::5])
        return DuelingQ(value, advantage), convergence

    def resume(self, files: Sequence[bytes]) -> DuelingQ:
        return DuelingQ.from_files(files)
