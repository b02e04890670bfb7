"""An ensemble of forecasts in place of a single one.

A plan for the mean forecast ignores risk: it fills the battery for an evening that half the time
needs less. Averaging the plans for the members of an ensemble prices that risk.
"""

from collections.abc import Iterator

import numpy as np

from fqi_battery.forecasting.own_columns import OwnColumns
from fqi_battery.forecasting.protocol import Forecast, Forecaster, hours_ahead
from fqi_battery.forecasting.typical_day import TypicalDay
from fqi_battery.runtime.compiled import Floats, Ints, inner_kernel, kernel
from fqi_battery.series.window import HORIZON_HOURS, Window

LOAD_DAYS_AGO = (1, 2, 3, 4, 5, 6, 7, 8, 14, 21)
"""Recent days, and more of the same weekday."""
PV_DAYS_AGO = (10, 9, 8, 7, 6, 5, 4, 3, 2, 1)
CLEAR_SKY_DAYS = 14

# How a past day is scaled to match today: how much of the difference is taken over, how much of
# that is left an hour later, and the weight of each earlier hour in measuring it.
_LOAD_SHARE, _LOAD_FADE, _LOAD_RECENCY = 0.4, 0.97, 0.9
_PV_SHARE, _PV_FADE, _PV_RECENCY = 0.9, 0.85, 0.3


def ensemble(forecaster: Forecaster, window: Window, origins: Ints) -> Iterator[Forecast]:
    """Each member is a past day, scaled to match today, and centred on any learned forecast.

    A forecast from a home's file may err far less than days differ, so its members are instead
    the forecast plus its own past errors.
    """
    if isinstance(forecaster, OwnColumns):
        return _past_errors(forecaster, window, origins)
    days = _past_days(window, origins)
    if isinstance(forecaster, TypicalDay):
        return days
    paths = np.array(list(days))
    paths += np.array(forecaster.forecast(window, origins)) - paths.mean(axis=0)
    return (Forecast(*path) for path in np.maximum(paths, 0.0))


def _past_days(window: Window, origins: Ints) -> Iterator[Forecast]:
    load, pv = window.hourly(window.load_kw), window.hourly(window.pv_kw)
    clear = clear_sky(pv)
    for load_days, pv_days in zip(LOAD_DAYS_AGO, PV_DAYS_AGO, strict=True):
        yield Forecast(_past_load(load, origins, load_days), _past_pv(pv, clear, origins, pv_days))


def _past_errors(forecaster: Forecaster, window: Window, origins: Ints) -> Iterator[Forecast]:
    # A forecast made two days ago is the latest whose whole horizon has passed.
    earlier = [origins - 24 * (days + 1) for days in PV_DAYS_AGO]
    needed = np.unique(np.maximum(np.concatenate([origins, *earlier]), 0))
    made = forecaster.forecast(window, needed)
    actual = window.hourly(window.load_kw), window.hourly(window.pv_kw)
    for then in earlier:
        seen, then = (then >= 0)[:, None], np.maximum(then, 0)
        paths = []
        for forecast, hourly in zip(made, actual, strict=True):
            error = hourly[hours_ahead(then)] - forecast[np.searchsorted(needed, then)]
            path = forecast[np.searchsorted(needed, origins)] + np.where(seen, error, 0.0)
            paths.append(np.maximum(path, 0.0))
        yield Forecast(*paths)


def clear_sky(pv: Floats) -> Floats:
    """For each hour, the most that its time of day gave in the two weeks up to it."""
    clear = pv.copy()
    for lag in range(24, 24 * CLEAR_SKY_DAYS, 24):
        np.maximum(clear[lag:], pv[:-lag], out=clear[lag:])
    return clear


@inner_kernel
def latest_seen(hour: int, origin: int) -> int:
    """`hour`, or if that is still to come, its latest time of day up to `origin`."""
    return max(hour - 24 * max((hour - origin + 23) // 24, 0), 0)


@inner_kernel
def _lag_hours(days: int, origin: int) -> int:
    """If the history is shorter than `days`, the days that it has are used in turn."""
    return 24 * ((days - 1) % (origin // 24) + 1) if origin >= 24 else 0


@kernel
def _past_load(load: Floats, origins: Ints, days: int) -> Floats:
    paths = np.empty((len(origins), HORIZON_HOURS))
    for row, origin in enumerate(origins):
        lag = _lag_hours(days, origin)
        now, then, weight = 0.0, 0.0, 1.0
        for hour in range(origin, max(origin - 24, lag - 1), -1):
            now, then = now + weight * load[hour], then + weight * load[hour - lag]
            weight *= _LOAD_RECENCY
        ratio = min(max(now / then, 0.1), 10.0) if then > 0.0 else 1.0
        excess = ratio**_LOAD_SHARE - 1.0
        for ahead in range(HORIZON_HOURS):
            paths[row, ahead] = load[latest_seen(origin + 1 + ahead - lag, origin)] * (1.0 + excess)
            excess *= _LOAD_FADE
    return paths


@kernel
def _past_pv(pv: Floats, clear: Floats, origins: Ints, days: int) -> Floats:
    paths = np.empty((len(origins), HORIZON_HOURS))
    for row, origin in enumerate(origins):
        lag = _lag_hours(days, origin)
        # The first light of the day says little, which this floor on the scale expresses.
        scale = 0.02 * clear[max(origin - 23, 0) : origin + 1].max()
        difference, weight = 0.0, 1.0
        for hour in range(origin, max(origin - 6, lag - 1), -1):
            difference += weight * (pv[hour] - pv[hour - lag])
            scale += weight * clear[hour]
            weight *= _PV_RECENCY
        clearer = _PV_SHARE * difference / scale if scale > 0.0 else 0.0
        for ahead in range(HORIZON_HOURS):
            most = clear[latest_seen(origin + 1 + ahead, origin)]
            path = pv[latest_seen(origin + 1 + ahead - lag, origin)] + clearer * most
            paths[row, ahead] = min(max(path, 0.0), most)
            clearer *= _PV_FADE
    return paths
