"""XGBoost boosters: their files, and sums over the processes that train one together."""

from dataclasses import dataclass

import numpy as np
import xgboost
from xgboost import collective

from fqi_battery.runtime.compiled import Floats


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
    """Add up each number over the processes that train together, usually just this one."""
    return collective.allreduce(np.array(sums, np.float64), collective.Op.SUM)
