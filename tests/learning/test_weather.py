import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fqi_battery import api
from fqi_battery.envs.design import Design
from fqi_battery.envs.view import view_of
from fqi_battery.evaluation.policies import NO_FUNCTIONS, policies_to_score
from fqi_battery.forecasting.own_columns import OwnColumns
from fqi_battery.policies.planning.mpc import MPC
from fqi_battery.report.notices import input_warnings
from fqi_battery.series.forecasts import FORECAST_COLUMNS, IRRADIANCE, ISSUED, LEAD
from fqi_battery.simulation.episode import before_each_step, simulate
from fqi_battery.simulation.money import profit
from fqi_battery.sites.loading import load_sites
from tests.homes import write_home

SCENARIO = api.Scenario(
    battery={"capacity_kwh": 8, "max_c_rate": 0.5, "price_per_kwh": 20},
    grid={"charge_from_grid": True},
    tariff={
        "buy": {"default": 0.4, "periods": [{"price": 0.2, "start": "00:00", "end": "06:00"}]},
        "sell": 0.0,
    },
    time={"repeat": False},
)
ISSUE_HOUR = 20


def write_forecast_home(path, seed, days):
    """Days are sunny or dark at random, and each evening's forecast tells which comes next."""
    table = pd.read_csv(write_home(path, seed, days), parse_dates=["timestamp"])
    pv = table["pv_kw"] * np.repeat(np.random.default_rng(seed).choice([0.05, 1.5], days), 24)
    issued = table["timestamp"].dt.floor("D") + pd.Timedelta(hours=ISSUE_HOUR - 24)
    table.assign(pv_kw=pv, **{IRRADIANCE: 200 * pv, ISSUED: issued}).to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("weather")
    table = pd.read_csv(write_forecast_home(folder / "real.csv", 0, 200))
    table.iloc[:, :3].to_csv(folder / "none.csv", index=False)
    write_forecast_home(folder / "test.csv", 1, 60)
    return folder


def trained(folder, name, home, **options):
    dataset = api.collect(folder / home, folder / name, scenario=SCENARIO, episodes=4, **options)
    return api.train(dataset, folder / f"{name}-model", iterations=30, rows=10_000)


@pytest.fixture(scope="module")
def agent(folder):
    return trained(folder, "real", "real.csv")


@pytest.fixture(scope="module")
def plain(folder):
    return trained(folder, "none", "none.csv")


@pytest.fixture(scope="module")
def site(folder):
    return load_sites(folder / "test.csv", SCENARIO, 1, ())[0]


def earned(site, policy):
    return profit(site.plant, simulate(site, policy))


def test_forecasts_pay_and_their_absence_costs_little(folder, agent, plain, site):
    blind = replace(site, series=site.series.without_columns(FORECAST_COLUMNS))
    simulated = trained(folder, "simulated", "none.csv", simulate_forecasts=True)
    without = earned(site, plain.policy)
    assert without == earned(blind, plain.policy)
    gain = earned(site, agent.policy) - without
    assert gain > 5
    assert earned(site, simulated.policy) - without > gain / 2
    assert earned(blind, agent.policy) - without > -gain / 3


