"""Gradient-boosted trees whose leaves hold all the slopes of W.

Growing a tree for 20 outputs is slow, and neighbouring slopes say much the same. So XGBoost finds
the splits for a few random mixtures of the residuals, and each leaf then gets the mean residual of
every slope. This is the method of Iosipoi and Vakhrushev, *SketchBoost: Fast Gradient Boosted
Decision Tree for Multioutput Problems*.
"""

import base64
import json
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import xgboost

from fqi_battery.policies.planning.stage_cost import KNOTS
from fqi_battery.runtime.compiled import Floats, Ints, inner_kernel, kernel
from fqi_battery.storage.contents import check_array, require
from fqi_battery.trees.boosters import booster_bytes, booster_from
from fqi_battery.trees.checks import check_trees

SLOPES = KNOTS - 1
DEPTH, BINS, MIXTURES = 6, 64, 2
RIDGE = 50
"""A leaf is drawn towards 0 as if by this many more rows."""
FEATURE_SHARE = 0.3
_BATCH = 64


class CompleteTrees(NamedTuple):
    """Node n has the children 2n + 1 and 2n + 2. Below an early leaf, every row goes left."""

    features: Ints
    thresholds: Floats
    leaves: Floats
    """By tree, leaf and slope."""


class SlopeTrees:
    def __init__(self, booster: xgboost.Booster, trees: CompleteTrees) -> None:
        self.booster, self.trees = booster, trees

    @classmethod
    def empty(cls, features: int) -> Self:
        shape = {"num_feature": features, "num_target": MIXTURES, "base_score": 0}
        return cls(xgboost.Booster(shape), _complete([], np.zeros((0, 2**DEPTH, SLOPES), "f4")))

    @classmethod
    def from_files(cls, files: Sequence[bytes]) -> Self:
        (booster,) = map(booster_from, files)
        leaves = np.frombuffer(base64.b64decode(booster.attr("leaves") or ""), "<f4")
        booster.set_attr(leaves=None)
        return cls(booster, _complete(_nodes(booster), leaves.reshape(-1, 2**DEPTH, SLOPES).copy()))

    def files(self) -> list[bytes]:
        """XGBoost's own file, which carries the leaves as an attribute."""
        self.booster.set_attr(
            leaves=base64.b64encode(self.trees.leaves.astype("<f4").data).decode()
        )
        content = booster_bytes(self.booster)
        self.booster.set_attr(leaves=None)
        return [content]

    def __len__(self) -> int:
        return len(self.trees.leaves)

    def predict(self, x: Floats) -> Floats:
        total = np.zeros((len(x), SLOPES), np.float32)
        self.add_predictions(x, total, 0, len(self))
        return total

    def add_predictions(self, x: Floats, total: Floats, first: int, stop: int) -> None:
        """Add what the trees from `first` up to `stop` predict."""
        _add_predictions(*self.trees, x, total, first, stop)

    def grow(self, rows: "BinnedRows", residuals: Floats, rate: float, seed: int) -> None:
        """Add a tree that takes away this share of the residuals."""
        rng = np.random.default_rng([seed, len(self)])
        is_first = not len(self) and rows.weights.any()
        intercept = np.average(residuals, 0, rows.weights) if is_first else 0.0
        weighted = ((residuals - intercept) * rows.weights[:, None]).astype(np.float32)
        mixed = weighted @ rng.standard_normal((SLOPES, MIXTURES), np.float32)
        if len(self):
            # XGBoost's column sampler heeds the seed only once, so a resumed run would differ.
            self.booster.reset()
        self.booster.set_param(
            {
                "multi_strategy": "multi_output_tree",
                "max_depth": DEPTH,
                "max_bin": BINS,
                "reg_lambda": RIDGE,
                "colsample_bynode": FEATURE_SHARE,
                "seed": int(rng.integers(2**31)),
            }
        )
        gradient = mixed / (mixed.std() + 1e-12)
        hessian = np.repeat(rows.weights[:, None], MIXTURES, axis=1)
        self.booster.boost(rows.binned, len(self), grad=-gradient, hess=hessian)
        tree = _complete(_nodes(self.booster[len(self) :]), np.zeros((1, 2**DEPTH, SLOPES), "f4"))
        means = _leaf_means(
            tree.features[0], tree.thresholds[0], rows.x, weighted, rows.weights, RIDGE
        )
        tree.leaves[0] = intercept + rate * means
        joined: list[Any] = [np.concatenate(pair) for pair in zip(self.trees, tree, strict=True)]
        self.trees = CompleteTrees(*joined)


