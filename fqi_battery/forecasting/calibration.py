"""A home's own PV or irradiance forecast, as far as it is issued, fitted to its recent PV."""

from typing import NamedTuple

import numpy as np

from fqi_battery.forecasting.protocol import hours_ahead
from fqi_battery.runtime.compiled import Floats, Ints
from fqi_battery.series.window import HORIZON_HOURS, Window

CALIBRATION_DAYS = 14
_FEWEST_LIT_HOURS = 4


def issued_hours(window: Window, column: Floats) -> Floats:
    """Hourly means of a forecast column, without those that were issued after their own hour."""
    hourly = window.hourly(column)
    return np.where(window.first_origins <= np.arange(len(hourly)), hourly, np.nan)


def issued_ahead(window: Window, hourly: Floats, origins: Ints) -> Floats:
    """The forecast for each hour after each origin; NaN if it is not yet issued there."""
    hours = hours_ahead(origins)
    return np.where(window.first_origins[hours] <= origins[:, None], hourly[hours], np.nan)


class Calibrated(NamedTuple):
    """A forecast in kW of PV. It is NaN where there is none."""

    ahead: Floats
    """By origin and by hour ahead."""
    past: Floats
    """For each hour, what was forecast for it."""


def calibrated(window: Window, column: Floats, origins: Ints, first_gain: float) -> Calibrated:
    """Scale a forecast by how the PV answered to it at that time of day, in the last two weeks.

    This learns the roof's size, direction and shade. Until the PV has been seen beside the
    forecast, `first_gain` holds.
    """
    forecast = np.maximum(issued_hours(window, column), 0.0)
    gains = _gains(window.hourly(window.pv_kw), forecast, first_gain)
    gains = np.concatenate([np.full(24, first_gain), gains])
    ahead = gains[24 + day_before(origins)] * issued_ahead(window, forecast, origins)
    return Calibrated(ahead, gains[:-24] * forecast)


def day_before(origins: Ints) -> Ints:
    """For each hour after each origin, the latest of its time of day up to that origin."""
    return origins[:, None] + (np.arange(HORIZON_HOURS) % 24 - 23)


def _gains(pv: Floats, forecast: Floats, first_gain: float) -> Floats:
    """For each hour, PV over forecast at its time of day, from the days up to it."""
    paired = ~np.isnan(pv + forecast)
    hourly = np.where(paired, [pv, forecast, forecast > 0], 0.0)
    by_time = hourly.copy()
    for lag in range(24, 24 * CALIBRATION_DAYS, 24):
        by_time[:, lag:] += hourly[:, :-lag]
    all_pv, all_forecast, lit = (np.convolve(one, np.ones(24))[: len(pv)] for one in by_time)
    is_known = lit >= _FEWEST_LIT_HOURS
    # One mean hour of daylight is added to each time of day, which steadies dawn and dusk.
    prior = np.where(is_known, 1 / np.maximum(lit, 1), np.nan)
    gains = (by_time[0] + prior * all_pv) / (by_time[1] + prior * all_forecast)
    return np.where(is_known, gains, first_gain)


def pv_from_irradiance(window: Window, origins: Ints) -> Calibrated | None:
    column = window.forecast_irradiance_w_m2
    return None if column is None else calibrated(window, column, origins, np.nan)


def solar_forecast(window: Window, origins: Ints) -> Calibrated:
    """The PV forecast where there is one, and otherwise that of the irradiance."""
    found = pv_from_irradiance(window, origins)
    if window.pv_forecast_kw is not None:
        own = calibrated(window, window.pv_forecast_kw, origins, 1.0)
        pairs = zip(own, found or own, strict=True)
        return Calibrated(*(np.where(np.isnan(one), other, one) for one, other in pairs))
    shapes = hours_ahead(origins).shape, len(window.first_origins)
    return found or Calibrated(*(np.full(shape, np.nan) for shape in shapes))
