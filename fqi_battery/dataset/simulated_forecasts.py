"""`collect --simulate-forecasts`: PV forecasts that err as real ones do.

A real forecast is not the truth plus noise. It stays closer to the usual day than the weather does,
and it knows a day's sunshine better than the hour of each cloud. With u the usual PV of an hour and
c its clear-sky PV, the model is

    forecast = u + hour_weight × (PV − u) + c × (day_weight × d + error)

where d is the day's sum of PV − u over its sum of c, and the error is autoregressive.
"""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from fqi_battery.dataset.mixing import with_pv
from fqi_battery.runtime.compiled import Floats, Ints
from fqi_battery.series.forecasts import LEAD, has_solar_forecast
from fqi_battery.series.timeline import DAY_S, HOUR_S, Series
from fqi_battery.sites.site import Site


class ErrorModel(NamedTuple):
    hour_weight: float
    day_weight: float
    error_sd: float
    error_correlation: float
    """From one hour to the next."""


FITTED = ErrorModel(hour_weight=0.158, day_weight=0.492, error_sd=0.153, error_correlation=0.739)
"""As benchmarks/fit_forecast_errors.py finds them."""
ERROR_FACTOR = 1.4
"""An episode's errors are up to this much larger or smaller, so that trust has to be learned."""
SHORTEST_LEADS_H = (0, 0, 6, 12, 18, 24)
"""Each day's issue covers 24 hours, which start one of these numbers of hours after it."""
_DAYS_AROUND = 15


class Days(NamedTuple):
    """The terms of the model, by day and by hour."""

    pv: Floats
    usual: Floats
    clear: Floats

    @classmethod
    def of(cls, series: Series) -> Self:
        pv = np.nan_to_num(by_day_and_hour(series, series["pv_kw"]))
        usual = uniform_filter1d(pv, _DAYS_AROUND, axis=0)
        return cls(pv, usual, maximum_filter1d(pv, _DAYS_AROUND, axis=0))

    def daily_share(self, values: Floats) -> Floats:
        """Each day's sum, over that of the clear sky."""
        clear = self.clear.sum(axis=1, keepdims=True)
        return values.sum(axis=1, keepdims=True) / np.where(clear > 0, clear, np.inf)

    def regressors(self) -> Floats:
        """What `hour_weight` and `day_weight` multiply, along a last axis."""
        anomaly = self.pv - self.usual
        return np.stack([anomaly, self.clear * self.daily_share(anomaly)], axis=-1)


def by_day_and_hour(series: Series, values: Floats) -> Floats:
    """Hourly means, with a row for each day. Hours outside the series are NaN."""
    hours = _hours(series)
    size = 24 * (hours[-1] // 24 + 1)
    counts = np.bincount(hours, minlength=size)
    return (np.bincount(hours, values, size) / np.where(counts, counts, np.nan)).reshape(-1, 24)


def _hours(series: Series) -> Ints:
    """The hour of each row, counted from the midnight before the first."""
    return (series.local_s[0] % DAY_S + series.step_s * np.arange(len(series))) // HOUR_S


def with_simulated_forecast(site: Site, rng: np.random.Generator) -> Site:
    """A site that has a forecast already, or has no PV, stays as it is."""
    series = site.series
    if has_solar_forecast(series) or not series["pv_kw"].any():
        return site
    days, hours = Days.of(series), _hours(series)
    errors = simulated(days, FITTED, rng) - days.pv
    forecast = np.clip(days.pv + ERROR_FACTOR ** rng.uniform(-1, 1) * errors, 0.0, days.clear)
    first_hour, shortest_h = rng.integers(24), rng.choice(SHORTEST_LEADS_H)
    lead_h = shortest_h + (series.local_s - HOUR_S * first_hour) % DAY_S / HOUR_S
    pv = {"pv_kw": series["pv_kw"], "pv_forecast_kw": forecast.ravel()[hours], LEAD: lead_h}
    return replace(site, series=replace(series, columns=with_pv(series.columns, pv)), history=None)


def simulated(days: Days, model: ErrorModel, rng: np.random.Generator) -> Floats:
    hourly, kept = rng.standard_normal(days.pv.shape), model.error_correlation
    for hour in range(1, 24):
        hourly[:, hour] = kept * hourly[:, hour - 1] + (1 - kept**2) ** 0.5 * hourly[:, hour]
    known = days.regressors() @ [model.hour_weight, model.day_weight]
    return np.clip(days.usual + known + model.error_sd * days.clear * hourly, 0.0, days.clear)
