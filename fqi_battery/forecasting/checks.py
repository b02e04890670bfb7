"""What the files of a fitted forecaster must hold, before compiled code may walk them."""

from functools import partial

import safetensors.numpy

from fqi_battery.forecasting import lstm
from fqi_battery.scenario.settings import Scenario
from fqi_battery.storage.contents import Check, check_array, require
from fqi_battery.trees.checks import check_trees

_BOOSTED_FEATURES, _LSTM_FEATURES = 15, 11


def forecaster_checks(scenario: Scenario) -> list[Check]:
    """For load and for PV, or none."""
    if scenario.forecast.method == "xgboost":
        return [partial(check_trees, features=_BOOSTED_FEATURES)] * 2
    return [_check_lstm] * 2 if scenario.forecast.method == "vmd-lstm" else []


def _check_lstm(content: bytes) -> None:
    tensors, gates = safetensors.numpy.load(content), 4 * lstm.HIDDEN
    check_array("from_input", tensors.pop("from_input"), "f4", (gates, _LSTM_FEATURES))
    check_array("from_hidden", tensors.pop("from_hidden"), "f4", (gates, lstm.HIDDEN))
    check_array("bias", tensors.pop("bias"), "f4", (gates,))
    check_array("readout", tensors.pop("readout"), "f4", (lstm.HIDDEN,))
    require(not tensors, "it has tensors that are not an LSTM's")
