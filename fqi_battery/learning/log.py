"""A training log's figures: convergence for both kinds of FQI, and trials for a deep method."""

from typing import NamedTuple, Self

import numpy as np

from fqi_battery.runtime.compiled import Floats
from fqi_battery.trees.boosters import over_all_workers


class Convergence(NamedTuple):
    change: float
    residual: float
    mean_value: float

    @classmethod
    def of(cls, before: Floats, fitted: Floats, targets: Floats) -> Self:
        terms = (fitted - before) ** 2, (fitted - targets) ** 2, fitted
        *sums, count = over_all_workers(*(term.sum(dtype=float) for term in terms), fitted.size)
        change, residual, mean = np.array(sums) / count
        return cls(float(np.sqrt(change)), float(np.sqrt(residual)), float(mean))


class Trial(NamedTuple):
    """How the policy does without exploring, on the same training episodes each time."""

    steps: int
    updates: int
    mean_return: float
    """Money per episode over resting, under exact wear."""
    mean_reward: float
    """Per step, of what the network is taught."""
