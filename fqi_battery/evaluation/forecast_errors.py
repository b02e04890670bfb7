"""How far the forecasts miss on the report's homes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fqi_battery.forecasting.protocol import Forecast, Forecaster, hours_ahead
from fqi_battery.forecasting.typical_day import TypicalDay
from fqi_battery.learning.model import Model
from fqi_battery.runtime.compiled import Ints
from fqi_battery.series.window import Window
from fqi_battery.sites.site import Site

LEADS_H = (1, 6, 24)
SERIES = {"load": "Load", "pv": "PV"}
COLUMNS = tuple(f"{series}_{lead}h_kw" for series in SERIES for lead in LEADS_H)
TITLES = {"vmd-lstm": "VMD + LSTM"}
"""For the methods whose setting is not their name."""
HISTORY_H, LEAST_HISTORY_H, FEWEST_ORIGINS = 7 * 24, 24, 24


@dataclass(frozen=True)
class SameHourYesterday:
    """The latest day, repeated. It needs a day of history."""

    def forecast(self, window: Window, origins: Ints) -> Forecast:
        hours = origins[:, None] - (origins[:, None] - hours_ahead(origins)) % 24
        return Forecast(window.hourly(window.load_kw)[hours], window.hourly(window.pv_kw)[hours])


def forecast_errors(model: Model, sites: Sequence[Site]) -> pd.DataFrame:
    """A row for each forecaster: the homes' mean absolute error.

    There are no rows for very short data, nor for markets, which have no load or PV.
    """
    forecasters: dict[str, Forecaster] = {
        model.conditions.scenario.forecast.method: model.forecaster
    }
    forecasters.setdefault("typical-day", TypicalDay())
    forecasters["same hour yesterday"] = SameHourYesterday()
    rows: list[tuple[str | float, ...]] = []
    for site in sites:
        if site.conditions.scenario.site.kind == "market":
            continue
        window = site.window()[0]
        origins = scored_origins(site, window)
        if len(origins):
            rows += [
                (name, *mean_errors(one, window, origins)) for name, one in forecasters.items()
            ]
    by_home = pd.DataFrame(rows, columns=["forecaster", *COLUMNS])
    return by_home.groupby("forecaster", sort=False, as_index=False).mean()


def scored_origins(site: Site, window: Window) -> Ints:
    """Hours whose history and targets all lie in the first lap.

    The history is a week, or as much as leaves a day of origins.
    """
    last_step = np.array([min(site.steps, len(site.series)) - 1])
    hours = np.arange(-(-window.lead // window.per_hour), window.hour_of(last_step)[0] + 1)
    history = min(HISTORY_H, len(hours) - max(LEADS_H) - FEWEST_ORIGINS)
    return hours[history - 1 : -max(LEADS_H)] if history >= LEAST_HISTORY_H else hours[:0]


def mean_errors(forecaster: Forecaster, window: Window, origins: Ints) -> list[float]:
    """In the order of `COLUMNS`; NaN for a series that the home does not have."""
    forecast, leads = forecaster.forecast(window, origins), np.array(LEADS_H)
    errors: list[float] = []
    for series in SERIES:
        values, predicted = getattr(window, f"{series}_kw"), getattr(forecast, f"{series}_kw")
        misses = predicted[:, leads - 1] - window.hourly(values)[origins[:, None] + leads]
        errors += list(np.abs(misses).mean(axis=0)) if values.any() else [np.nan] * len(leads)
    return errors
