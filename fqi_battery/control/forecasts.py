"""The user's own forecasts, on the steps of a decision."""

from collections.abc import Sequence

import numpy as np

from fqi_battery.control.signals import first_known
from fqi_battery.forecasting.calibration import issued_ahead, solar_forecast
from fqi_battery.forecasting.protocol import Forecaster
from fqi_battery.forecasting.typical_day import TypicalDay
from fqi_battery.forecasting.weather import WeatherForecaster
from fqi_battery.learning.model import Model
from fqi_battery.learning.value.weather import takes_weather
from fqi_battery.runtime.compiled import Floats
from fqi_battery.series import align
from fqi_battery.series.forecasts import FORECAST_VALUES, ISSUED, LEAD, with_lead
from fqi_battery.series.timeline import HOUR_S, Series
from fqi_battery.series.window import Window


def takes_forecasts(model: Model) -> bool:
    is_own = model.conditions.scenario.forecast.method == "columns"
    return is_own or takes_weather(model.info.features)


def plan_forecaster(model: Model) -> Forecaster:
    """The day's plan counts on the weather forecast if the order does."""
    is_corrected = takes_weather(model.info.features) and isinstance(model.forecaster, TypicalDay)
    return WeatherForecaster() if is_corrected else model.forecaster


def forecast_columns(
    tables: Sequence[Series], clock: Series, now_s: float | None
) -> dict[str, Floats]:
    """Each forecast from the first table that has it. One without issue times is always known.

    Plans are made by the hour. So that a forecast that has just arrived need not wait for the next
    one, whatever was issued by `now_s` counts as issued a while before.
    """
    columns = {name: first_known([name], tables, clock) for name in FORECAST_VALUES}
    if not any(ISSUED in table.columns for table in tables):
        return columns
    issued_s = np.full(len(clock), -np.inf)
    is_open = np.ones((len(FORECAST_VALUES), len(clock)), bool)
    for table in tables:
        has = ~np.isnan([first_known([name], [table], clock) for name in FORECAST_VALUES])
        if ISSUED in table.columns:
            own_s = align.on_steps(table, ISSUED, clock.start_s, clock.step_s, len(clock))
            issued_s = np.where((has & is_open).any(axis=0), np.maximum(issued_s, own_s), issued_s)
        is_open &= ~has
    if now_s is not None:
        is_new = (issued_s <= now_s) & (clock.times_s > now_s - HOUR_S)
        issued_s[is_new] = np.minimum(issued_s[is_new], now_s - 3 * HOUR_S)
    return columns | {LEAD: with_lead(clock.with_columns(**{ISSUED: issued_s}))[LEAD]}


def forecast_warnings(window: Window) -> list[str]:
    """Say why the next hours have no forecast that the model can use."""
    origin = window.hour_of(np.array([window.stop - 1]))
    load, pv, irradiance = (getattr(window, name) for name in FORECAST_VALUES)
    given = np.fmax.reduce([load, pv, irradiance])

    def is_issued(values: Floats) -> bool:
        return not np.isnan(issued_ahead(window, window.hourly(values), origin)).all()

    if np.isnan(given[window.stop :]).all():
        return ["No forecast was given, so the typical day stands in for it."]
    if not is_issued(given):
        return [
            f"No forecast was issued before the last full hour, by its {ISSUED}, so the typical "
            "day stands in for it. With --now, any that was issued by then is used."
        ]
    if is_issued(irradiance) and np.isnan(solar_forecast(window, origin).ahead).all():
        return [
            "The irradiance forecast is not used, as nothing shows how the PV answers to it. "
            "Keep the last two weeks' forecasts in the file, and two days' at the least."
        ]
    return []
