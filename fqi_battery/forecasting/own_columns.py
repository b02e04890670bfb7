"""The forecasts that a home's own file holds."""

from dataclasses import dataclass

import numpy as np

from fqi_battery.forecasting.protocol import Forecast, hours_ahead
from fqi_battery.forecasting.typical_day import TypicalDay
from fqi_battery.runtime.compiled import Ints
from fqi_battery.runtime.errors import InputError
from fqi_battery.series.window import Window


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
