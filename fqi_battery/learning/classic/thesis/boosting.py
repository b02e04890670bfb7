"""XGBoost, refitted to new targets on rows that are binned once and may span several processes."""

from typing import Any

import numpy as np
import xgboost

from fqi_battery.runtime.compiled import Floats
from fqi_battery.trees.boosters import Trees, over_all_workers

HYPERPARAMETERS: dict[str, Any] = {
    "n_estimators": 1100,
    "max_depth": 8,
    "colsample_bytree": 0.8,
    "subsample": 0.8,
    "reg_alpha": 0.1,
    "reg_lambda": 0,
}
"""The thesis's."""


class Boosting:
    """The bins come from `typical` states, so that they do not depend on who holds which rows."""

    def __init__(self, parameters: dict[str, Any], typical: Floats, states: Floats) -> None:
        self._parameters = dict(parameters)
        self._trees = self._parameters.pop("n_estimators")
        self._rows = xgboost.QuantileDMatrix(states, ref=xgboost.QuantileDMatrix(typical))

    def __call__(self, targets: Floats) -> tuple[Trees, Floats]:
        """The trees, and their values at the rows."""
        total, count = over_all_workers(targets.sum(dtype=float), len(targets))
        self._rows.set_label(targets)
        # XGBoost's own intercept is rounded on each worker, and so depends on their number.
        intercept = {"base_score": float(np.float32(total / count))}
        booster = xgboost.Booster(self._parameters | intercept, [self._rows])
        for tree in range(self._trees):
            booster.update(self._rows, tree)
        fitted = booster.predict(self._rows)
        return Trees(booster.reset()), fitted
