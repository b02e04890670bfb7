"""A run's tracking error under regulation, and the penalties that shape a learner's reward."""

from typing import NamedTuple

import numpy as np

from fqi_battery.runtime.compiled import Floats, Records
from fqi_battery.scenario.settings import Scenario
from fqi_battery.simulation.penalties import (
    Penalties,
    forecast_error_per_h,
    penalty_per_h,
    soc_band_per_h,
)
from fqi_battery.sites.site import Site


class PenaltyTotals(NamedTuple):
    """Columns of kpis.csv, where `penalties_in` names them. None of them is part of `profit`."""

    missed_share: float
    """The energy by which the battery missed the signal, over the energy that it asked for."""
    soc_band_penalty: float
    forecast_error_penalty: float


def penalties_in(scenario: Scenario) -> list[str]:
    """The fields of `PenaltyTotals` that this scenario has. A market has no load to forecast."""
    rates = scenario.shaping
    applies = (
        scenario.regulation.signal,
        rates.low_soc_per_hour or rates.high_soc_per_hour,
        rates.forecast_error_per_kwh and scenario.site.kind != "market",
    )
    return [name for name, has in zip(PenaltyTotals._fields, applies, strict=True) if has]


def penalties_of_run(
    site: Site, outcomes: Records, surprise_kw: Floats | None = None
) -> PenaltyTotals:
    """NaN for those that the scenario lacks, and for the forecast's without `surprise_kw`."""
    scenario, hours = site.conditions.scenario, site.plant.step_hours
    rates, asked = Penalties.of(scenario), penalties_in(scenario)
    missed = band = forecast = np.nan
    if "missed_share" in asked:
        missed = _missed_share(site, outcomes["battery_kw"].copy())
    if "soc_band_penalty" in asked:
        band = hours * soc_band_per_h(outcomes["soc"], rates).sum()
    if surprise_kw is not None:
        per_hour = forecast_error_per_h(surprise_kw, outcomes["battery_kw"], rates)
        forecast = hours * per_hour.sum()
    return PenaltyTotals(missed, band, forecast)


def _missed_share(site: Site, battery_kw: Floats) -> float:
    """The penalty as a share of that for resting, at a rate that cannot be 0."""
    signal = site.series["fr_signal"][site.rows()]
    contract = site.plant.contract._replace(penalty_per_kwh=1.0)
    resting = penalty_per_h(signal, np.zeros(len(signal)), contract).sum()
    return abs(float(penalty_per_h(signal, battery_kw, contract).sum() / (resting or np.nan)))
