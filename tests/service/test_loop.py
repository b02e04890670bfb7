"""`serve` in a simulated home: what it orders, and what it does when something fails."""

import asyncio
import datetime as dt
import errno
import shutil
from pathlib import Path

import numpy as np
import pytest

from fqi_battery import api
from fqi_battery.control.modes import SELF_USE, InverterOrder
from fqi_battery.policies.rules import ONLY_BATTERY
from fqi_battery.runtime.errors import InputError
from fqi_battery.service.home_assistant.connection import State
from fqi_battery.service.settings import read_serve_settings
from fqi_battery.service.summary import totals
from fqi_battery.simulation.episode import simulate
from fqi_battery.simulation.money import cash_without_battery
from fqi_battery.storage import disk
from tests.homes import write_home
from tests.service.simulated_home import (
    BATTERY,
    EXPIRES,
    GRID,
    IMPORT_LIMIT_KW,
    METERS,
    PV,
    RESERVE,
    SOC,
    SimulatedHome,
    berlin_site,
)

pytestmark = pytest.mark.xdist_group("serve")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return berlin_site(tmp_path_factory.mktemp("site"), "2023-02-14", days=2)


class Owner:
    def __init__(self, home, folder, model):
        self.home, self._folder, self._model = home, folder, model
        self.start()

    def start(self, **settings):
        self.service = self.home.service(self._folder, self._model, **settings)

    def wait(self, minutes=5):
        async def ticks():
            for _ in range(minutes // 5):
                status = await self.service.tick(self.home.now)
                self.home.advance()
            return status

        return asyncio.run(ticks())

    def skip(self, hours):
        for _ in range(12 * hours):
            self.home.advance()


@pytest.fixture
def home(site):
    """It is midnight, the battery is half full, and a storm is coming."""
    home = SimulatedHome(site)
    home.reserve_soc = 0.95
    return home


@pytest.fixture
def owner(home, tmp_path, berlin_model):
    return Owner(home, tmp_path, berlin_model)


@pytest.mark.parametrize("off", ["setting", "switch"])
def test_it_only_watches_unless_the_setting_and_the_switch_agree(owner, home, off):
    owner.start(drive=off != "setting")
    home.is_switched_on = off != "switch"
    status = owner.wait(15)
    assert (status.order.mode, status.is_driving, home.writes) == ("charge", False, 0)
    assert home.published["sensor.fqi_battery_order"].state == "charge"
    assert home.published[EXPIRES].state == "unknown"


def test_a_reserve_is_filled_with_few_writes_and_then_kept(owner, home):
    status = owner.wait(6 * 60)
    assert home.outcomes["soc"][24:].min() >= 0.945
    assert home.writes == status.changes_today <= 4
    assert "reserve of 95%" in status.reason


def test_a_reserve_outlasts_its_sensor(owner, home):
    owner.wait()
    home.lost = {RESERVE}
    assert (owner.wait().faults, home.order.mode) == ((f"{RESERVE} is unavailable.",), "charge")


def test_charging_keeps_to_the_import_limit_beside_a_car(owner, home):
    owner.wait()
    home.car_kw = 7.0
    owner.wait(30)
    assert home.order.mode == "charge"
    assert 8.5 < home.outcomes["grid_kw"].max() <= IMPORT_LIMIT_KW


def test_a_soc_that_is_wanted_by_a_time_of_day_is_reached(owner, home):
    wanted = {"input_number.target": "90", "input_datetime.by": "03:20:00"}
    home.reserve_soc = 0.0
    home.published |= {name: State(text, {}, home.now) for name, text in wanted.items()}
    sensors = dict(home.settings(Path()).sensors) | dict(
        zip(("target_soc", "target_time"), wanted, strict=True)
    )
    owner.start(sensors=sensors)
    owner.wait(200)
    assert home.soc >= 0.895
    assert owner.wait(60).order.mode != "charge"


def test_it_holds_while_a_car_charges_and_keeps_the_car_out_of_the_forecast(owner, home):
    home.reserve_soc = 0.0
    owner.skip(1)
    home.car_kw, soc = 7.0, home.soc
    status = owner.wait(180)
    assert (home.order.mode, home.soc >= soc) == ("hold", True)
    assert "car" in status.reason
    assert max(step.net_load_kw for step in status.decision.plan) < 2


@pytest.mark.parametrize("sensor", [SOC, GRID, BATTERY])
def test_a_lost_sensor_leads_to_self_use_until_it_is_back(owner, home, sensor):
    assert owner.wait().order.mode == "charge"
    home.lost = {sensor}
    status = owner.wait()
    assert (home.order, status.faults) == (SELF_USE, (f"{sensor} is unavailable.",))
    assert home.published["binary_sensor.fqi_battery_problem"].state == "on"
    home.lost = set()
    assert (owner.wait().faults, home.order.mode) == ((), "charge")


def test_the_pv_may_sleep_at_night_but_not_at_noon(owner, home):
    home.lost = {PV, METERS["pv"]}
    assert (owner.wait().faults, home.order.mode) == ((), "charge")
    owner.skip(12)
    assert (owner.wait().faults, home.order) == ((f"{PV} is unavailable.",), SELF_USE)


def test_without_power_sensors_the_meters_stand_in(owner, home):
    owner.start(sensors={"soc": SOC})
    status = owner.wait(30)
    net_kw = home.site.inputs["load_kw"][0]
    assert status.decision.plan[0].net_load_kw == pytest.approx(net_kw, abs=0.02)
    home.lost = {METERS["grid_import"]}
    assert "no statistics" in owner.wait(25).faults[0]


def test_late_prices_are_told_of_and_missing_ones_lead_to_self_use(owner, home):
    home.prices_at = dt.timedelta(hours=24, minutes=25)
    owner.wait()
    owner.skip(15)
    assert "Prices are missing from 2023-02-15" in " ".join(owner.wait().decision.warnings)
    owner.skip(6)
    assert "are late" in owner.wait().faults[0]
    owner.skip(3)
    assert (owner.wait().faults, home.order) == (("nordpool has no buy price for now.",), SELF_USE)
    assert (owner.wait(15).faults, home.order.mode) == ((), "charge")


def test_the_last_change_of_the_days_budget_is_back_to_self_use(owner, home):
    owner.start(inverter=dict(home.settings(Path()).inverter) | {"daily_changes": 5})
    for turn in range(10):
        home.lost = {SOC} if turn % 2 else set()
        owner.wait()
    home.lost = set()
    owner.start(inverter=dict(home.settings(Path()).inverter) | {"daily_changes": 5})
    assert "5 changes for today" in owner.wait().reason
    assert (home.writes, home.order) == (4, SELF_USE)
    owner.skip(24)
    assert owner.wait().order.mode == "charge"


def test_an_order_that_is_not_obeyed_is_repeated_once_and_then_given_up(owner, home):
    home.obeys = False
    status = owner.wait(40)
    assert "did not obey the order charge" in status.reason
    assert (status.order, home.writes <= 4) == (SELF_USE, True)
    home.obeys = True
    assert (owner.wait(60).faults, home.order.mode) == ((), "charge")


def test_a_mode_that_someone_else_left_on_is_ended(owner, home):
    home.reserve_soc, home.lost = 0.0, set()
    owner.start(inverter={"actions": {"self_use": [{"action": "script.self_use"}]}})
    home.order = InverterOrder("charge", 2.0, 1.0)
    owner.wait(15)
    assert (home.order, home.writes) == (SELF_USE, 1)


def test_an_action_that_fails_halfway_is_undone(owner, home):
    actions = dict(home.settings(Path()).inverter.actions)
    owner.start(inverter={"actions": actions | {"charge": [*actions["charge"], {"action": "a.b"}]}})
    status = owner.wait(30)
    assert (home.order, home.writes) == (SELF_USE, 2)
    assert status.faults == ("The action a.b for charge failed: Action not found.",)


def test_the_expiry_stands_as_long_as_self_use_cannot_be_restored(owner, home):
    actions = dict(home.settings(Path()).inverter.actions) | {"self_use": [{"action": "a.b"}]}
    owner.start(inverter={"actions": actions})
    expires = owner.wait().expires
    home.is_switched_on = False
    assert "a.b for self_use failed" in owner.wait(20).faults[0]
    assert home.published[EXPIRES].state == expires.isoformat()


@pytest.mark.parametrize("when", ["before", "during"])
def test_a_full_disk_leads_to_self_use_and_loses_nothing(owner, home, monkeypatch, when):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    if when == "during":
        owner.wait(30)
    with monkeypatch.context() as patch:
        patch.setattr(disk, "replace", full)
        status = owner.wait(60)
        assert home.order == SELF_USE
        assert "No space left on device" in status.reason
    assert owner.wait().faults == ()
    asyncio.run(owner.service.stop(home.now))
    hours = owner.service.status.ledger[0].hours
    owner.start()
    assert owner.wait().ledger[0].hours == hours > 0.99


def test_after_a_crash_the_mode_is_ended_even_if_it_no_longer_drives(owner, home):
    owner.wait()
    owner.start(drive=False)
    assert (home.order.mode, owner.wait().changes_today, home.order) == ("charge", 2, SELF_USE)


def test_the_order_is_sent_again_after_home_assistant_restarts(owner, home):
    owner.wait()
    home.is_connected = False
    assert owner.wait().faults == (home.fault,)
    home.order = SELF_USE
    home.restart()
    owner.wait()
    assert (home.order.mode, home.is_overdue) == ("charge", False)


def test_a_fault_of_our_own_leads_to_self_use(owner, home, monkeypatch):
    owner.wait()
    monkeypatch.setattr("fqi_battery.service.loop.reason_for", lambda *_: 1 / 0)
    assert ("ZeroDivisionError" in owner.wait().reason, home.order) == (True, SELF_USE)


def test_the_ledger_agrees_with_the_simulator(owner, home):
    """The watched battery is in self-use, and the driven one follows the orders."""
    home.reserve_soc = 0.0
    owner.start(drive=False)
    watched = totals(owner.wait(24 * 60 + 5).ledger)
    outcomes, inputs = simulate(home.site, ONLY_BATTERY)[:288], home.site.inputs[:288]
    saving = (outcomes["cash"] - cash_without_battery(home.site.plant, inputs)).sum()
    assert watched["self_use"][0] == pytest.approx(saving, abs=0.01)
    assert watched["actual"] == pytest.approx(watched["self_use"], rel=0.03)
    assert np.subtract(*watched["ordered"]) != pytest.approx(np.subtract(*watched["self_use"]))


def test_under_a_peak_charge_the_meters_give_the_months_peak(home, tmp_path):
    tariff = {"buy": 0.3, "sell": 0.05, "peak": {"per_kw": 10.0, "interval_minutes": 15}}
    scenario = api.Scenario(
        battery={"preset": "lfp", "capacity_kwh": 8}, tariff=tariff, grid={"charge_from_grid": True}
    )
    history = write_home(tmp_path / "home.csv", days=30, minutes=15)
    dataset = api.collect(history, tmp_path / "data", scenario=scenario, episodes=1, years=0.1)
    owner = Owner(home, tmp_path, api.train(dataset, None, iterations=1, rows=2000))
    owner.start(prices={}, drive=False)
    home.car_kw, home.reserve_soc, home.order = 6.0, 0.0, InverterOrder("hold")
    owner.skip(1)
    home.car_kw = 0.0
    decision = owner.wait().decision
    assert decision.reason.month_peak_kw == pytest.approx(home.outcomes["grid_kw"].max(), abs=0.02)
    assert decision.order.valid_until == "2023-02-14T01:15:00+01:00"
    assert home.published["sensor.fqi_battery_order"].attributes["import_limit_kw"] > 5


def test_the_kept_settings_and_state_still_open(home, berlin_model, tmp_path):
    kept = shutil.copytree(Path(__file__).parents[1] / "formats" / "serve-v1", tmp_path / "kept")
    assert read_serve_settings(kept / "serve.toml").prices.buy.integration == "nordpool_custom"
    owner = Owner(home, kept, berlin_model)
    assert owner.service.prices.series().span() == "2023-02-12 00:00 to 2023-02-15 00:00"
    owner.start(drive=False)
    status = owner.wait()
    assert [str(day.date) for day in status.ledger] == ["2023-02-13"]
    assert (status.ledger[0].hours, home.writes) == (pytest.approx(24, abs=0.1), 1)


@pytest.mark.parametrize("name", ["ledger.json", "inverter.json", "prices.parquet"])
def test_a_damaged_state_file_is_named_and_left_alone(owner, tmp_path, name):
    (tmp_path / "state").mkdir()
    (tmp_path / "state" / name).write_bytes(b"\0\0")
    with pytest.raises(InputError, match=f"{name} is damaged"):
        owner.start()
    assert (tmp_path / "state" / name).read_bytes() == b"\0\0"
