"""A site's series as one record for each step, which is the form that kernels take."""

from collections.abc import Mapping

import numpy as np

from fqi_battery.runtime.compiled import Floats, Records

INPUTS = np.dtype(
    [(name, "f8") for name in ("load_kw", "pv_kw", "buy", "sell", "ambient_c", "fr_signal")]
)
"""The exogenous inputs of one step."""


def as_inputs(columns: Mapping[str, Floats]) -> Records:
    """A site without regulation has no `fr_signal`."""
    inputs = np.zeros(len(columns["load_kw"]), INPUTS)
    for name in INPUTS.names or ():
        if name != "fr_signal" or name in columns:
            inputs[name] = columns[name]
    return inputs