def with_other_forecasts(site, first_day):
    irradiance = site.series[IRRADIANCE].copy()
    later = irradiance[24 * first_day :]
    later[:] = np.tile(later.reshape(-1, 24).max(axis=0), len(later) // 24) - later
    return replace(site, series=site.series.with_columns(**{IRRADIANCE: irradiance}))


@pytest.mark.parametrize("name", ["Agent", "MPC"])
def test_no_decision_depends_on_a_forecast_that_is_not_yet_issued(agent, site, name):
    policy = {"Agent": agent.policy, "MPC": MPC(OwnColumns())}[name]
    before = simulate(site, policy)["battery_kw"]
    for day in (3, 20, 21, 22):
        after = simulate(with_other_forecasts(site, day), policy)["battery_kw"]
        assert np.flatnonzero(after != before)[0] >= 24 * (day - 1) + ISSUE_HOUR


def test_a_deep_learner_sees_a_forecast_from_its_issue_on(folder):
    scenario = api.Scenario(**SCENARIO.model_dump() | {"environment": {"forecast_hours": 24}})
    (site,) = load_sites(folder / "test.csv", scenario, 1, ())
    design = Design.of([site], scenario.environment, continuous=False)
    one, other = (view_of(s, design, OwnColumns()) for s in (site, with_other_forecasts(site, 20)))
    differs = (one.ahead != other.ahead).any(axis=1)[one.origin_of_step]
    assert differs.argmax() == 24 * 19 + ISSUE_HOUR


@pytest.mark.parametrize("kind", ["file", "frame"])
def test_decide_makes_the_runs_decisions_from_all_forecasts_ever(folder, agent, site, kind):
    site = replace(site, steps=round(8760 * agent.info.years))  # Wear is priced for this length.
    run, table = simulate(site, agent.policy), pd.read_csv(folder / "test.csv")
    soc, lost = (before_each_step(site, run, name) for name in ("soc", "degradation"))
    forecast = table[["timestamp", IRRADIANCE, ISSUED]].astype({ISSUED: "M8[s]"})
    forecast = forecast if kind == "frame" else folder / "test.csv"
    controller = api.Controller(agent)
    for step in range(24 * 3, 24 * 27, 23):
        history = table.iloc[: step + 1, :3]
        decision = controller.decide(history, soc[step], health=1 - lost[step], forecast=forecast)
        assert decision.battery_kw == pytest.approx(run["battery_kw"][step], abs=1e-5)


def test_decide_says_why_it_does_not_use_a_forecast(folder, agent, plain):
    table = pd.read_csv(folder / "test.csv")
    history, fresh = table.iloc[: 24 * 10 + 1, :3], table[24 * 10 : 24 * 12]
    just_now = table.assign(**{ISSUED: table[ISSUED].mask(table.index >= 240, "2023-01-11 00:05")})

    def said(model, forecast, now=None):
        decision = api.Controller(model).decide(history, 0.5, forecast=forecast, now=now)
        return " ".join(one for one in decision.warnings if "forecast" in one)

    assert said(agent, table) == ""
    assert "No forecast was given" in said(agent, None)
    assert "how the PV answers" in said(agent, fresh)
    assert "trained without forecasts" in said(plain, table)
    assert "No forecast was issued" in said(agent, just_now)
    assert "No forecast was issued" in said(agent, just_now, dt.datetime(2023, 1, 11, 0, 4))
    assert said(agent, just_now, dt.datetime(2023, 1, 11, 0, 6)) == ""


def test_the_days_plan_follows_the_forecast_once_it_is_issued(folder, agent):
    table = pd.read_csv(folder / "test.csv")

    def surplus_at_noon(irradiance, hour):
        forecast = table.copy()
        forecast.loc[24 * 20 :, IRRADIANCE] = irradiance
        history = table.iloc[: 24 * 19 + hour + 1, :3]
        plan = api.Controller(agent).decide(history, 0.5, forecast=forecast).plan
        return -plan[24 + 12 - hour].net_load_kw

    assert surplus_at_noon(600, ISSUE_HOUR) > surplus_at_noon(0, ISSUE_HOUR) + 2
    assert surplus_at_noon(600, ISSUE_HOUR - 1) == surplus_at_noon(0, ISSUE_HOUR - 1)


def test_a_report_warns_of_forecasts_that_are_undated_or_unused(agent, plain, site):
    def said(model, *dropped):
        home = replace(site, series=site.series.without_columns(dropped))
        warnings = input_warnings({"Agent": model}, [home], NO_FUNCTIONS)
        return " ".join(one for one in warnings if "forecast" in one)

    assert said(agent) == said(agent, *FORECAST_COLUMNS) == said(plain, *FORECAST_COLUMNS) == ""
    assert "test have no forecast_issued column" in said(agent, LEAD)
    assert "forecasts are not used" in said(plain)


def test_a_report_gives_the_planners_the_forecasts_that_the_agent_takes(agent, plain, site):
    def planners(model):
        policies = policies_to_score({"Agent": model}, [site])
        return np.array([earned(site, policies[name]) for name in ("MPC", "ScenarioMPC")])

    assert (planners(agent) > planners(plain) + 2).all()
