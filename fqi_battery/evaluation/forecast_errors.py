"""How far the forecasts miss on the report's homes."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from fqi_battery.forecasting.protocol import Forecaster
from fqi_battery.runtime.compiled import Ints
from fqi_battery.series.window import Window
from fqi_battery.sites.site import Site

LEADS_H = (1, 6, 24)
SERIES = {"load": "Load", "pv": "PV"}
COLUMNS = tuple(f"{series}_{lead}h_kw" for series in SERIES for lead in LEADS_H)
HISTORY_H, LEAST_HISTORY_H, FEWEST_ORIGINS = 7 * 24, 24, 24


def forecast_errors(forecasters: Mapping[str, Forecaster], sites: Sequence[Site]) -> pd.DataFrame:
    """A row for each forecaster: the homes' mean absolute error.

    There are no rows for very short data, nor for markets, which have no load or PV.
    """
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
    """Hours whose targets all lie in the run's first repetition of the data.

    Each has a week of readings before it, or as much as leaves a day of origins.
    """
    last_step = np.array([window.start + min(site.steps, len(site.series)) - 1])
    hours = np.arange(-(-window.lead // window.per_hour), window.hour_of(last_step)[0] + 1)
    history = min(HISTORY_H, len(hours) - max(LEADS_H) - FEWEST_ORIGINS)
    origins = hours[history - 1 : -max(LEADS_H)] if history >= LEAST_HISTORY_H else hours[:0]
    return origins[window.last_step_of(origins) >= window.start - 1]


def mean_errors(forecaster: Forecaster, window: Window, origins: Ints) -> list[float]:
    """In the order of `COLUMNS`; NaN for a series that the home does not have."""
    forecast, leads = forecaster.forecast(window, origins), np.array(LEADS_H)
    errors: list[float] = []
    for series in SERIES:
        values, predicted = getattr(window, f"{series}_kw"), getattr(forecast, f"{series}_kw")
        misses = predicted[:, leads - 1] - window.hourly(values)[origins[:, None] + leads]
        errors += list(np.abs(misses).mean(axis=0)) if values.any() else [np.nan] * len(leads)
    return errors
