"""Tree ensembles as flat arrays, for predicting one state at a time inside a kernel.

The thesis's policy needs a dozen predictions at every step of a run, each depending on the last.
Through the libraries' own interfaces, a single home would take minutes.
"""

import json
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import xgboost

from fqi_battery.runtime.compiled import Floats, Ints, Records, inner_kernel
from fqi_battery.trees.boosters import Trees

_NODE = np.dtype([("feature", "i4"), ("left", "i4"), ("right", "i4"), ("number", "f4")])
"""A split goes left below `number`. A leaf has `left` < 0, and `number` is its value."""


class Forests(NamedTuple):
    nodes: Records
    roots: Ints
    first_root: Ints
    """Forest i is the sum of the trees at `roots[first_root[i] : first_root[i + 1]]`."""


def flatten(regressors: Sequence[Any]) -> Forests | None:
    """None unless all are plain XGBoost trees or scikit-learn forests."""
    forests = [list(_trees(regressor)) for regressor in regressors]
    if not all(forests):
        return None
    trees = [tree for forest in forests for tree in forest]
    roots = np.cumsum([0, *map(len, trees)])[:-1]
    for tree, root in zip(trees, roots, strict=True):
        splits = tree["left"] >= 0
        tree["left"][splits] += root
        tree["right"][splits] += root
    return Forests(np.concatenate(trees), roots, np.cumsum([0, *map(len, forests)]))


def _trees(regressor: Any) -> Iterator[Records]:
    from sklearn.ensemble import ExtraTreesRegressor, RandomForestRegressor

    if isinstance(regressor, Trees | xgboost.XGBModel):
        learner = json.loads(regressor.get_booster().save_raw("json"))["learner"]
        booster = learner["gradient_booster"]
        plain = booster["name"] == "gbtree" and "weight_drop" not in booster["model"]
        if plain and learner["objective"]["name"] == "reg:squarederror":
            intercept = float(learner["learner_model_param"]["base_score"].strip("[]"))
            yield _tree([0], [-1], [-1], [intercept])
            keys = ("split_indices", "left_children", "right_children", "split_conditions")
            for tree in booster["model"]["trees"]:
                yield _tree(*(tree[key] for key in keys))
    elif isinstance(regressor, ExtraTreesRegressor | RandomForestRegressor):
        for tree in (estimator.tree_ for estimator in regressor.estimators_):
            # scikit-learn goes left at or below a double: find the first single above that.
            near = tree.threshold.astype(np.float32)
            above = np.where(near > tree.threshold, near, np.nextafter(near, np.float32(np.inf)))
            leaf_values = tree.value[:, 0, 0] / len(regressor.estimators_)
            numbers = np.where(tree.children_left < 0, leaf_values, above)
            yield _tree(tree.feature, tree.children_left, tree.children_right, numbers)


def _tree(*columns: Any) -> Records:
    return np.rec.fromarrays(columns, dtype=_NODE).view(np.ndarray)


@inner_kernel
def predict_one(forests: Forests, index: int, state: Floats) -> float:
    total = 0.0
    for root in forests.roots[forests.first_root[index] : forests.first_root[index + 1]]:
        node = forests.nodes[root]
        while node.left >= 0:
            node = forests.nodes[node.left if state[node.feature] < node.number else node.right]
        total += node.number
    return total
