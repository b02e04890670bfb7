"""A training log's figures: convergence for both kinds of FQI, and trials for a deep method."""

import io
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from fqi_battery.runtime.compiled import Floats
from fqi_battery.storage.contents import check_array, require
from fqi_battery.trees.boosters import over_all_workers

HOLDOUT_PROFIT = "holdout_profit"
"""The log's last column, if weeks are held out. It is empty in iterations that were not scored."""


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


def check_log(log: pd.DataFrame, figures: Sequence[str]) -> None:
    """A row for each iteration, with these figures."""
    columns = ["iteration", *figures, "seconds"]
    require(list(log) in (columns, [*columns, HOLDOUT_PROFIT]), "the log has other columns")
    require(len(log), "the log is empty")
    for name, column in log.items():
        require(column.dtype.kind in "if", f"{name} is not a column of numbers")
        check_array(str(name), column.to_numpy(float), "f8", gaps=name == HOLDOUT_PROFIT)
    require((log["iteration"] == np.arange(1, len(log) + 1)).all(), "the log skips an iteration")
    require("steps" not in log or (log["steps"] >= 1).all(), "the log has no steps")


def read_log(content: bytes, figures: Sequence[str]) -> pd.DataFrame:
    log = pd.read_csv(io.BytesIO(content))
    check_log(log, figures)
    return log
