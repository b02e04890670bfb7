"""The typical-day forecaster, which needs no training."""

from dataclasses import dataclass

import numpy as np

from fqi_battery.forecasting.protocol import Forecast
from fqi_battery.runtime.compiled import Floats, Ints, kernel
from fqi_battery.series.window import HORIZON_HOURS, Window

TYPICAL_DAYS = 7
FADE_PER_HOUR = 0.6


@dataclass(frozen=True)
class TypicalDay:
    """The last week's mean day, plus the present deviation from it, fading."""

    days: int = TYPICAL_DAYS
    fade_per_hour: float = FADE_PER_HOUR

    def forecast(self, window: Window, origins: Ints) -> Forecast:
        load, pv = (window.hourly(values) for values in (window.load_kw, window.pv_kw))
        paths = (typical_day(one, origins, self.days, self.fade_per_hour) for one in (load, pv))
        return Forecast(*(np.maximum(path, 0.0) for path in paths))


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
