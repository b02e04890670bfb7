from dataclasses import replace

import numpy as np
import pytest

from fqi_battery.policies.rules import Rule
from fqi_battery.policies.timer import TimerRule
from fqi_battery.policies.tuning import tune_rule, tune_timer
from fqi_battery.scenario.signals import Source
from fqi_battery.simulation.episode import simulate
from fqi_battery.simulation.money import profit
from fqi_battery.sites.sources import own_column
from tests.homes import readings, site_of

NIGHT = {"price": 0.1, "start": "00:00", "end": "04:00"}
PEAK = {"price": 0.6, "start": "18:00", "end": "21:00"}
HARDWARE = {"battery": {"capacity_kwh": 10, "max_c_rate": 1}, "grid": {"charge_from_grid": True}}
TIMER = TimerRule(level=0.8, reserve=0.3)


def tariff(*periods):
    return {"buy": {"default": 0.3, "periods": list(periods)}}


def steady_site(days, **settings):
    """A load of 1 kW and no PV, from a Sunday on."""
    return site_of(np.ones(24 * days), np.zeros(24 * days), **HARDWARE | settings)


def charging_hours(site):
    by_day = simulate(site, TIMER)["battery_kw"].reshape(-1, 24)
    return [np.flatnonzero(day < 0).tolist() for day in by_day]


def earned(site, rule):
    return profit(site.plant, simulate(site, rule))


def test_it_charges_evenly_at_night_and_keeps_its_reserve_for_the_peak():
    soc = simulate(steady_site(1, tariff=tariff(NIGHT, PEAK)), TIMER)["soc"]
    falling = [0.7, 0.6, 0.5, 0.4]
    expected = [0.2, 0.4, 0.6, 0.8, *falling, *[0.3] * 10, 0.2, 0.1, 0, 0, 0, 0]
    assert soc == pytest.approx(expected, abs=0.005)


def test_it_is_off_on_the_days_of_a_schedule_that_are_flat():
    site = steady_site(3, tariff=tariff(NIGHT | {"days": ["mon"]}))
    assert charging_hours(site) == [[], [0, 1, 2, 3], []]


@pytest.mark.parametrize(
    ("known", "hours"), [("day-ahead", [[2], [13], [5]]), ("real-time", [[], [2], [13]])]
)
def test_it_goes_by_the_days_prices_if_they_are_published_and_else_by_yesterdays(known, hours):
    prices = np.full(72, 0.3)
    prices[[2, 24 + 13, 48 + 5]] = -0.1
    columns = {own_column(Source(column="price")): prices}
    site = steady_site(3, columns=columns, tariff={"buy": {"column": "price", "known": known}})
    assert charging_hours(site) == hours


@pytest.mark.parametrize("change", [{"tariff": {"buy": 0.3}}, {"grid": {}}])
def test_at_a_flat_price_or_without_grid_charging_it_is_the_plain_rule(change):
    site = site_of(*readings(), **HARDWARE | {"tariff": tariff(NIGHT, PEAK)} | change)
    plain = Rule(ceiling=0.6, from_hour=10)
    for timer in (replace(TIMER, ceiling=0.6, from_hour=10), tune_timer([site], plain)):
        assert np.array_equal(simulate(site, timer), simulate(site, plain))


def test_tuning_finds_the_level_that_covers_the_dear_hours_and_no_more():
    # Only the 3 kWh of the peak pay, as the night is hardly cheaper than the day.
    site = steady_site(7, years=1, tariff=tariff(NIGHT | {"price": 0.29}, PEAK))
    timer = tune_timer([site], tune_rule([site]))
    assert timer.level == pytest.approx(0.3, abs=0.051)
    assert simulate(site, timer)["grid_kw"][18:21] == pytest.approx(0, abs=0.01)
    saved = simulate(site, timer)["cash"].sum() - simulate(site, Rule())["cash"].sum()
    assert saved == pytest.approx(365 * 3 * (0.6 - 0.29), rel=0.1)
    assert earned(site, timer) > earned(site, Rule())


def test_tuning_turns_the_timer_off_in_a_season_whose_spread_does_not_pay_for_wear():
    periods = NIGHT | {"months": [1]}, NIGHT | {"price": 0.295}, PEAK | {"months": [1]}
    site = steady_site(59, years=1, tariff=tariff(*periods))
    charges = simulate(site, tune_timer([site], Rule()))["battery_kw"] < 0
    assert charges[: 31 * 24].any()
    assert not charges[31 * 24 : 59 * 24].any()


def test_the_search_for_the_plain_rule_comes_close_to_the_best_of_a_full_grid():
    site = site_of(*readings(days=28), years=2, tariff={"buy": 0.35})
    grid = [earned(site, Rule(0, x / 10, hour)) for x in range(11) for hour in (0, 9, 11, 13)]
    idle = grid[0]
    assert earned(site, tune_rule([site])) - idle > 0.98 * (max(grid) - idle) > 0
