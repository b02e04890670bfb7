"""Kim and Shin's penalties, equations 16 and 17, with their coefficients folded into rates."""

from typing import Any, NamedTuple, Self

import numpy as np

from fqi_battery.compiled import Floats, kernel
from fqi_battery.scenario.settings import Scenario
from fqi_battery.series.forecast import Forecaster
from fqi_battery.simulation.site import Site


class Penalties(NamedTuple):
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
    """For a step that ends at this SoC. Never above 0."""
    low, high = soc <= rates.low_soc, soc > rates.high_soc
    return -(low * rates.low_soc_per_hour + high * rates.high_soc_per_hour)


@kernel
def forecast_error_per_h(
    surprise_kw: float | Floats, battery_kw: float | Floats, rates: Penalties
) -> Floats:
    """For charging while the net load is above its forecast, or discharging while it is below."""
    return -rates.forecast_error_per_kwh * np.abs(battery_kw) * (surprise_kw * battery_kw < 0.0)


def surprises_kw(site: Site, forecaster: Forecaster) -> Floats:
    """For each step of the run, the net load less what was forecast before its hour began."""
    window, rows = site.window()
    steps = np.arange(window.stop)
    origins, origin_of_step = np.unique(
        np.maximum(window.hour_of(steps - 1), 0), return_inverse=True
    )
    load_kw, pv_kw = (values[origin_of_step, 0] for values in forecaster.forecast(window, origins))
    return ((window.load_kw - window.pv_kw)[steps] - (load_kw - pv_kw))[rows]
