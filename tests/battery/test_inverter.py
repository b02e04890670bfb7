import numpy as np
import pytest
from pydantic import TypeAdapter

from fqi_battery.battery.cell import power_for, round_trip, soc_change
from fqi_battery.battery.inverter import dc_power_kw
from fqi_battery.evaluation.scores import common_calendar, score_without_battery
from fqi_battery.policies.planning.hindsight import Hindsight
from fqi_battery.policies.planning.mpc import MPC
from fqi_battery.policies.planning.stage_cost import build_stage_cost
from fqi_battery.policies.rules import ONLY_BATTERY, ONLY_GRID, Rule
from fqi_battery.policies.tuning import tune_rule
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.files import validate
from fqi_battery.scenario.settings import Scenario
from fqi_battery.simulation.episode import simulate
from fqi_battery.simulation.money import cash_without_battery, profit
from fqi_battery.sites.pack import build_pack
from tests.homes import NO_WEAR, Requests, readings, site_of
from tests.reports import small_market

TYPICAL = {"preset": "typical"}
CURVE = {"a": 100, "b": 30, "c": 30}
OWN = {"rated_kw": 3, "charge_loss_w": CURVE, "discharge_loss_w": CURVE}


def pack_of(rated_kwh=10, **settings):
    return build_pack(validate(Scenario, settings, "home.toml"), rated_kwh)


@pytest.mark.parametrize(
    ("preset", "charging", "discharging"),
    [
        ("good", [72.5, 89.8, 95.8, 97.2], [78.1, 90.8, 96.2, 97.6]),
        ("typical", [63.1, 86.8, 94.6, 95.0], [72.4, 88.1, 94.7, 94.3]),
        ("poor", [9.1, 69.7, 90.5, 94.9], [51.0, 75.7, 90.9, 94.9]),
    ],
)
def test_the_presets_have_the_measured_efficiencies(preset, charging, discharging):
    pack = pack_of(inverter={"preset": preset})
    into = [dc_power_kw(-kw, pack.inverter) / -kw for kw in (0.1, 0.3, 1.0, pack.max_charge_kw)]
    out = [kw / dc_power_kw(kw, pack.inverter) for kw in (0.1, 0.3, 1.0, pack.max_discharge_kw)]
    assert 100 * np.array([into, out]) == pytest.approx(np.array([charging, discharging]), abs=0.06)


@pytest.mark.parametrize(("rated_kw", "idle_w"), [(0.5, 18.71), (2, 37.42), (1000, 3742)])
def test_the_idle_loss_grows_with_size_only_outside_the_range_of_home_inverters(rated_kw, idle_w):
    inverter = pack_of(battery={"max_c_rate": rated_kw / 10}, inverter=TYPICAL).inverter
    full_w = idle_w + (151.06 + 22.76) * rated_kw / 3.507
    assert dc_power_kw(float(rated_kw), inverter) == pytest.approx(rated_kw + full_w / 1000)


def test_a_low_limit_on_charging_does_not_shrink_the_inverter():
    slow, fast = (
        pack_of(battery={"max_charge_kw": kw, "max_discharge_kw": 5}, inverter=TYPICAL)
        for kw in (0.25, 5)
    )
    assert (slow.inverter, slow.max_charge_kw) == (fast.inverter, 0.25)


@pytest.mark.parametrize("inverter", [{"preset": "poor"}, OWN])
def test_power_and_soc_convert_both_ways_and_alike_per_kwh_of_capacity(inverter):
    plant = site_of(*readings(days=1), battery={"capacity_kwh": 8}, inverter=inverter).plant
    unit = build_stage_cost(plant, 1).unit.pack
    for kw in (-3.0, -0.4, -0.1, 0.1, 0.4, 3.0):
        change = soc_change(kw, 7.2, 0.25, plant.pack)
        assert power_for(change, 7.2, 0.25, plant.pack) == pytest.approx(kw)
        assert soc_change(kw / 8, 0.9, 0.25, unit) == pytest.approx(change)


def test_the_cells_lose_their_share_in_place_of_the_lfp_presets_efficiency():
    scenario = Scenario(battery={"preset": "lfp"}, inverter=TYPICAL)
    assert Scenario.model_validate(scenario.model_dump()) == scenario
    assert round_trip(np.array([-1.0, 1.0]), build_pack(scenario, 7.1)) == pytest.approx(
        0.946 * 0.947 * 0.9687, abs=1e-3
    )
    assert pack_of(battery={"preset": "lfp"}, inverter={"ac_limit_kw": 5}).charge_efficiency == 0.95


def test_an_unset_inverter_is_not_stored_but_a_set_one_is_a_difference():
    assert "inverter" not in Scenario().model_dump()
    assert Scenario().differences(Scenario(inverter=TYPICAL)) == ["inverter.preset"]


def test_a_request_below_the_idle_loss_leaves_it_in_standby_which_is_lower_when_empty():
    load, pv = np.resize([0.5, 0.0, 0.03, 0.0, 0.3], 24), np.resize([0, 2.0, 0, 0.03, 0], 24)
    out = simulate(site_of(load, pv, battery={"capacity_kwh": 5}, inverter=TYPICAL), ONLY_BATTERY)
    assert out["battery_kw"][:5] == pytest.approx([0, -2, 0, 0, 0.3])
    assert out["grid_kw"][:5] == pytest.approx([0.5121, 0, 0.0449, -0.0151, 0])