class BinnedRows:
    """Rows in the form that XGBoost grows trees on. Binning costs as much as ten trees."""

    def __init__(self, x: Floats, weights: Floats) -> None:
        self.x, self.weights = x, weights
        bins = xgboost.QuantileDMatrix(x[:: max(len(x) // 3000, 1)], max_bin=BINS)
        self.binned = xgboost.QuantileDMatrix(x, ref=bins, max_bin=BINS)


def check_file(content: bytes, features: int) -> None:
    check_trees(content, features, MIXTURES)
    trees = SlopeTrees.from_files([content]).trees
    check_array("leaves", trees.leaves, "f4", (len(trees.features), 2**DEPTH, SLOPES))


def _nodes(booster: xgboost.Booster) -> list[dict[str, Any]]:
    return json.loads(booster.save_raw("json"))["learner"]["gradient_booster"]["model"]["trees"]


def _complete(trees: Sequence[dict[str, Any]], leaves: Floats) -> CompleteTrees:
    features = np.zeros((len(trees), 2**DEPTH - 1), np.uint32)
    thresholds = np.full(features.shape, np.inf, np.float32)
    for index, tree in enumerate(trees):
        waiting = [(0, 0)]
        for node, place in waiting:
            if (left := tree["left_children"][node]) >= 0:
                require(place < features.shape[1], f"tree {index} is over {DEPTH} levels deep")
                features[index, place] = tree["split_indices"][node]
                thresholds[index, place] = tree["split_conditions"][node]
                waiting += [(left, 2 * place + 1), (left + 1, 2 * place + 2)]
    return CompleteTrees(features, thresholds, leaves)


@inner_kernel
def _find_leaves(features: Ints, thresholds: Floats, x: Floats, leaves: Ints) -> None:
    """All rows descend one level at a time, so that the processor can overlap their loads."""
    for row in range(len(x)):
        leaves[row] = 0
    for _ in range(int(np.log2(len(features) + 1))):
        for row in range(len(x)):
            node = leaves[row]
            leaves[row] = 2 * node + 1 + (x[row, features[node]] >= thresholds[node])
    for row in range(len(x)):
        leaves[row] -= len(features)


@kernel
def _add_predictions(
    features: Ints,
    thresholds: Floats,
    leaves: Floats,
    x: Floats,
    total: Floats,
    first: int,
    stop: int,
) -> None:
    found = np.empty(_BATCH, np.uint32)
    for start in range(0, len(x), _BATCH):
        rows, sums = x[start : start + _BATCH], total[start : start + _BATCH]
        for tree in range(first, stop):
            _add_tree(features[tree], thresholds[tree], leaves[tree], rows, sums, found)


@inner_kernel
def _add_tree(
    features: Ints, thresholds: Floats, leaves: Floats, x: Floats, total: Floats, found: Ints
) -> None:
    _find_leaves(features, thresholds, x, found)
    for row in range(len(x)):
        leaf = found[row]
        for slope in range(total.shape[1]):
            total[row, slope] += leaves[leaf, slope]


@kernel
def _leaf_means(
    features: Ints, thresholds: Floats, x: Floats, weighted: Floats, weights: Floats, ridge: float
) -> Floats:
    found = np.empty(len(x), np.uint32)
    _find_leaves(features, thresholds, x, found)
    sums, counts = (
        np.zeros((len(features) + 1, weighted.shape[1])),
        np.full((len(features) + 1, 1), ridge),
    )
    for row, leaf in enumerate(found):
        counts[leaf, 0] += weights[row]
        for slope in range(weighted.shape[1]):
            sums[leaf, slope] += weighted[row, slope]
    return sums / counts
