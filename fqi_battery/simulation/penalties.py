"""The penalty for missing a regulation signal, and those that shape a learner's reward."""

from typing import Any, NamedTuple, Self

import numpy as np

from fqi_battery.runtime.compiled import Floats, kernel
from fqi_battery.scenario.settings import Scenario
from fqi_battery.sites.plant import Contract


@kernel
def penalty_per_h(signal: float | Floats, battery_kw: float | Floats, contract: Contract) -> Any:
    """Return Kwon and Zhu's penalty, a negative amount. A positive signal asks for discharge."""
    return -contract.penalty_per_kwh * np.abs(signal * contract.capacity_kw - battery_kw)


class Penalties(NamedTuple):
    """Kim and Shin's penalties, equations 16 and 17, with their coefficients folded into rates."""

    low_soc: float
    high_soc: float
    low_soc_per_hour: float
    high_soc_per_hour: float
    forecast_error_per_kwh: float

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        return cls(**scenario.shaping.model_dump())


@kernel
def soc_band_per_h(soc: float | Floats, rates: Penalties) -> Any:
    """Return the penalty, a negative amount, for a step that ends at this SoC."""
    low, high = soc <= rates.low_soc, soc > rates.high_soc
    return -(low * rates.low_soc_per_hour + high * rates.high_soc_per_hour)


@kernel
def forecast_error_per_h(
    surprise_kw: float | Floats, battery_kw: float | Floats, rates: Penalties
) -> Floats:
    """Penalise charging while the net load is above its forecast, and discharging while below."""
    return -rates.forecast_error_per_kwh * np.abs(battery_kw) * (surprise_kw * battery_kw < 0.0)
