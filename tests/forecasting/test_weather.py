from dataclasses import replace

import numpy as np
import pytest

from fqi_battery.forecasting.ensemble import ensemble
from fqi_battery.forecasting.own_columns import OwnColumns
from fqi_battery.forecasting.typical_day import TypicalDay
from fqi_battery.forecasting.weather import WeatherForecaster
from fqi_battery.series.forecasts import IRRADIANCE, ISSUED
from tests.homes import NEW_YEAR_2023_S, readings, site_of

DAY = 15


def issued_daily(rows, minutes=60, at_h=10.0):
    """Each day's forecast is issued at this hour of the day before."""
    return NEW_YEAR_2023_S + 3600 * (24 * (np.arange(rows) * minutes // 1440 - 1) + at_h)


def window_of(minutes=60, **columns):
    return site_of(*readings(minutes=minutes), minutes, columns=columns).window()[0]


@pytest.mark.parametrize(
    ("minutes", "at_h", "first_hour"),
    [(60, 10, 10), (60, 10.01, 11), (15, 10.75, 10), (15, 10.8, 11)],
)
def test_a_forecast_is_used_from_the_first_plan_after_its_issue(minutes, at_h, first_hour):
    rows = len(readings(minutes=minutes)[0])
    columns = {"pv_forecast_kw": np.full(rows, 99), ISSUED: issued_daily(rows, minutes, at_h)}
    window = window_of(minutes, **columns)
    origins = window.hour_of(window.per_hour * (24 * DAY + np.arange(1, 24)) - 1)
    pv_kw = OwnColumns().forecast(window, origins).pv_kw
    at_midnight = pv_kw[np.arange(23), 23 - np.arange(23)]
    assert list(np.flatnonzero(at_midnight == 99)) == list(range(first_hour, 23))


def test_a_forecast_without_its_issue_time_is_not_used():
    window = window_of(pv_forecast_kw=np.full(480, 99), **{ISSUED: np.full(480, np.nan)})
    assert OwnColumns().forecast(window, np.arange(400)).pv_kw.max() < 5


def test_a_mean_of_forecasts_is_issued_with_the_last_of_them():
    load, pv = readings(minutes=15)
    issued = NEW_YEAR_2023_S + 900.0 * np.arange(len(pv)) - 7200
    columns = {"pv_forecast_kw": pv, ISSUED: issued}
    site = site_of(load, pv, 15, columns=columns, time={"step_minutes": 60})
    assert set(site.series["forecast_lead_h"]) == {1.25}


@pytest.mark.parametrize("forecaster", [OwnColumns(), WeatherForecaster()], ids=str)
def test_irradiance_becomes_the_pv_of_a_roof_that_is_shaded_in_the_afternoon(forecaster):
    load, sun = readings()
    pv = sun * np.where(np.arange(480) % 24 > 13, 0.4, 1.0)
    window, _ = site_of(load, pv, columns={IRRADIANCE: 300 * sun}).window()
    origin = 24 * DAY + 3
    expected = forecaster.forecast(window, np.array([origin])).pv_kw[0]
    assert expected == pytest.approx(pv[origin + 1 : origin + 37], abs=0.08)


def test_a_pv_forecast_that_is_always_too_high_is_scaled_down():
    pv = readings()[1]
    expected = WeatherForecaster().forecast(window_of(pv_forecast_kw=2 * pv), np.array([100]))
    assert expected.pv_kw[0] == pytest.approx(pv[101:137])


def test_without_a_forecast_the_typical_day_stands():
    window, origins = window_of(pv_forecast_kw=np.full(480, np.nan)), np.arange(400)
    expected = TypicalDay().forecast(window, origins)
    assert np.array_equal(WeatherForecaster().forecast(window, origins), expected)


@pytest.mark.parametrize("column", ["pv_forecast_kw", "load_forecast_kw", IRRADIANCE])
@pytest.mark.parametrize("forecaster", [OwnColumns(), WeatherForecaster()], ids=str)
def test_no_member_of_the_ensemble_sees_later_pv_or_later_issues(forecaster, column):
    window = window_of(**{column: readings(1)[1], ISSUED: issued_daily(480)})
    origin, hours = 24 * DAY + 9, np.arange(len(window.pv_kw))
    changed = replace(
        window,
        pv_kw=window.pv_kw + (hours > origin),
        **{column: getattr(window, column) + (hours >= 24 * (DAY + 1))},
    )
    one, other = (list(ensemble(forecaster, w, np.arange(origin + 1))) for w in (window, changed))
    assert np.array_equal(one, other)