def test_the_batterys_own_standby_replaces_the_presets_and_adds_to_the_users():
    def standby_kw(**inverter):
        site = site_of(*readings(days=1), battery={"standby_w": 20}, inverter=TYPICAL | inverter)
        return simulate(site, ONLY_GRID)["standby_kw"][0]

    assert (standby_kw(), standby_kw(standby_w=5)) == pytest.approx((0.02, 0.025))


def test_pv_above_the_ac_limit_is_stored_or_clipped_and_leaves_no_room_to_discharge():
    load, pv = np.resize([9.0, 1, 9, 0], 24), np.resize([8.0, 8, 4, 1], 24)
    battery = {"capacity_kwh": 500, "max_c_rate": 1, "initial_soc": 0.5}
    settings = {"battery": battery, "inverter": {"ac_limit_kw": 5}}
    site = site_of(load, pv, **settings)
    resting, storing = (simulate(site, rule)[:3] for rule in (ONLY_GRID, ONLY_BATTERY))
    assert (list(resting["curtailed_kw"]), list(resting["grid_kw"])) == ([3, 3, 0], [4, -4, 5])
    assert (list(storing["battery_kw"]), list(storing["grid_kw"])) == ([-3, -7, 1], [4, 0, 4])
    bill = 6 * (0.15 * (4 + 5) - 0.05 * (4 + 1))
    assert score_without_battery(site, common_calendar([site])).profit == pytest.approx(-bill)
    assert cash_without_battery(site.plant, site.inputs).sum() == pytest.approx(-bill)

    site = site_of(load, pv, grid={"charge_from_grid": True}, **settings)
    assert list(simulate(site, Requests([-99] * 4))["battery_kw"]) == [-13, -13, -9, -6]


@pytest.mark.parametrize("planner", [MPC(), Hindsight()])
def test_a_planner_stores_the_pv_that_would_be_clipped_and_sells_the_rest(planner):
    load, pv = np.resize([0.0] * 18 + [2.0] * 6, 96), np.resize([0] * 9 + [4.0] * 6 + [0] * 9, 96)
    battery = NO_WEAR | {"capacity_kwh": 6}
    site = site_of(load, pv, battery=battery, inverter=TYPICAL | {"ac_limit_kw": 3})
    assert simulate(site, ONLY_BATTERY)["curtailed_kw"][48:].sum() == pytest.approx(8)
    assert simulate(site, planner)["curtailed_kw"][48:].sum() < 0.5


def test_scarce_energy_is_kept_for_loads_that_are_worth_the_losses():
    # Each day stores about 2 kWh. A trickle follows, and only then a load that would use it all.
    load = np.tile([0.1] * 6 + [1.2] * 2 + [0] * 6 + [0.1] * 10, 20)
    pv = np.tile([0] * 11 + [1.1] * 2 + [0] * 11, 20)
    site = site_of(load, pv, battery=NO_WEAR | {"capacity_kwh": 5}, inverter=TYPICAL)
    tuned, ordinary = tune_rule([site]), profit(site.plant, simulate(site, Rule()))
    for policy in (tuned, MPC(), Hindsight()):
        out = simulate(site, policy)
        assert not out["battery_kw"][48:-24][load[48:-24] == 0.1].any()
        assert profit(site.plant, out) > ordinary + 0.5


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"inverter": OWN | {"charge_loss_w": {"a": 400, "b": -300, "c": 30}}}, "create energy"),
        ({"inverter": OWN | {"discharge_loss_w": {"a": -90, "c": 30}}}, "discharge_loss_w gives"),
        ({"inverter": OWN | {"charge_loss_w": {"a": 2000}}}, "more power would store less"),
        ({"inverter": OWN | {"charge_loss_w": {"c": 3000}}}, "as much as the rated power"),
        ({"inverter": {"rated_kw": 3, "charge_loss_w": CURVE}}, "give both"),
        ({"inverter": TYPICAL | {"charge_loss_w": CURVE}}, "needs rated_kw"),
        ({"inverter": {"cell_efficiency": 0.9}}, "Add a preset"),
        ({"inverter": TYPICAL | {"standby_w": 60}}, "belongs in battery.standby_w"),
        ({"inverter": OWN, "battery": {"charge_efficiency": 0.9}}, "same losses twice"),
    ],
)
def test_an_impossible_inverter_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        pack_of(**settings)


def test_home_lfp_stays_without_an_inverter_once_that_is_switched_off():
    scenario = Scenario(battery={"preset": "home-lfp"}, inverter={"preset": "none"})
    stored = Scenario.model_validate_json(scenario.model_dump_json())
    assert (stored.inverter.has_curves, stored.battery.charge_efficiency) == (False, 0.95)


def test_a_rules_threshold_is_stored_only_if_it_has_one():
    adapter = TypeAdapter(Rule)
    assert adapter.validate_json(adapter.dump_json(Rule(rest_below_kw=0.2))).rest_below_kw == 0.2
    assert b"rest_below_kw" not in adapter.dump_json(Rule())


def test_a_market_battery_keeps_to_the_ac_limit_and_skips_a_spread_that_the_losses_eat():
    def traded_kw(dear, **inverter):
        battery = NO_WEAR | {"capacity_kwh": 100, "max_c_rate": 1}
        [site] = small_market(prices=[0.1] * 12 + [dear] * 12, battery=battery, inverter=inverter)
        return np.abs(simulate(site, Hindsight())["battery_kw"]).max()

    assert traded_kw(0.2, preset="poor", ac_limit_kw=60) == pytest.approx(60)
    assert traded_kw(0.11, ac_limit_kw=60) == pytest.approx(60)
    assert traded_kw(0.11, preset="poor") == 0
