"""The PV to expect from a weather forecast, the last hours' miss, and the home's usual day."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from fqi_battery.forecasting.calibration import day_before, solar_forecast
from fqi_battery.forecasting.ensemble import clear_sky
from fqi_battery.forecasting.protocol import Forecast
from fqi_battery.forecasting.typical_day import TypicalDay
from fqi_battery.runtime.compiled import Floats, Ints, kernel
from fqi_battery.series.window import Window

# How much of the present miss is added to the next hour, how much of that is left an hour later,
# and the weight of each earlier hour in measuring it. The last two hold where a forecast ends.
_MISS_SHARE, _MISS_FADE, _MISS_RECENCY = 0.7, 0.7, 0.3
_BEYOND_FADE, _BEYOND_RECENCY = 0.88, 0.4


class SolarOutlook(NamedTuple):
    """A calibrated forecast, beside what the PV has done. All but `present_miss` are in kW."""

    ahead: Floats
    clear_ahead: Floats
    """The clear-sky PV, by origin and by hour ahead."""
    misses: Floats
    """For each hour, the PV less its forecast; NaN if it had none."""
    clear: Floats
    present_miss: Floats
    """For each origin, the miss of the last few hours, as a share of the clear sky."""

    @classmethod
    def of(cls, window: Window, origins: Ints) -> Self:
        ahead, past = solar_forecast(window, origins)
        pv = window.hourly(window.pv_kw)
        clear, misses = clear_sky(pv), pv - past
        clear_ahead = clear[np.maximum(day_before(origins), 0)]
        # The first light of the day says little, which the floor on the scale expresses.
        weights, floor = _MISS_RECENCY ** np.arange(6), _floor(clear_ahead)
        miss, scale = (
            np.convolve(hourly[: origins.max() + 1], weights)[origins]
            for hourly in (np.nan_to_num(misses), clear)
        )
        return cls(ahead, clear_ahead, misses, clear, miss / (scale + floor))

    def expected_pv(self, usual: Floats) -> Floats:
        """Correct `usual`, an expectation from the home's past alone, for as many hours as it has.

        The forecast takes its place, plus the present miss, fading. Where the forecast ends, its
        last hours' departure from `usual` fades in turn.
        """
        floor = _floor(self.clear_ahead)
        return _corrected(usual, self.ahead, self.clear_ahead, self.present_miss, floor)


def _floor(clear_ahead: Floats) -> Floats:
    return 0.1 * clear_ahead.max(axis=1) + 1e-9


@kernel
def _corrected(usual: Floats, ahead: Floats, clear: Floats, miss: Floats, floor: Floats) -> Floats:
    paths = usual.copy()
    for row in range(len(usual)):
        share, excess, scale = _MISS_SHARE * miss[row], 0.0, 0.0
        for hour in range(usual.shape[1]):
            if np.isnan(ahead[row, hour]):
                excess *= _BEYOND_FADE
                paths[row, hour] += clear[row, hour] * excess / (scale + floor[row])
            else:
                paths[row, hour] = ahead[row, hour] + share * clear[row, hour]
                excess = _BEYOND_RECENCY * excess + paths[row, hour] - usual[row, hour]
                scale = _BEYOND_RECENCY * scale + clear[row, hour]
            paths[row, hour] = max(paths[row, hour], 0.0)
            share *= _MISS_FADE
    return paths


@dataclass(frozen=True)
class WeatherForecaster:
    """The typical day, with its PV corrected by the home's weather forecast if it has one."""

    def forecast(self, window: Window, origins: Ints) -> Forecast:
        load_kw, pv_kw = TypicalDay().forecast(window, origins)
        return Forecast(load_kw, SolarOutlook.of(window, origins).expected_pv(pv_kw))
