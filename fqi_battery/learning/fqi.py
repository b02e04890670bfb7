"""Fitted Q-iteration, after Ernst, Geurts and Wehenkel, *Tree-Based Batch Mode Reinforcement
Learning*. `value` and `classic` both run this loop. Each supplies its three steps as a `Learner`.
"""

from typing import Protocol, TypeVar

from fqi_battery.learning.checkpoints import Fit, Resumable, TrainingLog
from fqi_battery.learning.log import Convergence

_Fit = TypeVar("_Fit", bound=Fit)
_Batch = TypeVar("_Batch")
_Targets = TypeVar("_Targets")


class Learner(Resumable[_Fit], Protocol[_Fit, _Batch, _Targets]):
    def sample(self, iteration: int) -> _Batch:
        """The transitions that this iteration learns from."""

    def bellman_targets(self, batch: _Batch, q: _Fit | None) -> _Targets:
        """The reward, plus what the last fit makes of the next state. At first there is no fit."""

    def regress(self, batch: _Batch, targets: _Targets) -> tuple[_Fit, Convergence]:
        """The next fit, and how far it moved."""


def fitted_q_iteration(
    learner: Learner[_Fit, _Batch, _Targets], iterations: int, log: TrainingLog
) -> _Fit:
    q = log.resume(learner)
    for iteration in range(len(log), iterations):
        batch = learner.sample(iteration)
        targets = learner.bellman_targets(batch, q)
        q, convergence = learner.regress(batch, targets)
        log.add(q, convergence, iterations)
    assert q is not None
    return q
