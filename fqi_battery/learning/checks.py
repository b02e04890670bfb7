"""What each file of a model or a checkpoint must hold, before compiled code may walk it."""

import io
import json
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd
import safetensors.numpy

from fqi_battery.envs.design import Design
from fqi_battery.forecasting import lstm
from fqi_battery.learning.value import slopes
from fqi_battery.policies.planning.market import trades_fast
from fqi_battery.policies.planning.stage_cost import KNOTS
from fqi_battery.scenario.options import Method
from fqi_battery.scenario.settings import Scenario
from fqi_battery.simulation.meter import ACTIONS
from fqi_battery.simulation.observation import state_names, varying_prices
from fqi_battery.storage.contents import check_array, require
from fqi_battery.trees.checks import check_trees

Check: TypeAlias = Callable[[bytes], object]
"""Raises an error unless a file's content is fit for use."""

_SLOPES = KNOTS - 1
_BOOSTED_FEATURES, _LSTM_FEATURES = 15, 11
MOST_LAYERS, MOST_WIDTH = 9, 2048
"""What a scenario's `deep.layers` allows, and the output layer."""


def tree_policy_checks(method: Method, scenario: Scenario) -> list[Check]:
    """One for each file. `value`'s sizes are those of `features.py` and `market_value.View`."""
    if method == "value":
        features, plans = (18, 4 * _SLOPES + 1) if trades_fast(scenario) else (38, 2 * _SLOPES)
        return [partial(_check_slopes, features=features, plans=plans)]
    features = len(state_names(varying_prices(scenario)))
    return [partial(check_trees, features=features)] * (1 + ACTIONS)


def forecaster_checks(scenario: Scenario) -> list[Check]:
    """For load and for PV, or none."""
    if scenario.forecast.method == "xgboost":
        return [partial(check_trees, features=_BOOSTED_FEATURES)] * 2
    return [_check_lstm] * 2 if scenario.forecast.method == "vmd-lstm" else []


def _check_slopes(content: bytes, features: int, plans: int) -> None:
    attributes = check_trees(content, features, slopes.OUTPUTS).attributes()
    weights = np.array(json.loads(attributes["linear_correction"] or ""), float)
    check_array("linear_correction", weights, "f8", (plans + 1, _SLOPES))


def _check_lstm(content: bytes) -> None:
    tensors, gates = safetensors.numpy.load(content), 4 * lstm.HIDDEN
    check_array("from_input", tensors.pop("from_input"), "f4", (gates, _LSTM_FEATURES))
    check_array("from_hidden", tensors.pop("from_hidden"), "f4", (gates, lstm.HIDDEN))
    check_array("bias", tensors.pop("bias"), "f4", (gates,))
    check_array("readout", tensors.pop("readout"), "f4", (lstm.HIDDEN,))
    require(not tensors, "it has tensors that are not an LSTM's")


def check_networks(content: bytes, design: Design) -> None:
    tensors, seen = safetensors.numpy.load(content), len(design.names)
    check_array("money_per_kwh", tensors.pop("money_per_kwh"), "f8", (1,))
    ends = {"actor": (seen, design.environment.actions)}
    if design.continuous:
        ends = {"actor": (seen, 1), "critic": (seen + 1, 1)}
    for network, (inputs, outputs) in ends.items():
        width, layers = inputs, sum(key.startswith(f"{network}.") for key in tensors) // 2
        require(0 < layers <= MOST_LAYERS, f"the {network} has {layers} layers")
        sizes = (
            tensors[f"{network}.0.weight"].shape[1:],
            tensors[f"{network}.{layers - 1}.bias"].shape,
        )
        require(sizes == ((inputs,), (outputs,)), "it is for other observations or actions")
        for index in range(layers):
            weight, bias = f"{network}.{index}.weight", f"{network}.{index}.bias"
            before, width = width, tensors[bias].size
            require(0 < width <= MOST_WIDTH, f"{bias} has {width} units")
            check_array(weight, tensors.pop(weight), "f4", (width, before))
            check_array(bias, tensors.pop(bias), "f4", (width,))
    require(not tensors, "it has tensors that belong to no layer")


def check_log(log: pd.DataFrame, figures: Sequence[str]) -> None:
    """A row for each iteration, with these figures."""
    require(list(log) == ["iteration", *figures, "seconds"], "the log has other columns")
    require(len(log), "the log is empty")
    for name, column in log.items():
        require(column.dtype.kind in "if", f"{name} is not a column of numbers")
        check_array(str(name), column.to_numpy(float), "f8")
    require((log["iteration"] == np.arange(1, len(log) + 1)).all(), "the log skips an iteration")
    require("steps" not in log or (log["steps"] >= 1).all(), "the log has no steps")


def read_log(content: bytes, figures: Sequence[str]) -> pd.DataFrame:
    log = pd.read_csv(io.BytesIO(content))
    check_log(log, figures)
    return log
