"""Following a regulation signal, after Kwon and Zhu. A positive signal asks for discharge."""

from typing import Any

import numpy as np

from fqi_battery.runtime.compiled import Floats, kernel
from fqi_battery.sites.plant import Contract


@kernel
def penalty_per_h(signal: float | Floats, battery_kw: float | Floats, contract: Contract) -> Any:
    """Return the penalty for missing the signal, as a negative amount."""
    return -contract.penalty_per_kwh * np.abs(signal * contract.capacity_kw - battery_kw)
