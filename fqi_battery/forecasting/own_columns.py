"""The forecasts that a home's own file holds."""

from dataclasses import dataclass

import numpy as np

from fqi_battery.forecasting.calibration import issued_ahead, pv_from_irradiance
from fqi_battery.forecasting.protocol import Forecast
from fqi_battery.forecasting.typical_day import TypicalDay
from fqi_battery.runtime.compiled import Ints
from fqi_battery.runtime.errors import InputError
from fqi_battery.series.window import Window


@dataclass(frozen=True)
class OwnColumns:
    """The home's forecasts once they are issued; the typical day where it has none.

    An irradiance forecast stands in for a missing `pv_forecast_kw`.
    """

    def forecast(self, window: Window, origins: Ints) -> Forecast:
        columns = (window.load_forecast_kw, window.pv_forecast_kw)
        from_irradiance = pv_from_irradiance(window, origins)
        if from_irradiance is None and all(column is None for column in columns):
            raise InputError(
                'forecast.method is "columns", but there is no load_forecast_kw or '
                "pv_forecast_kw column. Add one, or choose another method."
            )
        forecast = TypicalDay().forecast(window, origins)
        if from_irradiance:
            np.copyto(forecast.pv_kw, from_irradiance.ahead, where=~np.isnan(from_irradiance.ahead))
        for fallback, column in zip(forecast, columns, strict=True):
            if column is not None:
                own = issued_ahead(window, window.hourly(column), origins)
                np.copyto(fallback, own, where=~np.isnan(own))
        return forecast
