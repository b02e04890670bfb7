"""The regression inside `value` FQI: W's slopes as a base plan's, plus two corrections.

The first is linear in the plans. It undoes their smooth biases, such as the horizon's end, which
trees could only approach in steps. XGBoost then fits what is left from x. The trees are kept small:
a year of weather is few independent days, and FQI feeds whatever noise they fit back into itself.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import xgboost
from threadpoolctl import ThreadpoolController

from fqi_battery.policies.planning.stage_cost import KNOTS
from fqi_battery.runtime.compiled import Floats, kernel
from fqi_battery.trees.boosters import booster_bytes, booster_from

TREES, BINS = 10, 64
PARAMETERS: dict[str, Any] = {
    "multi_strategy": "multi_output_tree",
    "max_depth": 4,
    "min_child_weight": 500,
    "eta": 0.1,
    "max_bin": BINS,
    "base_score": 0.0,
}
RIDGE = 3e-5
"""As a share of the plans' mean square."""
OUTPUTS = 5
"""The trees' correction is linear between this many even SoCs."""

_SLOPES = KNOTS - 1
_SPREAD = np.array(
    [np.interp(np.linspace(0, OUTPUTS - 1, _SLOPES), range(OUTPUTS), r) for r in np.eye(OUTPUTS)],
    np.float32,
)
_GATHER = np.ascontiguousarray(np.linalg.pinv(_SPREAD))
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
        return _linear(plans, self.weights) + _product(self.booster.inplace_predict(x), _SPREAD)


class Restraint(NamedTuple):
    """For plans with heavy tails. The base is then no regressor, and enters only as it is."""

    weights: Floats
    """Of the rows."""
    prior_rows: float
    """Each coefficient is drawn to 0 as by this many rows."""


class SlopeRegression:
    """Fits new targets to the same rows, which are binned and factorised once."""

    def __init__(self, x: Floats, plans: Floats, restraint: Restraint | None = None) -> None:
        weights = restraint.weights if restraint else None
        self._rows, self._plans = xgboost.QuantileDMatrix(x, weight=weights, max_bin=BINS), plans
        self.base = plans[:, :_SLOPES].copy()
        design = weighted = np.column_stack([plans, np.ones(len(plans))])
        if restraint:
            design[:, :_SLOPES] = 0
            weighted = design * restraint.weights[:, None]
        gram = weighted.T @ design
        penalty = RIDGE * gram.diagonal()[:-1].mean() + 1e-9
        gram[:-1, :-1] += penalty * np.eye(plans.shape[1])
        if restraint:
            gram += restraint.prior_rows * np.eye(len(gram))
        self._solver = np.linalg.solve(gram, weighted.T)
        self._pools = ThreadpoolController()

    def fit(self, targets: Floats) -> tuple[SlopeModel, Floats]:
        """The model, and its slopes at the rows."""
        # Idle BLAS threads spin for a while, which would slow XGBoost's.
        with self._pools.limit(limits=1, user_api="blas"):
            weights = (self._solver @ (targets - self.base)).astype(np.float32)
        linear = _linear(self._plans, weights)
        self._rows.set_label(_product(targets - linear, _GATHER))
        booster = xgboost.Booster(PARAMETERS, [self._rows])
        for tree in range(TREES):
            booster.update(self._rows, tree)
        booster.set_attr(**{_ATTRIBUTE: json.dumps(weights.tolist())})
        model = SlopeModel(weights, booster)
        return model, self.slopes(model)

    def slopes(self, model: SlopeModel) -> Floats:
        trees = _product(model.booster.predict(self._rows), _SPREAD)
        return _linear(self._plans, model.weights) + trees


def _linear(plans: Floats, weights: Floats) -> Floats:
    return plans[:, :_SLOPES] + _product(plans, weights[:-1]) + weights[-1]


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
