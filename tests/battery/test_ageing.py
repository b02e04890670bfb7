import pytest

from fqi_battery.battery import ageing, cell, thermal
from fqi_battery.battery.streamflow import Cycle
from fqi_battery.scenario.settings import Ageing

LMO = ageing.chemistry(Ageing())
TABLE_1 = thermal.Housing(0.37, 1.7e3, 5e-3, 7.2)


def test_the_end_of_life_comes_at_the_published_stress():
    assert ageing.stress_at(0.2, LMO) == pytest.approx(0.163924, abs=1e-6)
    assert ageing.degradation(0.163924, LMO) == pytest.approx(0.2, abs=1e-6)


def test_a_full_cycle_is_one_seventeen_thousandth():
    assert ageing.cycle_stress(Cycle(1.0, 1.0, 0.5), LMO) == pytest.approx(1 / 17_000)


def test_ten_kelvin_nearly_double_the_ageing():
    assert ageing.temperature_stress(25.0, LMO) == 1
    assert ageing.temperature_stress(35.0, LMO) == pytest.approx(1.9553, abs=1e-4)


def test_the_slope_of_degradation_is_its_derivative():
    rise = ageing.degradation(0.020001, LMO) - ageing.degradation(0.019999, LMO)
    assert ageing.degradation_slope(0.02, LMO) == pytest.approx(rise / 2e-6)


def test_a_full_pack_has_48_volts():
    assert cell.open_circuit_voltage(1.0) == pytest.approx(48.0)


def test_an_hour_at_48_amperes_follows_equation_33b():
    steady_c = 25 + thermal.steady_rise_k(48 * 48 / 7200, 1.0, TABLE_1)
    heat_w, lag_s = 48**2 * 5e-3, 0.37 * 1.7e3
    by_hand = (heat_w * 0.37 * 3600 + 30 * lag_s + 25 * 3600) / (lag_s + 3600)
    assert thermal.next_temperature_c(30.0, steady_c, 3600.0, TABLE_1) == pytest.approx(by_hand)
