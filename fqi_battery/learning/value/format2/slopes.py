"""W's slopes as those of a base plan, plus a linear correction and one from trees."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import xgboost

from fqi_battery.policies.planning.stage_cost import KNOTS
from fqi_battery.runtime.compiled import Floats, kernel
from fqi_battery.storage.contents import check_array
from fqi_battery.trees.boosters import booster_bytes, booster_from
from fqi_battery.trees.checks import check_trees

OUTPUTS = 5
"""The trees' correction is linear between this many even SoCs."""

_SLOPES = KNOTS - 1
_SPREAD = np.array(
    [np.interp(np.linspace(0, OUTPUTS - 1, _SLOPES), range(OUTPUTS), r) for r in np.eye(OUTPUTS)],
    np.float32,
)
_ATTRIBUTE = "linear_correction"


@dataclass(frozen=True, eq=False)
class SlopeModel:
    weights: Floats
    """A row for each column of the plans, and the intercept."""
    booster: xgboost.Booster
    """Carries the weights as an attribute, so that its file is the whole model."""

    @classmethod
    def from_files(cls, files: Sequence[bytes]) -> Self:
        (booster,) = map(booster_from, files)
        return cls(np.array(json.loads(booster.attr(_ATTRIBUTE) or ""), np.float32), booster)

    def files(self) -> list[bytes]:
        return [booster_bytes(self.booster)]

    def predict(self, x: Floats, plans: Floats) -> Floats:
        linear = plans[:, :_SLOPES] + _product(plans, self.weights[:-1]) + self.weights[-1]
        return linear + _product(self.booster.inplace_predict(x), _SPREAD)


def check_slopes(content: bytes, features: int, plans: int) -> None:
    attributes = check_trees(content, features, OUTPUTS).attributes()
    weights = np.array(json.loads(attributes[_ATTRIBUTE] or ""), float)
    check_array(_ATTRIBUTE, weights, "f8", (plans + 1, _SLOPES))


@kernel
def _product(left: Floats, right: Floats) -> Floats:
    """`left @ right`. BLAS would round a row differently alone than in a batch."""
    result = np.zeros((left.shape[0], right.shape[1]), np.float32)
    for row in range(left.shape[0]):
        for inner in range(right.shape[0]):
            factor = left[row, inner]
            for column in range(right.shape[1]):
                result[row, column] += factor * right[inner, column]
    return result
