"""The forecast columns of a home's series, and the time at which each row's were issued."""

import numpy as np

from fqi_battery.runtime.compiled import Floats
from fqi_battery.series.timeline import HOUR_S, Series

IRRADIANCE = "forecast_irradiance_w_m2"
SOLAR_FORECASTS = ("pv_forecast_kw", IRRADIANCE)
FORECAST_VALUES = ("load_forecast_kw", *SOLAR_FORECASTS)
ISSUED = "forecast_issued"
"""As read from a file: seconds on the scale of `Series.times_s`. A forecast with NaN is unused."""
LEAD = "forecast_lead_h"
"""In a site: the hours from the issue to the row's start, which stay true when rows are moved."""
FORECAST_COLUMNS = (*FORECAST_VALUES, ISSUED, LEAD)


def with_lead(series: Series) -> Series:
    """Replace any issue times with lead times."""
    if ISSUED not in series.columns:
        return series
    lead_h = (series.times_s - series[ISSUED]) / HOUR_S
    return series.without_columns([ISSUED]).with_columns(**{LEAD: lead_h})


def has_solar_forecast(series: Series) -> bool:
    columns = (series[name] for name in SOLAR_FORECASTS if name in series.columns)
    return any(not np.isnan(values).all() for values in columns)


def latest_issue(starts_s: Floats, issued_s: Floats, edges_s: Floats) -> Floats:
    """Between each two edges, the latest issue of the rows that reach into that time.

    A mean of forecasts exists only once all of them do. `starts_s` are the rows' starts, rising.
    """
    first = np.searchsorted(starts_s, edges_s[:-1], side="right") - 1
    stop = np.searchsorted(starts_s, edges_s[1:], side="left")
    bounds = np.column_stack([np.maximum(first, 0), stop]).ravel()
    return np.fmax.reduceat(np.append(issued_s, np.nan), bounds)[::2]
