"""Planning under a peak charge and an import limit, on cases that are worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest

from fqi_battery.forecasting.typical_day import TypicalDay
from fqi_battery.policies.planning.hindsight import Hindsight
from fqi_battery.policies.planning.import_cap import import_cap
from fqi_battery.policies.planning.lookahead import Lookahead
from fqi_battery.policies.planning.mpc import MPC, ScenarioMPC
from fqi_battery.policies.planning.peak_level import Month, cap_for_level_kw, lowest_cap_kw
from fqi_battery.policies.rules import ONLY_BATTERY, Rule
from fqi_battery.policies.timer import TimerRule
from fqi_battery.policies.tuning import tune_timer
from fqi_battery.simulation.episode import simulate
from tests.homes import site_of

BATTERY = {"capacity_kwh": 10, "price_per_kwh": 0, "initial_soc": 1.0, "max_c_rate": 1.0}
NO_FADE = {"cycle_life": 1e12, "calendar_life_years": 1e12}
TIERS = [{"up_to_kw": 2, "charge": 10}, {"up_to_kw": 4, "charge": 30}, {"charge": 60}]
NIGHT = {"default": 0.3, "periods": [{"price": 0.1, "start": "00:00", "end": "01:00"}]}


def evenings(days=31, evening_kw=6.0):
    """1 kW all day, but more from 18:00 to 21:00."""
    hour = np.arange(24 * days) % 24
    return np.where((hour >= 18) & (hour < 21), evening_kw, 1.0)


def home(load, peak=None, buy=0.2, minutes=60, grid=None, **more):
    load, grid = np.repeat(load, 60 // minutes), {"charge_from_grid": True, **(grid or {})}
    tariff = {"buy": buy, "sell": 0.0, "peak": peak}
    settings = {"battery": BATTERY, "ageing": NO_FADE, "tariff": tariff, "grid": grid} | more
    return site_of(load, 0 * load, minutes, **settings)


@pytest.mark.parametrize(
    ("peaks_kw", "days_left", "cap_kw"),
    [([5, 5, 5, 1], 9, 5), ([7, 3, 3], 9, 4), ([4, 4, 4, 1], 0, 7), ([1], 9, 5), ([9, 7], 9, -1)],
)
def test_the_cap_keeps_the_mean_of_three_peaks_at_5_kw(peaks_kw, days_left, cap_kw):
    month = Month(np.array(peaks_kw, float), days_left, 1.0)
    assert cap_for_level_kw(5.0, month, 3) == pytest.approx(cap_kw)


@pytest.mark.parametrize(("evening_kw", "cap_kw"), [(6.0, 6 - 10 / 3), (20.0, 20 - 10 / 3)])
def test_ten_kwh_take_a_third_of_that_off_a_peak_of_three_hours(evening_kw, cap_kw):
    load = evenings(3, evening_kw)
    assert lowest_cap_kw(load, 0 * load, home(load).plant, 1.0) == pytest.approx(cap_kw, abs=2e-3)


@pytest.mark.parametrize(
    "policy", [Hindsight(), MPC(), ScenarioMPC()], ids=lambda p: type(p).__name__
)
def test_planners_reach_the_lowest_tier_that_can_be_held(policy):
    site = home(evenings(59), {"tiers": TIERS, "highest": 3})
    february = simulate(site, policy)[31 * 24 :]
    assert february["grid_kw"].max() <= 4 + 1e-6
    assert -february["cash"].sum() - 0.2 * february["grid_kw"].sum() == pytest.approx(30)


@pytest.mark.parametrize("policy", [Hindsight(), MPC()], ids=lambda p: type(p).__name__)
def test_a_tier_is_given_up_if_cheap_energy_saves_more(policy):
    # Above 4 kW, the cheap hour stores 7 kWh more a day. That saves 39 in February, and costs 5.
    tiers = [{"up_to_kw": 4, "charge": 30}, {"charge": 35}]
    february = simulate(home(evenings(59), {"tiers": tiers}, NIGHT), policy)[31 * 24 :]
    assert february["grid_kw"].max() == pytest.approx(11)


@pytest.mark.parametrize("minutes", [60, 15])
def test_under_a_charge_per_kw_the_peak_comes_near_the_lowest_possible(minutes):
    site = home(evenings(59), {"per_kw": 10, "interval_minutes": minutes}, minutes=minutes)
    best, planned = (
        simulate(site, policy)["grid_kw"][31 * 24 * 60 // minutes :].max()
        for policy in (Hindsight(), MPC())
    )
    # The optimum needs the last drop of the battery, which a plan on knots stays clear of.
    assert 6 - 10 / 3 <= best < 1.07 * (6 - 10 / 3)
    assert best <= planned < 4.2


def test_no_effort_is_spent_below_the_least_peak_that_is_billed():
    out = simulate(home(evenings(59), {"per_kw": 10, "min_kw": 5}, NIGHT), MPC())
    assert out["grid_kw"][31 * 24 :].max() == pytest.approx(5)


def test_the_reserve_is_what_the_evenings_needed_above_the_limit():
    site = home(evenings(), grid={"import_limit_kw": 4})
    lookahead = replace(Lookahead.over(site, TypicalDay())[0], cap=import_cap(site.plant))
    at_18, at_22 = lookahead.risk[20 * 24 + 17, 0], lookahead.risk[20 * 24 + 21, 0]
    # Three hours of 2 kW are 12 of the 20 spans. The load is as likely to be higher as lower.
    assert at_18[0] > 0.9
    assert at_18[11] > 0.5 > at_18[12]
    assert at_22[0] < 0.01


@pytest.mark.parametrize(
    "policy", [Hindsight(), MPC(), ScenarioMPC()], ids=lambda p: type(p).__name__
)
def test_planners_keep_a_reserve_for_the_import_limit(policy):
    # The morning is dearest, and tempts a planner to empty the battery before the evening.
    buy = {"default": 0.2, "periods": [{"price": 0.5, "start": "06:00", "end": "17:00"}]}
    site = home(evenings(), buy=buy, grid={"import_limit_kw": 4})
    assert simulate(site, ONLY_BATTERY)["unserved_kw"][48:].sum() == pytest.approx(29 * 6)
    assert simulate(site, policy)["unserved_kw"][48:].sum() == pytest.approx(0, abs=1e-6)


def test_the_timer_is_tuned_to_shave():
    site = home(evenings(), {"tiers": TIERS})
    assert simulate(site, tune_timer([site], Rule()))["grid_kw"].max() == pytest.approx(4)


@pytest.mark.parametrize("peak", [{"tiers": TIERS, "highest": 3}, {"per_kw": 10}, None], ids=str)
def test_no_causal_policy_sees_the_future(peak):
    load = evenings(12) * np.random.default_rng(0).uniform(0.6, 1.2, 12 * 24)
    now = 9 * 24 + 17
    other = np.where(np.arange(len(load)) > now, 1.7 * load, load)
    sites = [home(one, peak, NIGHT, grid={"import_limit_kw": 5}) for one in (load, other)]
    for policy in (MPC(), ScenarioMPC(), TimerRule(peak_share=0.6, peak_reserve=0.5)):
        first, second = (simulate(site, policy)["battery_kw"][: now + 1] for site in sites)
        assert np.array_equal(first, second)


def test_the_cap_holds_with_net_metering_stored_pv_and_a_real_inverter():
    load, hour = evenings(45), np.arange(45 * 24) % 24
    site = site_of(
        load,
        3.0 * ((hour >= 10) & (hour < 15)),
        battery=BATTERY,
        inverter={"preset": "typical"},
        tariff={
            "buy": NIGHT,
            "net_metering": "year",
            "peak": {"tiers": [*TIERS[:2], {"charge": 200}]},
        },
        grid={"charge_from_grid": True, "export_from_battery": True, "export_only_pv": True},
    )
    for policy in (MPC(), Hindsight()):
        assert simulate(site, policy)["grid_kw"][31 * 24 :].max() <= 4 + 1e-6
