"""Tariffs, hardware and calendars."""

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fqi_battery.api import InputError, Scenario
from fqi_battery.battery.cell import stored_kw
from fqi_battery.policies.planning.hindsight import Hindsight
from fqi_battery.policies.planning.mpc import MPC
from fqi_battery.policies.rules import ONLY_BATTERY, ONLY_GRID
from fqi_battery.simulation.episode import before_each_step, simulate
from fqi_battery.simulation.money import profit
from fqi_battery.sites.conditions import load_conditions
from fqi_battery.sites.homes import load_homes
from fqi_battery.sites.site import build_sites
from tests.homes import Requests, readings, site_of, write_home, write_series


def site_from(path, years=1, **settings):
    scenario = Scenario(**settings)
    return build_sites(load_homes(path, scenario, ()), load_conditions(scenario), years)[0]


@pytest.mark.parametrize("curtails", [False, True])
def test_octobers_bill_equals_one_worked_out_with_the_standard_library(tmp_path, curtails):
    """The home is in bare local time, by the quarter hour. Market prices are hourly, in UTC and
    per MWh. On the 27th, 02:00 comes twice.
    """
    first, zone = dt.datetime(2024, 9, 30, 22, tzinfo=dt.UTC), ZoneInfo("Europe/Berlin")
    hours = [first + dt.timedelta(hours=n) for n in range(31 * 24 + 1)]
    market = {hour: (n * 37 % 200) - 60.0 for n, hour in enumerate(hours)}
    quarters = [hour + dt.timedelta(minutes=m) for hour in hours for m in (0, 15, 30, 45)]
    load, pv = (values[: len(quarters)] for values in readings(days=32, minutes=15))
    bill = 0.0
    for moment, net_kw in zip(quarters, load - pv, strict=True):
        local, sell = moment.astimezone(zone), market[moment.replace(minute=0)] / 1000 - 0.01
        if local.weekday() < 5 and 17 <= local.hour < 20:
            buy = 0.5
        else:
            buy = -0.02 if local.hour >= 23 or (local.hour, local.minute) < (2, 30) else 0.3
        bill += net_kw / 4 * (buy if net_kw > 0 else max(sell, 0) if curtails else sell)

    bare = [moment.astimezone(zone).replace(tzinfo=None) for moment in quarters]
    periods = [
        {"price": 9.9, "months": [11]},
        {
            "price": 0.5,
            "start": "17:00",
            "end": "20:00",
            "days": ["mon", "tue", "wed", "thu", "fri"],
        },
        {"price": -0.02, "start": "23:00", "end": "02:30"},
    ]
    prices = write_series(tmp_path / "market.csv", hours, price=list(market.values()))
    site = site_from(
        write_series(tmp_path / "home.csv", bare, load_kw=load, pv_kw=pv),
        tariff={
            "buy": {"default": 0.3, "periods": periods},
            "sell": {"file": prices, "scale": 0.001, "add": -0.01},
        },
        grid={"curtail_at_negative_price": curtails},
        time={"timezone": "Europe/Berlin", "repeat": False},
    )
    assert site.steps == 745 * 4
    assert simulate(site, ONLY_GRID)["cash"].sum() == pytest.approx(-bill, abs=1e-9)


def between(low, high):
    return st.floats(low, high).map(lambda value: round(value, 3))


CURVES = st.fixed_dictionaries({"a": between(-10, 90), "b": between(0, 60), "c": between(20, 90)})
OWN_INVERTER = {"rated_kw": between(1, 6), "charge_loss_w": CURVES, "discharge_loss_w": CURVES}
HYBRID = {"ac_limit_kw": between(0.2, 3)}
INVERTERS = st.one_of(
    st.fixed_dictionaries(HYBRID),
    st.fixed_dictionaries(
        {"preset": st.sampled_from(["good", "typical", "poor"])}, optional=HYBRID
    ),
    st.fixed_dictionaries(
        OWN_INVERTER | {"standby_w": between(0, 20), "standby_empty_w": between(0, 20)},
        optional=HYBRID | {"cell_efficiency": between(0.8, 1)},
    ),
)


