"""XGBoost, refitted to new targets on rows that are binned once and may span several processes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xgboost
from xgboost import collective

from fqi_battery.compiled import Floats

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


@dataclass(frozen=True, eq=False)
class Trees:
    """A booster that predicts as a scikit-learn regressor does."""

    booster: xgboost.Booster

    def predict(self, states: Floats) -> Floats:
        return self.booster.inplace_predict(states)

    def get_booster(self) -> xgboost.Booster:
        return self.booster


def booster_bytes(booster: xgboost.Booster) -> bytes:
    return bytes(booster.save_raw("ubj"))


def booster_from(content: bytes) -> xgboost.Booster:
    return xgboost.Booster(model_file=bytearray(content))


def over_all_workers(*sums: float) -> Floats:
    """Each added up over the processes that train together, which is usually just this one."""
    return collective.allreduce(np.array(sums, np.float64), collective.Op.SUM)


class Boosting:
    """The bins come from `typical` states, so that they do not depend on who holds which rows."""

    def __init__(self, preset: str, seed: int, typical: Floats, states: Floats) -> None:
        self._parameters = PRESETS[preset] | {"seed": seed}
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
