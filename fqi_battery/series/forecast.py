"""Forecasts by the hour, each made from what was known at its origin."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from fqi_battery.compiled import Floats, Ints, kernel
from fqi_battery.errors import InputError
from fqi_battery.scenario.signals import Known
from fqi_battery.series.window import HORIZON_HOURS, Window

TYPICAL_DAYS = 7
FADE_PER_HOUR = 0.6


class Forecast(NamedTuple):
    """A row for each origin; column h is the mean over the hour that ends h + 1 hours later."""

    load_kw: Floats
    pv_kw: Floats


class Forecaster(Protocol):
    def forecast(self, window: Window, origins: Ints) -> Forecast:
        """Forecast `HORIZON_HOURS` from the end of each of these hours of `window.hourly`."""


@dataclass(frozen=True)
class TypicalDay:
    """The last week's mean day, plus the present deviation from it, fading."""

    def forecast(self, window: Window, origins: Ints) -> Forecast:
        load, pv = (window.hourly(values) for values in (window.load_kw, window.pv_kw))
        return Forecast(*(np.maximum(typical_day(one, origins), 0.0) for one in (load, pv)))


@dataclass(frozen=True)
class OwnColumns:
    """The home's `load_forecast_kw` and `pv_forecast_kw`; the typical day where it has none."""

    def forecast(self, window: Window, origins: Ints) -> Forecast:
        columns = (window.load_forecast_kw, window.pv_forecast_kw)
        if all(column is None for column in columns):
            raise InputError(
                'forecast.method is "columns", but there is no load_forecast_kw or '
                "pv_forecast_kw column. Add one, or choose another method."
            )
        forecast = TypicalDay().forecast(window, origins)
        for fallback, column in zip(forecast, columns, strict=True):
            if column is not None:
                own = window.hourly(column)[hours_ahead(origins)]
                np.copyto(fallback, own, where=~np.isnan(own))
        return forecast


def hours_ahead(origins: Ints) -> Ints:
    return origins[:, None] + np.arange(1, HORIZON_HOURS + 1)


@kernel
def usual(hourly: Floats, origin: int, hour: int, days: int) -> float:
    """The mean of `hour`'s time of day over the last days up to `origin`.

    In the first day of a series, when that time has not been seen, the mean so far.
    """
    latest = hour - 24 * ((hour - origin + 23) // 24)
    if latest < 0:
        return hourly[: max(origin, 0) + 1].mean()
    total, count = 0.0, min(days, latest // 24 + 1)
    for day in range(count):
        total += hourly[latest - 24 * day]
    return total / count


@kernel
def typical_day(
    hourly: Floats, origins: Ints, days: int = TYPICAL_DAYS, fade: float = FADE_PER_HOUR
) -> Floats:
    forecast = np.empty((len(origins), HORIZON_HOURS))
    for row, origin in enumerate(origins):
        deviation = hourly[origin] - usual(hourly, origin - 1, origin, days)
        for ahead in range(HORIZON_HOURS):
            deviation *= fade
            forecast[row, ahead] = usual(hourly, origin, origin + 1 + ahead, days) + deviation
    return forecast


def price_forecast(window: Window, prices: Floats, known: Known, origins: Ints) -> Floats:
    """Published prices, then the day before's. Real-time prices get the typical day."""
    hourly = window.hourly(prices)
    if known == "real-time":
        return typical_day(hourly, origins)
    last_hour = window.hour_of(window.last_known(known, window.last_step_of(origins)))
    return _published_or_repeated(hourly, origins, last_hour)


@kernel
def _published_or_repeated(hourly: Floats, origins: Ints, last_hour: Ints) -> Floats:
    forecast = np.empty((len(origins), HORIZON_HOURS))
    for row, origin in enumerate(origins):
        for ahead in range(HORIZON_HOURS):
            hour = origin + 1 + ahead
            while hour >= 0 and (hour > last_hour[row] or np.isnan(hourly[hour])):
                hour -= 24
            forecast[row, ahead] = hourly[hour if hour >= 0 else origin]
    return forecast