@given(
    battery=st.fixed_dictionaries(
        {
            "capacity_kwh": between(1, 20),
            "max_charge_kw": between(0.2, 6),
            "max_discharge_kw": between(0.2, 6),
            "charge_efficiency": between(0.7, 1),
            "discharge_efficiency": between(0.7, 1),
            "min_soc": between(0, 0.4),
            "max_soc": between(0.5, 1),
            "initial_soc": between(0, 1),
            "initial_health": between(0.85, 1),
            "standby_w": between(0, 50),
        }
    ),
    grid=st.fixed_dictionaries(
        {
            "charge_from_grid": st.booleans(),
            "export_from_battery": st.booleans(),
            "import_limit_kw": between(0.3, 5),
            "export_limit_kw": between(0, 4),
            "curtail_at_negative_price": st.booleans(),
        }
    ),
    inverter=st.just({}) | INVERTERS,
    sell=st.sampled_from([-0.1, 0.05, 0.6]),
    minutes=st.sampled_from([5, 15, 60]),
    seed=st.integers(0, 1000),
)
def test_no_limit_is_ever_broken(battery, grid, inverter, sell, minutes, seed):
    load, pv = readings(seed, days=2, minutes=minutes)
    battery = battery | {"preset": "lfp"}
    if inverter.keys() - HYBRID.keys():
        del battery["charge_efficiency"], battery["discharge_efficiency"]
    settings = {"battery": battery, "grid": grid, "inverter": inverter, "tariff": {"sell": sell}}
    site = site_of(load, pv, minutes, **settings)
    pack, ac_limit = site.plant.pack, inverter.get("ac_limit_kw", np.inf)
    wild = Requests(np.random.default_rng(seed).normal(0, 8, len(load)))
    net, tiny = load + battery["standby_w"] / 1000 - pv, 1e-9
    followed = np.minimum(net, ac_limit - pv)
    for policy in (wild, ONLY_BATTERY, MPC(), Hindsight()):
        out = simulate(site, policy)
        power, before = out["battery_kw"], before_each_step(site, out, "soc")
        assert np.all(power <= battery["max_discharge_kw"] + tiny)
        assert np.all(power >= -battery["max_charge_kw"] - tiny)
        assert np.all(out["soc"] >= np.minimum(before, battery["min_soc"]))
        assert np.all(out["soc"] <= np.maximum(before, battery["max_soc"]))
        assert np.all(out["grid_kw"] <= grid["import_limit_kw"])
        assert np.all(out["grid_kw"] >= -grid["export_limit_kw"])
        assert grid["charge_from_grid"] or np.all(power >= np.minimum(followed, 0) - tiny)
        assert grid["export_from_battery"] or np.all(power <= np.maximum(net, 0) + tiny)
        assert np.all(out["curtailed_kw"] <= np.maximum(-followed, 0) + tiny)
        assert np.all(pv + power - out["curtailed_kw"] <= ac_limit + tiny)
        assert np.all(pv + power >= -ac_limit - tiny)
        kwh = battery["capacity_kwh"] * (1 - before_each_step(site, out, "degradation"))
        stored = (out["soc"] - before) * kwh * 60 / minutes
        assert np.allclose(stored, stored_kw(power.copy(), pack), atol=1e-7)
        assert np.all(stored <= -power + 1e-7)
        assert np.all(stored * power <= 0)
        # The inverter cannot run on less than about twice its idle loss.
        least = pack.inverter.discharging.min_kw
        left = (out["soc"] - battery["min_soc"]) * kwh * 60 / minutes
        most = np.minimum(pack.max_discharge_kw, ac_limit - pv)
        spent = (left <= 3 * least + 1e-7) | (power >= most - tiny)
        spent |= (power == 0) & (np.minimum(most, net) < least)
        assert np.all(spent[out["unserved_kw"] > tiny])
        supplied = out["grid_kw"] + power + out["unserved_kw"] - out["curtailed_kw"]
        assert np.allclose(supplied, load + out["standby_kw"] - pv, atol=tiny)


@pytest.mark.parametrize("preset", ["thesis", "lfp"])
def test_a_calibrated_battery_lasts_as_its_datasheet_says(preset):
    lives = {"cycle_life": 3000, "cycle_life_depth": 0.5, "calendar_life_years": 12}
    battery = {"preset": preset, "capacity_kwh": 1, "max_c_rate": 9}
    settings = {"ageing": lives, "thermal": {"internal_resistance_ohm": 0}}
    nothing = np.zeros(24)

    shelf = site_of(nothing, nothing, years=12, battery=battery | {"min_soc": 0.5}, **settings)
    assert simulate(shelf, ONLY_GRID)["degradation"][-1] == pytest.approx(0.2, abs=1e-6)

    band = battery | {"min_soc": 0.25, "max_soc": 0.75}
    trading = {"charge_from_grid": True, "export_from_battery": True}
    bench = site_of(nothing, nothing, years=6000 / 8760, battery=band, grid=trading, **settings)
    assert simulate(bench, Requests([-9, 9] * 3000))["degradation"][-1] == pytest.approx(
        0.2, abs=1e-6
    )


