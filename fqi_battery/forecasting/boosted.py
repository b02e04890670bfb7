"""The forecaster that is made of boosted trees."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xgboost

from fqi_battery.forecasting.ensemble import CLEAR_SKY_DAYS, clear_sky, latest_seen
from fqi_battery.forecasting.protocol import Forecast, hours_ahead
from fqi_battery.forecasting.typical_day import usual
from fqi_battery.runtime.compiled import Floats, Ints, kernel
from fqi_battery.series.timeline import DAY_S, HOUR_S, weekday
from fqi_battery.series.window import HORIZON_HOURS, Window
from fqi_battery.sites.site import Site

ORIGINS, TREES = 10_000, 60
PARAMETERS = {"max_depth": 6, "eta": 0.12, "min_child_weight": 200, "max_bin": 64}
SMALLEST_SCALE_KW = 0.01


@dataclass(frozen=True, eq=False)
class Boosted:
    """One XGBoost regressor for load and one for PV, each for all lead times.

    Values are taken relative to the home's last two weeks, so that homes of any size share them.
    """

    load: xgboost.Booster
    pv: xgboost.Booster

    def forecast(self, window: Window, origins: Ints) -> Forecast:
        def predict(booster: xgboost.Booster, values: Floats) -> Floats:
            rows, scale = _rows(window, values, origins)
            shares = booster.inplace_predict(rows).reshape(len(origins), HORIZON_HOURS)
            return np.where(scale > SMALLEST_SCALE_KW, np.maximum(shares, 0.0) * scale, 0.0)

        return Forecast(predict(self.load, window.load_kw), predict(self.pv, window.pv_kw))


def fit_boosted(sites: Sequence[Site], seed: int) -> Boosted:
    rng = np.random.default_rng(seed)
    windows = [site.window()[0] for site in sites[:ORIGINS]]
    origins = []
    for window in windows:
        hours = np.arange(window.start // window.per_hour, window.stop // window.per_hour)
        count = min(-(-ORIGINS // len(windows)), len(hours))
        origins.append(rng.choice(hours, count, replace=False))

    def fit(column: str) -> xgboost.Booster:
        rows, targets = [], []
        for window, its_origins in zip(windows, origins, strict=True):
            values = getattr(window, column)
            its_rows, scale = _rows(window, values, its_origins)
            rows.append(its_rows)
            # The cap keeps a home's return from an absence from outweighing everything else.
            targets.append(np.minimum(window.hourly(values)[hours_ahead(its_origins)] / scale, 20))
        data = xgboost.DMatrix(np.concatenate(rows), np.concatenate(targets).ravel())
        return xgboost.train(PARAMETERS, data, TREES)

    return Boosted(fit("load_kw"), fit("pv_kw"))


def _rows(window: Window, values: Floats, origins: Ints) -> tuple[Floats, Floats]:
    """A row for each origin and lead time, and each origin's scale as a column."""
    hourly, clock_s = window.hourly(values), window.hourly_clock_s()
    calendar = np.column_stack([clock_s % DAY_S / HOUR_S, weekday(clock_s)])
    return _fill_rows(hourly, clear_sky(hourly), calendar, origins)


@kernel
def _fill_rows(
    hourly: Floats, most: Floats, calendar: Floats, origins: Ints
) -> tuple[Floats, Floats]:
    rows = np.empty((len(origins) * HORIZON_HOURS, 15), np.float32)
    scales = np.empty((len(origins), 1))
    for index, origin in enumerate(origins):
        past = hourly[max(origin + 1 - 24 * CLEAR_SKY_DAYS, 0) : origin + 1]
        scale = scales[index, 0] = max(past.mean(), SMALLEST_SCALE_KW)
        usual_now = usual(hourly, origin - 1, origin, CLEAR_SKY_DAYS)
        last_3h, last_24h = past[-3:].mean(), past[-24:].mean()
        for ahead in range(1, HORIZON_HOURS + 1):
            hour, row = origin + ahead, rows[index * HORIZON_HOURS + ahead - 1]
            seen = latest_seen(hour, origin)
            two_weeks = usual(hourly, origin, hour, CLEAR_SKY_DAYS)
            powers = (
                two_weeks,
                usual(hourly, origin, hour, 7),
                0.5 * (usual(hourly, origin, hour - 1, 7) + usual(hourly, origin, hour + 1, 7)),
                hourly[seen],
                hourly[max(hour - 168, 0)],
                most[seen],
                hourly[origin],
                hourly[origin] - usual_now,
                last_3h,
                last_24h,
                most[seen] * hourly[origin] / (most[origin] + 0.02 * scale),
            )
            for column, power in enumerate(powers):
                row[column] = power / scale
            row[11], row[12] = ahead, (hourly[origin] + 0.02 * scale) / (usual_now + 0.02 * scale)
            row[13], row[14] = calendar[hour, 0], calendar[hour, 1]
    return rows, scales
