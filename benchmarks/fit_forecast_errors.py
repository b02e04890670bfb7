"""Fit the errors of simulated PV forecasts: python benchmarks/fit_forecast_errors.py FILE...

Each file has hourly rows of timestamp, pv_share and forecast_irradiance_w_m2. Only the first 60%
of its rows are fitted to. The irradiance is turned into PV as Agent does it.
"""

import sys

import numpy as np
import pandas as pd

from fqi_battery.dataset.simulated_forecasts import Days, ErrorModel, by_day_and_hour, simulated
from fqi_battery.forecasting.calibration import solar_forecast
from fqi_battery.runtime.compiled import Floats
from fqi_battery.series.timeline import HOUR_S, Series
from fqi_battery.series.window import Window

FITTED_SHARE, WARM_UP_DAYS = 0.6, 3


def read(path: str) -> tuple[Days, Floats]:
    """The PV and its calibrated forecast, in days that are centred on the plant's noon."""
    table = pd.read_csv(path)
    table.index = pd.to_datetime(table["timestamp"], utc=True)
    table = table.asfreq("h")
    pv, irradiance = table["pv_share"].fillna(0).to_numpy(), table["forecast_irradiance_w_m2"]
    noon = int(table["pv_share"].groupby(table.index.hour).mean().idxmax())
    start_s = int(table.index[0].timestamp()) + (12 - noon) * HOUR_S
    series = Series(path, path, start_s, HOUR_S, None, {"pv_kw": pv})
    window = Window(
        HOUR_S, series.local_s, pv, pv, pv, pv, pv, "always", "always",
        forecast_irradiance_w_m2=irradiance.to_numpy(),
    )  # fmt: skip
    forecast = by_day_and_hour(series, solar_forecast(window, np.array([0])).past)
    forecast[:WARM_UP_DAYS] = np.nan
    return Days.of(series), forecast


def part(days: Days, forecast: Floats, fitted: bool) -> tuple[Days, Floats]:
    is_early = np.arange(len(forecast)) < FITTED_SHARE * len(forecast)
    rows = (is_early == fitted) & ~np.isnan(forecast).any(axis=1)
    return Days(*(values[rows] for values in days)), forecast[rows]


def fit(days: Days, forecast: Floats) -> ErrorModel:
    """Least squares in power, so that bright hours count the most."""
    x, clear = days.regressors(), days.clear
    weights = np.linalg.lstsq(x.reshape(-1, 2), (forecast - days.usual).ravel())[0]
    residual = forecast - days.usual - x @ weights

    def covariance(lag: int) -> float:
        later, earlier = np.s_[:, lag:], np.s_[:, : 24 - lag]
        return (residual[later] * residual[earlier]).sum() / (clear[later] * clear[earlier]).sum()

    found = (*weights, covariance(0) ** 0.5, covariance(1) / covariance(0))
    return ErrorModel(*(round(float(value), 3) for value in found))


def errors(days: Days, forecast: Floats) -> str:
    """The root mean square errors of hours and of whole days, as shares of the clear sky."""
    miss = forecast - days.pv
    hourly = np.sqrt(np.square(miss).sum() / np.square(days.clear).sum())
    daily = np.sqrt(np.square(miss.sum(axis=1)).sum() / np.square(days.clear.sum(axis=1)).sum())
    return f"{hourly:.1%} | {daily:.1%}"


def main(*paths: str) -> None:
    files = [read(path) for path in paths]
    early, forecasts = zip(*(part(*file, fitted=True) for file in files), strict=True)
    model = fit(Days(*map(np.concatenate, zip(*early, strict=True))), np.concatenate(forecasts))
    print(f"{model}\n\nErrors of hours and of days, in the later rows:\n")
    print("| File | Real | | Simulated | | The usual day | |\n|---|---|---|---|---|---|---|")
    for path, file in zip(paths, files, strict=True):
        days, real = part(*file, fitted=False)
        forecasts = real, simulated(days, model, np.random.default_rng(0)), days.usual
        print(f"| {path.rpartition('/')[2]} |", *(f"{errors(days, one)} |" for one in forecasts))


if __name__ == "__main__":
    main(*sys.argv[1:])
