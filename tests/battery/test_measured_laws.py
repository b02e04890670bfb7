import numpy as np
import pytest

from fqi_battery import api
from fqi_battery.battery.ageing import chemistry
from fqi_battery.evaluation.life import life_of_run
from fqi_battery.policies.planning.probed_wear import Probe
from fqi_battery.policies.rules import ONLY_BATTERY
from fqi_battery.scenario.settings import Ageing
from fqi_battery.simulation.episode import simulate
from fqi_battery.simulation.tested_range import Untested, range_warnings
from tests.homes import site_of, write_home

LAWS = ("lfp-naumann", "lfp-sony", "lfp-prismatic", "nmc-pouch")
PROFILES = ((0.05, 0.05), (0.95, 0.95), (0.1, 0.9), (0.4, 0.6))
# Percent left after 1, 5 and 10 years at 20 °C, from SimSES 1.3.12 and BLAST-Lite 1.1.1.
PUBLISHED = {
    "lfp-naumann": "97.85 95.20 93.22  94.59 87.90 82.88  94.27 87.19 81.89  95.51 89.96 85.80",
    "lfp-sony": "99.27 97.86 96.64  94.99 90.78 88.14  97.49 93.32 89.54  96.95 93.47 91.04",
    "lfp-prismatic": "99.94 99.86 99.80  98.76 97.11 95.84  98.10 93.83 89.72  98.92 97.05 95.39",
    "nmc-pouch": "99.73 99.16 98.63  96.34 88.59 81.36  96.05 90.03 85.02  97.73 93.16 88.97",
    "lfp": "96.73 91.95 89.29  94.04 87.96 82.09  93.88 87.64 81.50  95.12 89.80 85.53",
}


def daily(low, high, days, step_hours=1.0):
    hours = np.arange(round(24 * days / step_hours) + 1) * step_hours
    return np.interp(hours % 24, [9, 13, 18, 22], [low, high, high, low])


@pytest.mark.parametrize("law", PUBLISHED)
def test_each_law_leaves_what_its_authors_code_does(law):
    left = [
        100 * api.capacity_left(daily(*socs, 365 * years), law=law, temp_c=20)
        for socs in PROFILES
        for years in (1, 5, 10)
    ]
    expected = np.array(PUBLISHED[law].split(), float)
    # Only where "lfp-sony" has its hole does it differ by more than the rounding.
    assert left == pytest.approx(expected, abs=0.2 if law == "lfp-sony" else 0.03)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("step_hours", [1 / 60, 0.25, 0.7])
def test_the_step_length_hardly_matters(law, step_hours):
    hourly = api.capacity_left(daily(0.1, 0.9, 70), law=law)
    other = api.capacity_left(daily(0.1, 0.9, 70, step_hours), law=law, step_hours=step_hours)
    assert 1 - other == pytest.approx(1 - hourly, rel=0.02)


@pytest.mark.parametrize("law", LAWS)
def test_long_steps_are_cut_into_hours(law):
    weekly = api.capacity_left([0.9] * 53, law=law, step_hours=168, temp_c=[30] * 53)
    assert weekly == pytest.approx(api.capacity_left([0.9] * (52 * 168 + 1), law=law, temp_c=30))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"soc": [0.5, 80]}, r"soc\[1\] is 80. Give a share from 0 to 1"),
        ({"soc": [0.5, np.nan]}, r"soc\[1\] is nan"),
        ({"soc": []}, "at least one SoC"),
        ({"soc": ["full"]}, "soc is not made of numbers"),
        ({"law": "lfp-sonny"}, "Give one of xu, lfp-naumann"),
        ({"step_hours": 0}, "step_hours is 0"),
        ({"temp_c": 298.15}, "temp_c is 298.15. Give °C"),
        ({"temp_c": [20, 20, 20]}, "temp_c has 3 values, and soc has 2"),
    ],
)
def test_bad_input_is_named(given, message):
    with pytest.raises(api.InputError, match=message):
        api.capacity_left(**{"soc": [0.5, 0.6], "law": "lfp-sony"} | given)


