from types import SimpleNamespace

import numpy as np
import pytest

from fqi_battery.evaluation.forecast_errors import forecast_errors
from fqi_battery.evaluation.policies import forecasters_to_score
from fqi_battery.forecasting.methods import fit_forecaster
from fqi_battery.scenario.settings import Scenario
from fqi_battery.series.timeline import Series
from fqi_battery.sites.conditions import load_conditions
from fqi_battery.sites.site import build_sites
from tests.reports import (
    small_sites,
)

YESTERDAY = "same hour yesterday"


def errors(load_kw, minutes=60, start_s=0, **columns):
    """On a home whose data are repeated for a year."""
    method = "columns" if "load_forecast_kw" in columns else "typical-day"
    conditions = load_conditions(Scenario(battery={"capacity_kwh": 5}, forecast={"method": method}))
    columns = {"load_kw": load_kw, "pv_kw": np.zeros(len(load_kw)), **columns}
    sites = build_sites([Series("a", "a", start_s, 60 * minutes, None, columns)], conditions, 1)
    return forecast_errors(forecasters_to_score({}, conditions.scenario), sites).set_index(
        "forecaster"
    )


def ramp(days, minutes=60):
    """Rises by 1 kW a day, and so drops sharply where it repeats."""
    return np.arange(days * 24 * 60 // minutes) * minutes / (24 * 60)


@pytest.mark.parametrize(
    ("days", "minutes", "start_s"), [(3, 60, 0), (20, 60, 0), (20, 15, 0), (4, 15, 900)]
)
def test_yesterday_misses_a_ramp_by_a_day_and_never_sees_it_repeat(days, minutes, start_s):
    table = errors(ramp(days, minutes), minutes, start_s)
    assert list(table.index) == ["typical-day", YESTERDAY]
    assert list(table.loc[YESTERDAY].filter(like="load")) == pytest.approx([1, 1, 1])


def test_the_typical_day_lags_a_ramp_by_four_days_less_the_fading_deviation():
    # The mean of the last 7 days is 4 kW behind. Only the very first origin has seen 6 days.
    table = errors(ramp(200))
    expected = [4 * (1 - 0.6), 4 * (1 - 0.6**6), 4]
    assert list(table.loc["typical-day"].filter(like="load")) == pytest.approx(expected, abs=1e-3)


def test_the_first_week_is_history_only():
    load_kw = np.ones(20 * 24)
    load_kw[: 6 * 24] = 9
    assert errors(load_kw).loc[YESTERDAY, "load_1h_kw"] == 0


def test_a_home_without_pv_has_no_pv_error():
    assert errors(ramp(10)).filter(like="pv").isna().all(axis=None)


def test_the_typical_day_stands_in_for_a_missing_column():
    table = errors(ramp(20), pv_kw=ramp(20), load_forecast_kw=ramp(20) + 0.25)
    assert list(table.index) == ["columns", "typical-day", YESTERDAY]
    assert list(table.loc["columns"].filter(like="load")) == pytest.approx([0.25] * 3)
    assert table.loc["columns", "pv_6h_kw"] == table.loc["typical-day", "pv_6h_kw"]


def test_two_days_are_too_few():
    assert errors(ramp(2)).empty


def test_a_learned_forecast_beats_yesterday_on_an_unseen_home():
    # The load is uniform noise over 0.8 kW: its mean misses by 0.8 / 4, another draw by 0.8 / 3.
    seen, unseen = small_sites("ab", days=60, forecast={"method": "xgboost"})
    model = SimpleNamespace(conditions=seen.conditions, forecaster=fit_forecaster([seen], 0))
    forecasters = forecasters_to_score({"Agent": model}, seen.conditions.scenario)
    table = forecast_errors(forecasters, [unseen]).set_index("forecaster")
    assert list(table.index) == ["xgboost", "typical-day", YESTERDAY]
    assert list(table.load_6h_kw.iloc[[0, 2]]) == pytest.approx([0.2, 0.267], abs=0.02)
