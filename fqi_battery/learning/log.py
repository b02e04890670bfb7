"""The convergence log that both kinds of FQI keep."""

from typing import NamedTuple, Self

import numpy as np

from fqi_battery.compiled import Floats
from fqi_battery.learning.trees import over_all_workers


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
