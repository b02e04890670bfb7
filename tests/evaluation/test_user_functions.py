import datetime as dt
import threading

import numpy as np
import pandas as pd
import pytest

from fqi_battery.evaluation.forecast_errors import forecast_errors
from fqi_battery.evaluation.policies import UserFunctions
from fqi_battery.evaluation.rollouts import score_all
from fqi_battery.evaluation.tables import kpi_table
from fqi_battery.policies.rules import Follow
from fqi_battery.policies.user_policy import UserPolicy
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.settings import Scenario
from fqi_battery.simulation.episode import simulate
from tests.homes import site_of
from tests.reports import rule_as_model, small_market, small_sites


def test_a_policy_is_told_the_battery_before_the_step_and_the_inputs_during_it():
    site = site_of([1.0, 2.0] * 12, [4.0, 0.0] * 12, battery={"capacity_kwh": 10, "standby_w": 5})
    seen = []
    outcomes = simulate(site, UserPolicy("Mine", lambda now: seen.append(now) or -2))
    now = seen[1]
    assert (now.home, now.step, now.time) == ("home", 1, dt.datetime(2023, 1, 1, 1))
    assert (now.load_kw, now.pv_kw, now.buy, now.sell) == (2, 0, 0.15, 0.05)
    assert (seen[0].soc, now.soc, now.standby_kw, now.step_hours) == (0, 0.2, 0.005, 1)
    assert now.temp_c == outcomes["temp_c"][0] > now.ambient_c
    assert now.capacity_kwh == 10 * (1 - outcomes["degradation"][0])
    assert len(seen) == len(outcomes) == 24


def test_a_policy_can_follow_the_regulation_signal():
    (site,) = small_market(signal=[0.5, -0.2])
    mine = UserPolicy("Mine", lambda now: now.fr_signal * now.regulation_kw)
    assert np.array_equal(simulate(site, mine), simulate(site, Follow()))


def test_functions_see_one_home_after_another_in_the_callers_thread():
    steps, threads = [], set()

    def policy(now):
        steps.append((now.home, now.step))
        threads.add(threading.current_thread())
        return np.where(now.pv_kw > 0, -1, 1)

    def forecaster(past):
        threads.add(threading.current_thread())
        return np.zeros((2, 36))

    score_all({}, small_sites("abcd", days=2), own=UserFunctions({"Mine": policy}, forecaster))
    assert steps == [(home, step) for home in "abcd" for step in range(48)]
    assert threads == {threading.current_thread()}


@pytest.mark.parametrize("answer", [None, "3", np.nan, np.inf, True, [1.0], np.ones(2), 10**400])
def test_an_answer_that_is_no_finite_number_is_refused(answer):
    policy = UserPolicy("Mine", lambda now: answer if now.step == 5 else 0)
    with pytest.raises(InputError, match=r"On a at 2023-01-01 05:00:00 \(step 5\), Mine returned"):
        simulate(small_sites()[0], policy)


@pytest.mark.parametrize(
    ("own", "message"),
    [
        (UserFunctions({"MPC": abs}), "MPC is a baseline's or a model's name"),
        (UserFunctions({"Agent": abs}), "Agent is a baseline's or a model's name"),
        (UserFunctions({"two\nlines": abs}), "one line of text"),
        (UserFunctions({1: abs}), "one line of text"),
        (UserFunctions({"Mine": 3}), "functions by name"),
        (UserFunctions(abs), "functions by name"),
        (UserFunctions({}, "xgboost"), "forecaster: give a function"),
    ],
)
def test_bad_names_and_what_is_no_function_are_refused(own, message):
    with pytest.raises(InputError, match=message):
        own.check(["Agent"], Scenario())


def test_a_market_has_no_use_for_a_forecaster():
    with pytest.raises(InputError, match="a market has no load"):
        UserFunctions({}, abs).check([], small_market()[0].conditions.scenario)


def test_only_mpc_plans_on_the_users_forecast_and_its_errors_come_first():
    sites, models = small_sites(tariff={"buy": 0.6}), {"Agent": rule_as_model()}
    blind = score_all(models, sites, own=UserFunctions({}, lambda past: np.zeros((2, 36))))
    usual, mine = (kpi_table(one).set_index("policy") for one in (score_all(models, sites), blind))
    assert mine.profit["MPC"] < usual.profit["MPC"]
    pd.testing.assert_frame_equal(mine.drop("MPC"), usual.drop("MPC"), check_exact=True)
    errors = forecast_errors(blind.forecasters, sites)
    assert list(errors.forecaster) == ["user", "typical-day", "same hour yesterday"]
    # The load is uniform from 0.2 to 1 kW.
    assert errors.load_1h_kw[0] == pytest.approx(0.6, abs=0.05)
