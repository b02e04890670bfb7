"""Whether an XGBoost file is safe to walk. XGBoost and our kernels trust every index in it."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xgboost

from fqi_battery.runtime.compiled import Ints, Records
from fqi_battery.storage.contents import check_array, require
from fqi_battery.trees import ubjson
from fqi_battery.trees.boosters import booster_from

MOST_DEPTH = 1024
"""XGBoost recurses through a tree."""
_PRUNED = 2**31 - 1
"""The feature of a node that pruning has cut off."""
_CATEGORIES = ("categories", "categories_nodes", "categories_segments", "categories_sizes")
_Json = Mapping[str, Any]


def check_trees(content: bytes, features: int, outputs: int = 1) -> xgboost.Booster:
    """Raise an error unless these are regression trees with so many features and outputs."""
    document = ubjson.loads(content)
    require(document.keys() == {"learner", "version"}, "it is not an XGBoost model")
    require(document["version"] >= [3, 2, 0], "it is from an XGBoost before 3.2")
    learner = document["learner"]
    sizes, ensemble = learner["learner_model_param"], learner["gradient_booster"]
    _require_counts(sizes, num_feature=features, num_target=outputs, num_class=0)
    check_array("base_score", np.array(json.loads(sizes["base_score"]), float), "f8", (outputs,))
    require(learner["objective"]["name"].startswith("reg:"), "its objective is no regression")
    require(learner["feature_names"] == learner["feature_types"] == [], "it names its features")
    if ensemble["name"] == "dart":
        weights, ensemble = np.array(ensemble["weight_drop"], float), ensemble["gbtree"]
        check_array("weight_drop", weights, "f8", (len(ensemble["model"]["trees"]),))
    require(ensemble["name"] == "gbtree", "it holds no trees")
    _check_ensemble(ensemble["model"], features, outputs)
    booster = booster_from(content)
    booster.num_features()  # XGBoost reads its parameters on first use.
    return booster


def _require_counts(parameters: _Json, **counts: int) -> None:
    for name, count in counts.items():
        require(parameters[name] == str(count), f"{name} is {parameters[name]!r}, not {count}")


def _check_ensemble(model: _Json, features: int, outputs: int) -> None:
    trees, parameters = model["trees"], model["gbtree_model_param"]
    count, per_round = len(trees), int(parameters["num_parallel_tree"])
    require(0 < per_round <= count, "it has no whole round of trees")
    _require_counts(parameters, num_trees=count)
    rounds = [*range(0, count, per_round), count]
    require(model["iteration_indptr"] == rounds, "iteration_indptr does not match the trees")
    require(model["tree_info"] == [0] * count, "tree_info does not match the trees")
    require(not any(map(len, model["cats"].values())), "it has categorical features")
    for index, tree in enumerate(trees):
        left, sizes = tree["left_children"], tree["tree_param"]
        require(tree["id"] == index and len(left), f"tree {index} is out of order, or empty")
        require(not any(len(tree[key]) for key in _CATEGORIES), "it has categorical splits")
        pruned = int(np.count_nonzero(tree["split_indices"] == _PRUNED)) if outputs == 1 else 0
        _require_counts(sizes, num_nodes=len(left), num_deleted=pruned)
        _require_counts(sizes, num_feature=features, size_leaf_vector=outputs)
        if outputs > 1:
            # A leaf's right child is its row in `leaf_weights`.
            rows = tree["right_children"][left == -1]
            check_array("right_children", rows, "i4", within=(0, len(rows) - 1))
            check_array("leaf_weights", tree["leaf_weights"], "f4", (len(rows) * outputs,))
    _check_nodes(trees, features, outputs)


def _check_nodes(trees: Sequence[_Json], features: int, outputs: int) -> None:
    """Check the nodes of all trees at once, as a file may hold thousands of trees."""
    sizes = np.array([len(tree["left_children"]) for tree in trees])

    def joined(key: str, dtype: str, width: int = 1, **limits: Any) -> Records:
        parts = [tree[key] for tree in trees]
        require(np.array_equal(list(map(len, parts)), width * sizes), f"{key} has a wrong length")
        check_array(key, values := np.concatenate(parts), dtype, **limits)
        return values

    joined("split_conditions", "f4")
    joined("base_weights", "f4", outputs)
    joined("sum_hessian", "f4")
    joined("loss_changes", "f4", within=(-np.inf, np.inf), gaps=True)
    joined("split_type", "u1", within=(0, 0))
    default_left = joined("default_left", "u1", within=(0, 1))
    feature = joined("split_indices", "i4")
    pruned = (feature == _PRUNED) & (default_left == 1) & (outputs == 1)
    check_array("split_indices", feature[~pruned], "i4", within=(0, features - 1))
    left, right = joined("left_children", "i4"), joined("right_children", "i4")
    require(outputs > 1 or (right[left == -1] == -1).all(), "a leaf has a child")
    _check_links(sizes, left, right, joined("parents", "i4"), pruned)


def _check_links(sizes: Ints, left: Ints, right: Ints, parent: Ints, pruned: Records) -> None:
    """Each node but a root is the child of one split, and leads up to its root."""
    size, root = np.repeat(sizes, sizes), np.repeat(np.cumsum(sizes) - sizes, sizes)
    splits, is_root = np.flatnonzero(left != -1), root == np.arange(len(root))
    are_inside = (left > 0) & (left < size - 1) & (right == left + 1) & ~pruned
    require(are_inside[splits].all(), "a node's children are not nodes of its tree")
    has_parent = (parent >= 0) & (parent < size)
    is_marked_root = np.isin(parent, (-1, _PRUNED)) & ~pruned
    require(np.where(is_root, is_marked_root, has_parent).all(), "a node has no parent")
    children = np.concatenate([(root + side)[splits] for side in (left, right)])
    mentions = np.bincount(children, minlength=len(root))
    require((mentions == ~(is_root | pruned)).all(), "a node is shared, or cannot be reached")
    above = np.where(is_root, root, root + parent)
    require((above[children] == np.tile(splits, 2)).all(), "parents do not match the children")
    for _ in range(MOST_DEPTH.bit_length() - 1):
        above = above[above]
    require((above == root).all(), f"its nodes form a loop, or lie over {MOST_DEPTH} deep")
