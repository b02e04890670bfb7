"""What the `value` learner takes from a weather forecast, and from how good it has lately been.

Every feature is finite, and is 0 or the usual figure where there is no forecast.
"""

from collections.abc import Collection, Mapping

import numpy as np

from fqi_battery.forecasting.weather import SolarOutlook
from fqi_battery.learning.method import Training
from fqi_battery.policies.planning.lookahead import Lookahead
from fqi_battery.runtime.compiled import Floats, Ints
from fqi_battery.series.forecasts import SOLAR_FORECASTS, has_solar_forecast
from fqi_battery.series.timeline import DAY_S

WINDOWS_WITHOUT, DAYS_WITHOUT = 0.2, 0.1
"""The shares of training windows, and of the days in the others, whose forecast is dropped."""
USUAL_ERROR = 0.12
"""As a share of the clear-sky PV. It counts as one day, and stands alone if none is known."""
_HORIZONS_H = (3, 8, 24)
_TINY = 1e-6


def takes_weather(features: Collection[str]) -> bool:
    """Whether a model with these features was trained with weather forecasts."""
    return "forecast_cover" in features


def has_forecasts(training: Training) -> bool:
    simulated = any(one.manifest.variety.simulate_forecasts for one in training.pool.datasets)
    return simulated or any(has_solar_forecast(site.series) for site in training.sites)


def drop_forecasts(columns: Mapping[str, Floats], local_s: Ints, rng: np.random.Generator) -> None:
    """Blank some forecasts in place, so that the model also learns to act without one."""
    if names := columns.keys() & SOLAR_FORECASTS:
        # A service that is out misses a whole issue, which may start at any time of day.
        days = (local_s + rng.integers(DAY_S)) // DAY_S
        dropped = rng.random(np.ptp(days) + 1)[days - days.min()] < DAYS_WITHOUT
        dropped |= rng.random() < WINDOWS_WITHOUT
        for name in names:
            columns[name][dropped] = np.nan


def weather_features(lookahead: Lookahead, usual_pv: Floats) -> tuple[Floats, dict[str, Floats]]:
    """The next 24 hours' expected PV in the light of the forecast, and each origin's features.

    `usual_pv` is what the home's own past leads one to expect. Both are per kWh of capacity.
    """
    origins, rated_kwh = lookahead.origins, lookahead.plant.pack.rated_kwh
    outlook = SolarOutlook.of(lookahead.window, origins)
    expected = outlook.expected_pv(usual_pv * rated_kwh) / rated_kwh
    known, clear = ~np.isnan(outlook.ahead[:, :24]), outlook.clear_ahead[:, :24] / rated_kwh
    change, clear_day = expected - usual_pv, clear.sum(axis=1) + _TINY
    clear_known = (clear * known).sum(axis=1)
    misses = np.nan_to_num(outlook.misses) / rated_kwh
    seen = np.where(np.isnan(outlook.misses), 0.0, outlook.clear) / rated_kwh

    def recent(hourly: Floats, hours: int) -> Floats:
        return np.convolve(hourly[: origins[-1] + 1], np.ones(hours))[origins]

    error = (recent(np.abs(misses), 7 * 24) + USUAL_ERROR * clear_day) / (
        recent(seen, 7 * 24) + clear_day
    )
    return expected, {
        "forecast_hours": known.sum(axis=1).astype(float),
        "forecast_cover": clear_known / clear_day,
        "forecast_surprise": (change * known).sum(axis=1) / (clear_known + 0.02 * clear_day),
        **{f"forecast_pv_{h}h": expected[:, :h].sum(axis=1) for h in _HORIZONS_H},
        **{f"forecast_change_{h}h": change[:, :h].sum(axis=1) for h in _HORIZONS_H},
        "forecast_bias_now": outlook.present_miss,
        "forecast_bias_24h": recent(misses, 24) / clear_day,
        "forecast_error_7d": error,
    }
