import math

import numpy as np
import pytest
import rainflow

from fqi_battery.policies.rules import BASELINES, ONLY_GRID, SOC_20_80
from fqi_battery.scenario.settings import Scenario
from fqi_battery.simulation.episode import before_each_step, simulate
from fqi_battery.simulation.meter import action_kw
from fqi_battery.simulation.money import profit
from fqi_battery.sites.conditions import load_conditions
from fqi_battery.sites.homes import load_homes
from fqi_battery.sites.site import build_sites
from tests.homes import REAL_DATA, Requests, needs_real_data, readings, site_of

TRADING = {"charge_from_grid": True, "export_from_battery": True}


def test_an_empty_idle_battery_loses_what_the_thesis_reports():
    site = site_of(*readings(), years=8 * 360 / 365)
    assert simulate(site, ONLY_GRID)["degradation"][-1] == pytest.approx(0.1135, abs=1e-4)


@pytest.mark.parametrize("minutes", [60, 15])
def test_energy_balances_at_every_step(minutes):
    load, pv = readings(minutes=minutes)
    battery = {"max_c_rate": 0.5, "charge_efficiency": 0.9, "discharge_efficiency": 0.8}
    site = site_of(load, pv, minutes, battery=battery | {"capacity_kwh": 5}, grid=TRADING)
    out = simulate(site, Requests(np.random.default_rng(0).uniform(-4, 3, len(load))))

    assert out["grid_kw"] == pytest.approx(load - pv - out["battery_kw"])
    capacity_kwh = 5 * (1 - before_each_step(site, out, "degradation"))
    stored_kwh = (out["soc"] - before_each_step(site, out, "soc")) * capacity_kwh
    ac_kwh = out["battery_kw"] * minutes / 60
    assert stored_kwh == pytest.approx(np.where(ac_kwh > 0, -ac_kwh / 0.8, -ac_kwh * 0.9), abs=1e-9)
    price = np.where(out["grid_kw"] > 0, 0.15, 0.05)
    assert out["cash"] == pytest.approx(-price * out["grid_kw"] * minutes / 60)
    assert (out["soc"].min(), out["soc"].max()) == pytest.approx((0, 1))


def test_at_a_steady_temperature_the_stress_is_xus_formula_on_rainflows_cycles():
    load, pv = readings(days=10)
    cool = {"internal_resistance_ohm": 0, "ambient_c": 31}
    site = site_of(load, pv, thermal=cool, battery={"max_c_rate": 0.3}, grid=TRADING)
    out = simulate(site, Requests(np.random.default_rng(1).normal(-0.2, 1.5, len(load))))

    temp_factor = math.exp(0.0693 * 6 * 298.15 / 304.15)
    for steps in range(2, len(out), 7):
        soc = out["soc"][:steps]
        cycles = sum(
            count * math.exp(1.04 * (mean - 0.5)) / (1.4e5 * depth**-0.501 - 1.23e5)
            for depth, mean, count, _, _ in rainflow.extract_cycles([0, *soc])
            if depth > 0
        )
        calendar = 4.14e-10 * 3600 * steps * math.exp(1.04 * (soc.mean() - 0.5))
        assert out["stress"][steps - 1] == pytest.approx(
            (cycles + calendar) * temp_factor, rel=1e-9
        )


def test_without_trading_the_battery_only_moves_towards_the_net_load():
    site = site_of([1, 1, 0] * 8, [3, 0, 2] * 8, battery={"capacity_kwh": 10})
    assert simulate(site, Requests([-9, 9, 9]))["battery_kw"] == pytest.approx([-2, 1, 0])


def test_the_discrete_actions_are_shares_of_the_net_load_or_span_the_power_limits():
    def powers(net_kw, **grid):
        plant = site_of(
            *readings(), battery={"capacity_kwh": 10, "max_c_rate": 0.5}, grid=grid
        ).plant
        return [action_kw(action, net_kw, plant.pack, plant.grid) for action in range(11)]

    assert powers(-2.0) == pytest.approx(np.linspace(0, -2, 11))
    assert powers(1.0, **TRADING) == pytest.approx(range(-5, 6))
    lopsided = powers(0.1, charge_from_grid=True)
    assert (lopsided[0], lopsided[9], lopsided[10]) == pytest.approx((-5, 0, 0.1))


def test_soc_20_80_never_crosses_its_limits_once_inside():
    soc = simulate(site_of(*readings()), SOC_20_80)["soc"]
    inside = soc[np.argmax(soc >= 0.2) :]
    assert (inside.min(), inside.max()) == pytest.approx((0.2, 0.8))


@needs_real_data
def test_the_baselines_match_an_independent_implementation():
    homes = load_homes(REAL_DATA / "italy/test", Scenario(), ())
    sites = build_sites(homes, load_conditions(Scenario()), 8)
    means = [
        np.mean([profit(site.plant, simulate(site, rule)) for site in sites])
        for rule in BASELINES.values()
    ]
    assert means == pytest.approx([-2414.8, -2757.6, -2510.8], abs=0.1)


def test_a_battery_held_to_its_pv_charges_no_faster_than_that():
    site = site_of(
        np.full(24, 5.0),
        np.resize([0.0, 1.0, 3.0], 24),
        battery={"capacity_kwh": 100, "max_charge_kw": 2},
        grid={"charge_from_grid": True, "charge_up_to_pv": True},
    )
    assert list(simulate(site, Requests([-9, -9, -9]))["battery_kw"]) == [0, -1, -2]
