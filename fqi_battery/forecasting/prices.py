"""The prices that a planner expects: those that are published, and a forecast beyond them."""

import numpy as np

from fqi_battery.forecasting.typical_day import typical_day
from fqi_battery.runtime.compiled import Floats, Ints, kernel
from fqi_battery.scenario.signals import Known
from fqi_battery.series.publication import Publication
from fqi_battery.series.window import HORIZON_HOURS, Window


def price_forecast(
    window: Window, prices: Floats, known: Known | Publication, origins: Ints
) -> Floats:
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