def irregular(step_hours):
    """Two years of ramps of 1 to 11 hours between levels that follow no daily pattern."""
    turns = np.arange(4000)
    hours = np.arange(round(730 * 24 / step_hours) + 1) * step_hours
    return np.interp(hours, np.cumsum(1 + turns**2 % 11), turns**2 * 0.618 % 1)


@pytest.mark.parametrize(
    ("law", "hot", "cold"),
    [
        ("lfp-naumann", 89.65, 92.98),
        ("lfp-sony", 92.59, 97.21),
        ("lfp-prismatic", 95.65, 96.35),
        ("nmc-pouch", 90.24, 95.17),
    ],
)
def test_irregular_use_at_other_temperatures_matches_too(law, hot, cold):
    """The figures are from BLAST-Lite, and from SimSES's half cycles."""
    assert 100 * api.capacity_left(irregular(1), law=law, temp_c=35) == pytest.approx(hot, abs=0.05)
    left = api.capacity_left(irregular(0.25), law=law, step_hours=0.25, temp_c=10)
    assert 100 * left == pytest.approx(cold, abs=0.05)


def test_no_depth_of_cycle_is_free_under_lfp_sony():
    ageing, socs = chemistry(Ageing(law="lfp-sony")), np.linspace(0.1, 0.5, 41)
    per_soc = np.diff(Probe(ageing, 0.5).half_cycles(socs))
    assert per_soc.min() > 0.9 * per_soc[0] > 0


def test_a_trickle_is_not_free_under_nmc_pouch():
    hours = np.arange(365 * 24 + 1) % 24
    slow, fast = (
        api.capacity_left(np.interp(hours, [0, 12, 24], [0.8, 0.8 + depth, 0.8]), law="nmc-pouch")
        for depth in (0.1199, 0.1201)
    )
    assert slow == pytest.approx(fast, abs=2e-5)


def test_a_flicker_does_not_cut_a_deep_cycle_short_under_lfp_naumann():
    steady = daily(0.1, 0.9, 100)
    steady[11::24] = steady[10::24]
    flickering = steady.copy()
    flickering[11::24] -= 1e-4
    left = [api.capacity_left(soc, law="lfp-naumann") for soc in (steady, flickering)]
    assert left[0] == pytest.approx(left[1], abs=1e-6)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("temp_c", [-50, 150])
def test_violent_use_far_outside_the_tests_still_wears_the_cell(law, temp_c):
    assert 0 <= api.capacity_left([0, 1] * 2000, law=law, step_hours=0.1, temp_c=temp_c) < 0.999


def test_use_outside_the_tested_range_is_measured_and_named():
    """A fast charge of 70%, and a slow discharge."""
    load, pv = np.tile([0] + [0.1] * 7, 10), np.tile([0.7] + [0] * 7, 10)
    settings = {"ageing": {"law": "lfp-prismatic"}, "thermal": {"resistance_k_per_w": 0}}
    site = site_of(load, pv, battery={"capacity_kwh": 1}, **settings)
    untested = life_of_run(site, simulate(site, ONLY_BATTERY)).untested
    assert untested == pytest.approx((0, 0, 0.5, 1), abs=1e-3)
    [warning] = range_warnings(site.conditions.scenario.ageing, [untested])
    assert "50% of the cycling is faster than 0.65 C in or 1 C out; 100% of the" in warning
    assert range_warnings(site.conditions.scenario.ageing, [Untested(depth=0.01)]) == []


def test_collect_warns_of_a_cold_cell(tmp_path, caplog):
    home = write_home(tmp_path / "home.csv", days=14)
    scenario = api.Scenario(battery={"preset": "home-lfp"}, thermal={"ambient_c": -30})
    api.collect(home, tmp_path / "data", scenario=scenario, episodes=1, years=0.03)
    assert "100% of the time is spent outside 0 to 60 °C" in caplog.text
