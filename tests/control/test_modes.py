"""From an order's bounds to a mode that an inverter takes."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fqi_battery.control.decision import BatteryUsed, Decision, Order, PlannedStep, describe
from fqi_battery.control.modes import MODES, SELF_USE, InverterOrder, battery_kw, inverter_order
from fqi_battery.scenario.settings import Scenario
from fqi_battery.sites.plant import build_plant

HOLD = InverterOrder("hold")


def decision(min_kw, max_kw, net_kw, soc=0.5, min_soc=0.1, import_limit_kw=None):
    power_kw = min(max(net_kw, min_kw), max_kw)
    order = Order(
        *describe(min_kw, max_kw), min_kw, max_kw, min_soc, 1.0, import_limit_kw, None, None
    )
    plan = [PlannedStep("", net_kw, 0.3, 0.1, power_kw, soc - n * power_kw / 10) for n in (1, 2)]
    battery = BatteryUsed(soc, 1.0, 10.0, "given")
    return Decision(1, None, False, (), power_kw, order, None, battery, tuple(plan))


@pytest.mark.parametrize(
    ("bounds", "net_kw", "expected"),
    [
        ((-5, 5), 1.0, SELF_USE),
        ((-5, 0), 1.0, HOLD),
        ((-5, 0), -1.0, SELF_USE),
        ((0, 5), -1.0, InverterOrder("no_charge")),
        ((-5, -2), 1.0, InverterOrder("charge", 2.0, 0.9)),
        ((1.5, 5), 0.5, InverterOrder("export", 1.5, 0.2)),
    ],
)
def test_each_kind_of_order_has_its_mode(bounds, net_kw, expected):
    assert inverter_order(decision(*bounds, net_kw)) == expected


def test_an_inverter_that_cannot_charge_from_the_grid_holds():
    assert inverter_order(decision(-5, -2, 1.0), ["self_use", "hold"]) == HOLD


@pytest.mark.parametrize("may_trade", [True, False])
def test_a_fixed_power_slows_self_use_down_only_where_trading_is_allowed(may_trade):
    grid = dict.fromkeys(("charge_from_grid", "export_from_battery"), may_trade)
    plant = build_plant(Scenario(battery={"preset": "lfp"}, grid=grid), 10.0, 3600)
    charge, export = (inverter_order(decision(-1, 1, kw), plant=plant) for kw in (-3.0, 3.0))
    assert (charge == InverterOrder("charge", 1.0, 1.0)) == may_trade
    assert (export == InverterOrder("export", 1.0, 0.1)) == may_trade
    assert inverter_order(decision(-1, 1, -0.5), MODES, charge, plant=plant).mode != "charge"


def test_a_small_change_and_a_recent_order_cause_no_write():
    running = InverterOrder("charge", 2.05, 0.9)
    assert inverter_order(decision(-5, -2, 1.0), previous=running) == running
    assert inverter_order(decision(-5, 5, 1.0), previous=HOLD, is_recent=True) == HOLD
    assert inverter_order(decision(-5, 5, 1.0), previous=running, is_recent=True) == SELF_USE


def test_a_car_is_fed_only_to_keep_the_import_limit():
    for limit_kw, expected in ((None, HOLD), (10.0, SELF_USE)):
        asked = decision(-5, 1, 1.0, import_limit_kw=limit_kw)
        order = inverter_order(asked, MODES[:3], SELF_USE, net_load_kw=12.0, is_car_charging=True)
        assert order == expected


@given(
    st.lists(st.floats(-5, 5), min_size=3, max_size=3),
    st.sampled_from(
        [SELF_USE, HOLD, InverterOrder("export", 3.0, 0.1), InverterOrder("charge", 5.0, 1.0)]
    ),
    st.booleans(),
)
def test_no_mode_drains_a_reserve_or_charges_past_the_import_limit(powers, previous, is_recent):
    net_kw, *bounds = powers
    asked = decision(*sorted(min(kw, 0) for kw in bounds), net_kw, min_soc=0.5, import_limit_kw=6.0)
    power_kw = battery_kw(inverter_order(asked, MODES, previous, is_recent=is_recent), net_kw, 0.5)
    assert power_kw <= 1e-9
    assert net_kw - power_kw <= 6.001