def test_an_aged_battery_is_smaller_and_pays_only_for_further_wear():
    battery = {"capacity_kwh": 10, "initial_health": 0.9}
    site = site_of([0] * 24, [1] * 24, battery=battery, tariff={"sell": 0})
    out = simulate(site, ONLY_BATTERY)
    assert -out["battery_kw"].sum() == pytest.approx(9, abs=1e-3)
    assert profit(site.plant, out) == pytest.approx(-(out["degradation"][-1] - 0.1) / 0.2 * 3750)


def test_a_warm_series_ages_the_battery_like_that_constant(tmp_path):
    home = write_home(tmp_path / "home.csv")
    days = pd.date_range("2023-01-01", periods=21)
    fahrenheit = {"file": write_series(tmp_path / "t.csv", days, temp=95), "scale": 5 / 9}
    series, constant, room = (
        simulate(site_from(home, thermal={"ambient_c": ambient}), ONLY_GRID)["stress"][-1]
        for ambient in (fahrenheit | {"add": -160 / 9}, 35, 25)
    )
    assert series == pytest.approx(constant)
    assert series / room == pytest.approx(1.9553, abs=1e-4)


@pytest.mark.parametrize(("minutes", "step"), [(1, 5), (15, 15), (45, 30), (60, 60)])
def test_other_steps_keep_the_energy(tmp_path, minutes, step):
    site = site_from(write_home(tmp_path / "home.csv", days=3, minutes=minutes))
    assert site.series.step_s == 60 * step
    recorded = readings(days=3, minutes=minutes)[0]
    assert site.series["load_kw"].sum() * step == pytest.approx(recorded.sum() * minutes)


@pytest.mark.parametrize(
    ("start", "days", "kept", "warns"),
    [
        ("2024-01-01", 400, 366, False),
        ("2022-07-01", 800, 731, False),
        ("2023-05-01", 90, 90, True),
    ],
)
def test_whole_years_are_repeated_and_less_earns_a_warning(tmp_path, start, days, kept, warns):
    home = write_home(tmp_path / "home.csv", days=days, start=start, tz="Australia/Sydney")
    site = site_from(home, years=8)
    assert (len(site.series), site.steps) == (24 * kept, 8 * 365 * 24)
    assert any("missing seasons" in note for note in site.series.notes) == warns


def test_another_years_prices_are_matched_by_calendar_only_when_asked(tmp_path):
    home = write_home(tmp_path / "home.csv", days=40, start="2024-02-27", tz="Europe/Berlin")
    hours = pd.date_range("2023-01-01", "2023-12-31", freq="h", tz="Europe/Berlin")
    code = (hours.month * 10_000 + hours.day * 100 + hours.hour) / 1e6
    source = {"file": write_series(tmp_path / "2023.csv", hours, price=code)}
    with pytest.raises(InputError, match='match = "calendar"'):
        site_from(home, tariff={"buy": source})

    series = site_from(home, tariff={"buy": source | {"match": "calendar"}}).series
    buy = pd.Series(series["buy"] * 1e6, series.local_s.astype("M8[s]")).round()
    asked = ["2024-02-29 07:00", "2024-03-01 07:00", "2024-03-26 02:00", "2024-03-28 12:00"]
    assert list(buy[pd.to_datetime(asked)]) == [22807, 30107, 32502, 32812]


def test_clocks_that_cannot_be_compared_are_refused(tmp_path):
    utc = write_home(tmp_path / "utc.csv", tz="UTC")
    hours = pd.date_range("2023", periods=999, freq="h", tz="UTC")
    prices = write_series(tmp_path / "prices.csv", hours, price=0.2)
    with pytest.raises(InputError, match="has no time zone"):
        site_from(write_home(tmp_path / "bare.csv"), tariff={"buy": {"file": prices}})
    with pytest.raises(InputError, match="schedule is in local time"):
        site_from(utc, tariff={"buy": {"default": 0.2}})
