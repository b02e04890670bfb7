from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from fqi_battery import api
from fqi_battery.policies.planning.hindsight import Hindsight
from fqi_battery.policies.planning.mpc import MPC
from fqi_battery.policies.planning.wear_prices import stress_price
from fqi_battery.simulation.episode import simulate
from tests.homes import readings, site_of

TRADING = {"charge_from_grid": True, "export_from_battery": True}


def priced(site, sell, known="day-ahead"):
    source = {"made_up": 0, "known": known}
    scenario = api.Scenario(tariff={"buy": source, "sell": source})
    return replace(
        site,
        series=site.series.with_columns(buy=sell + 0.1, sell=sell),
        conditions=replace(site.conditions, scenario=scenario),
    )


@pytest.fixture(scope="module")
def trader(tmp_path_factory):
    """A policy that was trained on day-ahead prices, and so looks at those to come."""
    source = {"made_up": 0}
    tariff, battery = {"buy": source | {"add": 0.1}, "sell": source}, {"preset": "lfp"}
    scenario = api.Scenario(tariff=tariff, battery=battery, grid=TRADING)
    out = tmp_path_factory.mktemp("trader") / "dataset"
    dataset = api.collect([], out, scenario=scenario, episodes=1, years=0.1)
    return api.train(dataset, None, iterations=2, rows=500).policy


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("known", ["day-ahead", "real-time"])
def test_no_decision_depends_on_an_unpublished_price(trader, known, minutes):
    per_hour, battery = 60 // minutes, {"preset": "lfp", "price_per_kwh": 10}
    site = site_of(*readings(days=6, minutes=minutes), minutes, battery=battery, grid=TRADING)
    prices = np.random.default_rng(0).uniform(0, 0.15, site.steps)
    day_4 = 4 * 24 * per_hour
    first_changed = day_4 if known == "day-ahead" else day_4 + 1
    published = day_4 - 11 * per_hour if known == "day-ahead" else first_changed
    spiked = np.where(np.arange(site.steps) >= first_changed, 5.0, prices)

    for policy in (MPC(), trader):
        usual, other = (simulate(priced(site, one, known), policy) for one in (prices, spiked))
        differs = np.flatnonzero(usual["requested_kw"] != other["requested_kw"])
        assert published <= differs[0] < published + 10 * per_hour


@pytest.mark.parametrize(("minutes", "seed"), [(60, 0), (60, 1), (15, 2)])
def test_the_planner_agrees_with_highs_where_wear_is_linear(minutes, seed):
    load, pv = readings(seed, days=3, minutes=minutes)
    linear = {"depth_law": "power", "depth_k1": 5e-7, "depth_k2": 1, "soc_coefficient": 0}
    still = {"calendar_per_s": 0, "sei_share": 0, "temperature_coefficient": 0}
    battery = {"capacity_kwh": 10, "max_charge_kw": 3, "max_discharge_kw": 4, "min_soc": 0.1}
    battery |= {"charge_efficiency": 0.9, "discharge_efficiency": 0.95, "price_per_kwh": 20_000}
    site = site_of(load, pv, minutes, battery=battery, ageing=linear | still, grid=TRADING)
    steps, hours = site.steps, minutes / 60
    sell = np.repeat(np.random.default_rng(seed).uniform(0, 0.4, 72), 60 // minutes)
    site = priced(site, sell)

    # A kWh in or out of the cells is a half cycle of depth 0.1: 2.5e-8 of 1e6, or 0.025.
    assert stress_price(site.plant, site.years) == pytest.approx(1e6, rel=1e-4)
    wear, ones, eye = 0.025, np.ones(steps), np.eye(steps)
    stored = np.tril(np.ones((steps, steps))) * hours
    level = np.hstack([0.9 * stored, -stored / 0.95, 0 * eye, 0 * eye])
    best = linprog(  # charge, discharge, import, export
        hours * np.concatenate([wear * 0.9 * ones, wear / 0.95 * ones, sell + 0.1, -sell]),
        A_ub=np.vstack([level, -level]),
        b_ub=np.concatenate([9 * ones, 0 * ones]),
        A_eq=np.hstack([-eye, eye, eye, -eye]),
        b_eq=load - pv,
        bounds=[(0, 3)] * steps + [(0, 4)] * steps + [(0, None)] * 2 * steps,
        method="highs",
    )

    out = simulate(site, Hindsight())
    earned = out["cash"].sum() - 1e6 * out["stress"][-1]
    resting = -hours * np.sum((load - pv) * np.where(load > pv, sell + 0.1, sell))
    assert earned <= -best.fun + 1e-4
    assert earned - resting == pytest.approx(-best.fun - resting, rel=0.005)
