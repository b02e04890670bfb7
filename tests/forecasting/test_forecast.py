import numpy as np
import pytest

from fqi_battery.forecasting.methods import fit_forecaster
from fqi_battery.forecasting.own_columns import OwnColumns
from fqi_battery.forecasting.protocol import hours_ahead
from fqi_battery.forecasting.typical_day import TypicalDay
from tests.homes import readings, site_of


def test_the_typical_day_is_last_weeks_mean_plus_a_fading_deviation():
    load = np.repeat(np.arange(10.0), 24)
    window, _ = site_of(load, load).window()
    forecast = TypicalDay().forecast(window, np.array([8 * 24 + 5])).load_kw[0]
    # Days 1 to 7 average 4, and day 8 is 4 above that. Tomorrow's early hours include day 8.
    assert forecast[[0, 1, 18]] == pytest.approx([4 + 2.4, 4 + 1.44, 5 + 4 * 0.6**19])


def test_own_columns_are_used_where_there_are_any():
    load, pv = readings()
    window, _ = site_of(load, pv, columns={"pv_forecast_kw": pv + 1}).window()
    origins = np.array([200])
    own = OwnColumns().forecast(window, origins)
    assert own.pv_kw[0] == pytest.approx(pv[201:237] + 1)
    assert np.array_equal(own.load_kw, TypicalDay().forecast(window, origins).load_kw)


def test_the_boosted_forecaster_beats_the_typical_day_on_an_unseen_home_without_looking_ahead():
    settings = {"forecast": {"method": "xgboost"}}
    boosted = fit_forecaster([site_of(*readings(0, days=120), **settings)], seed=0)
    load, pv = readings(1, days=60)
    window, origins = site_of(3 * load, 3 * pv).window()[0], np.arange(400, 1200)
    errors = [
        np.mean((one.forecast(window, origins).pv_kw - 3 * pv[hours_ahead(origins)]) ** 2)
        for one in (boosted, TypicalDay())
    ]
    assert errors[0] < errors[1]

    later = np.arange(len(load)) > 500
    changed = site_of(3 * load + later, 3 * pv + later).window()[0]
    assert np.array_equal(*(boosted.forecast(one, np.array([500])) for one in (window, changed)))
