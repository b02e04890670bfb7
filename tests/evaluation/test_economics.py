from dataclasses import dataclass

import numpy as np
import pytest

from fqi_battery.evaluation.life import life_of_run
from fqi_battery.evaluation.rollouts import score_all
from fqi_battery.evaluation.scores import common_calendar, score_without_battery
from fqi_battery.evaluation.solar import solar_of_run
from fqi_battery.evaluation.tables import kpi_table, summary_table
from fqi_battery.scenario.settings import Scenario
from fqi_battery.series.timeline import Series
from fqi_battery.simulation.episode import advance, simulate
from fqi_battery.sites.conditions import load_conditions
from fqi_battery.sites.site import build_sites
from tests.reports import (
    rule_as_model,
    small_sites,
)

TRADING = {"charge_from_grid": True, "export_from_battery": True}


@dataclass
class Script:
    """Asks for these powers, and then rests."""

    powers_kw: tuple = ()

    def play(self, site, episode):
        for power in np.pad(np.array(self.powers_kw, float), (0, site.steps))[: site.steps]:
            advance(episode, power)


def day(load_kw, pv_kw, days=1, battery=(), **settings):
    """A 10 kWh battery in a home whose day begins with these hours; the rest are empty."""
    columns = {"load_kw": load_kw, "pv_kw": pv_kw}
    columns = {name: np.pad(np.array(kw, float), (0, 24 - len(kw))) for name, kw in columns.items()}
    scenario = Scenario(battery={"capacity_kwh": 10, "max_c_rate": 1, **dict(battery)}, **settings)
    home = Series("a", "a", 0, 3600, None, columns)
    return build_sites([home], load_conditions(scenario), days / 365)[0]


def shares(site, *powers_kw):
    solar = solar_of_run(site, simulate(site, Script(powers_kw)))
    return solar.self_consumption, solar.self_sufficiency


def test_the_bill_with_no_battery_keeps_the_grid_limits_and_drops_the_standby():
    # Each day: 2 of 4 spare kWh sell at 0.05, and 3 kWh cost 0.15. The 1 kWh used is PV's.
    site = day([1, 3], [5, 0], days=2, battery={"standby_w": 50}, grid={"export_limit_kw": 2})
    home = score_without_battery(site, common_calendar([site]))
    assert home.profit == pytest.approx(2 * (0.10 - 0.45))
    assert home.solar.curtailed_kwh == pytest.approx(4)
    assert (home.solar.self_consumption, home.solar.self_sufficiency) == pytest.approx((0.2, 0.25))


def test_losses_and_curtailed_pv_are_not_consumption():
    # Of 8 kWh, 1 is used at once, 2 are curtailed, and 5 come back as 4.
    site = day([1, 9], [8, 0], battery={"charge_efficiency": 0.8}, grid={"export_limit_kw": 0})
    assert shares(site, -5, 9) == pytest.approx((5 / 8, 5 / 10), abs=1e-3)


def test_grid_energy_and_exports_from_the_battery_do_not_count():
    # A quarter of the 8 stored kWh is PV. Half of them go to the load, and half are sold.
    site = day([0, 0, 4], [2, 0, 0], grid=TRADING)
    assert shares(site, -2, -6, 8) == pytest.approx((1 / 2, 1 / 4), abs=1e-3)


def test_the_starting_charge_is_not_pv_and_the_reserve_does_not_dilute_it():
    # Above the reserve, 2 kWh of PV join 2 kWh that were there.
    site = day([0, 4], [2, 0], battery={"min_soc": 0.3, "initial_soc": 0.5})
    assert shares(site, -2, 4) == pytest.approx((1, 1 / 2), abs=1e-3)


@pytest.mark.parametrize(("load_kw", "pv_kw"), [([1], [0]), ([0], [1])])
def test_there_are_no_shares_without_pv_or_load(load_kw, pv_kw):
    assert np.isnan(shares(day(load_kw, pv_kw, grid=TRADING), -1, 1)).all()


def test_half_a_cycle_a_day_is_182_a_year():
    site = day([0, 4], [5, 0], battery={"discharge_efficiency": 0.8})
    life = life_of_run(site, simulate(site, Script((-5, 4))))
    assert life.cycles_per_year == pytest.approx(182.5, rel=1e-3)


@pytest.mark.parametrize(("health", "years"), [(1.0, 21.119), (0.9, 15.144)])
def test_life_is_extrapolated_from_stress(health, years):
    # Idle and empty, f grows by 4.14e-10 × e^−0.52 a second, or 0.0077620 a year. Life ends at
    # f = 0.163924, and 90% health is f = 0.046375.
    site = day([1], [0], battery={"initial_health": health})
    life = life_of_run(site, simulate(site, Script()))
    assert life.expected_years == pytest.approx(years, abs=0.01)
    assert np.isnan(life.end_year)


def test_a_life_that_ends_in_the_run_is_not_extrapolated():
    sites = small_sites(years=1, ageing={"calendar_per_s": 1e-8})
    kpis = kpi_table(score_all({"Agent": rule_as_model()}, sites))
    assert list(kpis.expected_life_years) == list(kpis.end_of_life_year)


def test_a_battery_that_does_not_age_has_no_expected_life():
    site = day([1], [0], ageing={"calendar_per_s": 0})
    assert np.isnan(life_of_run(site, simulate(site, Script())).expected_years)


def test_savings_and_the_break_even_price():
    # Storing 1 kWh earns 0.15 − 0.05 a day. The wear is D / 0.2 of 10 kWh.
    results = score_all({"Agent": rule_as_model()}, [day([0, 1], [1, 0], days=10)])
    row = kpi_table(results).set_index("policy").loc["OnlyBattery"]
    assert (row.no_battery_profit, row.savings) == pytest.approx((-1.0, 1.0), abs=1e-3)
    assert row.break_even_per_kwh == pytest.approx(1.0 / (50 * row.degradation), rel=1e-3)


@pytest.mark.parametrize("battery", [{"price_per_kwh": 0}, {"initial_health": 0.9, "standby_w": 5}])
def test_at_the_break_even_price_profit_is_that_of_no_battery(battery):
    def agent(**price):
        sites = small_sites("ab", battery=battery | price)
        return summary_table(score_all({"Agent": rule_as_model()}, sites)).iloc[0]

    even = agent(price_per_kwh=agent().break_even_per_kwh)
    assert even.profit == pytest.approx(even.no_battery_profit)
    assert even.net == pytest.approx(0, abs=1e-9)


def test_the_interval_against_no_battery_is_paired_by_week():
    # A free, idle battery changes no week's profit.
    sites = small_sites(days=73, years=1, battery={"price_per_kwh": 0})
    results = score_all({"Agent": rule_as_model()}, sites)
    assert results.over_no_battery("OnlyGrid") == pytest.approx((0, 0, 0), abs=1e-9)
