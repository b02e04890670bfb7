"""From the files and options that people have to the home and the batteries to try."""

import numpy as np
import pandas as pd
import pytest

from fqi_battery.assessment.options import MissingOptionError, split_options
from fqi_battery.assessment.prepare import prepare
from fqi_battery.assessment.scenario import HEADING
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.settings import Scenario
from fqi_battery.scenario.writing import scenario_toml

FLAT = {"buy": 0.3, "sell": 0.08}
BERLIN = {"timezone": "Etc/GMT-1", "location": (52.5, 13.4)}


def readings(days=60, start="2023-04-01"):
    """A day has 12 kWh of load, a little more each day, and 3 kW of PV from 10:00 to 14:00."""
    hours = pd.date_range(start, periods=24 * days, freq="h", name="timestamp")
    load_kw = 0.5 + np.arange(len(hours)) / 1e6
    return pd.DataFrame(
        {"load_kw": load_kw, "pv_kw": 3.0 * np.isin(hours.hour, range(10, 14))}, hours
    )


def meter(table):
    net_kw = table.load_kw - table.pv_kw
    return pd.DataFrame({"import_kw": net_kw.clip(lower=0), "export_kw": (-net_kw).clip(lower=0)})


@pytest.fixture
def prepared(tmp_path):
    def prepare_tables(*tables, scenario=None, more=(), **options):
        paths = [tmp_path / f"file{number}.csv" for number in range(len(tables))]
        for table, path in zip(tables, paths, strict=True):
            table.to_csv(path)
        return prepare([*paths, *more], scenario, *split_options(options))

    return prepare_tables


def net_kw(home):
    return home.series["load_kw"] - home.series["pv_kw"]


def says(sentences, words):
    return any(words in sentence for sentence in sentences)


def test_two_files_and_two_prices_make_a_home_with_stated_defaults(prepared):
    table = readings()
    home, quotes = prepared(table[["load_kw"]], table[["pv_kw"]], **FLAT, sizes=[10, 5])
    assert net_kw(home) == pytest.approx((table.load_kw - table.pv_kw).to_numpy())
    assert (home.scenario.battery.preset, home.scenario.ageing.law) == ("home-lfp", "lfp-naumann")
    assert (home.scenario.tariff.buy, home.scenario.tariff.sell) == (0.3, 0.08)
    assert [quote[:2] for quote in quotes] == [(5, 4000), (10, 6500)]
    assert says(home.assumptions, "500 EUR per kWh plus 1,500")
    assert says(home.understood, "file1.csv gives the PV from 'pv_kw'")
    assert says(
        home.warnings, "305 days of the year are missing, with all or most of June to March"
    )


def test_import_and_export_in_one_step_cancel_out_and_are_named(prepared):
    table = readings()
    home, _ = prepared(meter(table) + 0.1, **FLAT)
    assert home.metering == "import and export"
    assert net_kw(home) == pytest.approx((table.load_kw - table.pv_kw).to_numpy())
    assert says(home.understood, "both imports and exports 144 kWh in 60 days")
    assert says(prepared(meter(table), **FLAT).home.understood, "only a net figure")


@pytest.mark.parametrize("columns", [[], ["pv_kw"]])
def test_a_present_battery_is_taken_out(prepared, columns):
    table = readings()
    charge_kw, discharge_kw = table.pv_kw / 3, 0.4 * (table.index.hour >= 18)
    flows = meter(table.assign(load_kw=table.load_kw + charge_kw - discharge_kw))
    flows = flows.assign(battery_charge_kw=charge_kw, battery_discharge_kw=discharge_kw)
    home, _ = prepared(flows.join(table[columns]), **FLAT)
    assert net_kw(home) == pytest.approx((table.load_kw - table.pv_kw).to_numpy())
    assert says(home.understood, "already has a battery")


def test_pv_follows_from_the_load_and_the_meter(prepared):
    table = readings()
    home, _ = prepared(meter(table).join(table.load_kw), **FLAT)
    assert home.series["pv_kw"] == pytest.approx(table.pv_kw.to_numpy())


def test_a_home_without_pv_needs_no_selling_price_and_is_told_why_nothing_pays(prepared):
    home, _ = prepared(readings()[["load_kw"]], buy=0.3)
    assert (home.metering, home.scenario.tariff.sell) == ("no PV", 0)
    assert says(home.warnings, "nothing to gain")


@pytest.mark.parametrize("kind", [lambda table: table, meter])
def test_an_outage_and_a_gap_are_filled_and_named_but_snow_is_kept(prepared, kind):
    table = readings(70)
    table.loc["2023-04-20":"2023-04-23", "pv_kw"] = 0
    table.loc["2023-04-10"] = 0
    home, _ = prepared(kind(table).drop(table.loc["2023-05-01"].index), **FLAT)
    noon_kw = net_kw(home)[12::24]
    assert noon_kw[[9, 20, 30]] == pytest.approx([-2.5, 0.5, -2.5], abs=0.01)
    assert says(home.warnings, "2023-04-10 00:00 to 2023-04-11 00:00")
    assert says(home.warnings, "2023-05-01 00:00 to 2023-05-02 00:00")
    assert net_kw(prepared(kind(table), **FLAT, keep_zeros=True).home)[9 * 24 + 12] == 0


def test_a_long_gap_gets_whole_weeks_and_not_one_day_repeated(prepared):
    table = readings(90)
    home, _ = prepared(table.drop(table.loc["2023-05-01":"2023-05-10"].index), **FLAT)
    expected = table.load_kw.loc["2023-04-17":"2023-04-26"].to_numpy()
    assert home.series["load_kw"][30 * 24 : 40 * 24] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("days", "gap", "span"),
    [
        (400, slice(0), "2021-02-05 00:00 to 2022-02-05 00:00"),
        (800, slice(0), "2021-03-12 00:00 to 2023-03-12 00:00"),
        (365, slice(100 * 24, 200 * 24), "2021-07-20 00:00 to 2022-01-01 00:00"),
    ],
)
def test_the_latest_whole_years_are_used_unless_too_much_is_missing(prepared, days, gap, span):
    table = readings(days, "2021-01-01")
    assert prepared(table.drop(table.index[gap]), **FLAT).home.series.span() == span


def test_a_price_column_in_another_file_limits_the_dates(prepared):
    table = readings(70)
    prices = pd.DataFrame({"spot": 0.2 + table.index.hour / 100}, table.index)[: 60 * 24]
    scenario = Scenario(tariff={"buy": {"column": "spot"}, "sell": 0.0})
    home, _ = prepared(table, prices, scenario=scenario)
    assert home.conditions.values("buy", home.series) == pytest.approx(prices.spot.to_numpy())
    assert home.scenario.grid.charge_from_grid
    assert says(home.assumptions, "may charge from the grid")


def test_a_scenario_keeps_what_it_says_about_the_battery(prepared):
    battery = {"capacity_kwh": 8, "price_per_kwh": 400, "charge_efficiency": 0.9}
    scenario = Scenario(battery=battery, ageing={"cycle_life": 5000}, tariff=FLAT)
    home, quotes = prepared(readings(), scenario=scenario)
    assert quotes == [(8, 3200, None)]
    assert (home.scenario.battery.charge_efficiency, home.scenario.ageing.cycle_life) == (0.9, 5000)
    own = Scenario(battery={"preset": "thesis"}, tariff=FLAT)
    assert prepared(readings(), scenario=own).home.scenario.ageing == own.ageing


def test_the_default_battery_gives_a_tariff_file_its_power_limit(prepared, tmp_path):
    (path := tmp_path / "tariff.toml").write_text("grid.export_from_battery = true")
    assert prepared(readings(), scenario=path, **FLAT).home.scenario.battery.max_c_rate == 0.5


def test_an_earlier_assessments_price_of_wear_is_not_taken_for_a_cost(prepared, tmp_path):
    earlier = Scenario(battery={"capacity_kwh": 3, "price_per_kwh": 20}, tariff=FLAT)
    (path := tmp_path / "scenario.toml").write_text(HEADING + scenario_toml(earlier))
    quotes = prepared(readings(), scenario=path).quotes
    assert [quote.cost - 500 * quote.size_kwh for quote in quotes] == [1500] * 5


@pytest.mark.parametrize(("load_kw", "smallest_kwh"), [(5, 5), (20, 50)])
def test_only_a_building_is_offered_nothing_but_large_sizes(prepared, load_kw, smallest_kwh):
    table = readings()[["load_kw"]] + load_kw
    assert prepared(table, buy=0.3).quotes[0].size_kwh == smallest_kwh


def test_quotes_need_no_default_cost_in_any_currency(prepared):
    offers = [(10, 5, 90_000), (5, None, 60_000)]
    home, quotes = prepared(readings(), buy=2, sell=0.5, currency="NOK", quotes=offers)
    assert quotes == [(5, 60_000, None), (10, 90_000, 5)]
    assert home.assumptions == ()


@pytest.mark.parametrize(
    ("buy", "sell", "words"),
    [(30, 8, "If that is in cents, write 0.3"), (2, 0.5, "--currency"), (0.08, 0.3, "swapped")],
)
def test_unlikely_prices_get_a_warning(prepared, buy, sell, words):
    assert says(prepared(readings(), buy=buy, sell=sell).home.warnings, words)


@pytest.mark.parametrize(
    ("options", "missing", "flag"),
    [
        ({}, "buy", "--buy"),
        ({"scenario": Scenario(battery={"preset": "lfp"})}, "buy", "--buy"),
        ({"scenario": Scenario(tariff={"buy": 0.3})}, "sell", "--sell"),
        (FLAT | {"currency": "JPY"}, "cost_per_kwh", "--cost-per-kwh"),
        (FLAT | {"planned_pv": 5}, "location", "--location"),
        (FLAT | {"planned_pv": 5, "location": (52.5, 13.4)}, "timezone", "--timezone"),
    ],
)
def test_nothing_that_decides_the_answer_is_guessed(prepared, options, missing, flag):
    with pytest.raises(MissingOptionError, match=flag) as caught:
        prepared(readings(), **options)
    assert caught.value.option == missing


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"end": "2023-04-30"}, "30 whole days .* at least 56"),
        ({"sizes": [10_000]}, "--sizes: found 10000"),
        ({"cost_per_kwh": -1}, "--cost-per-kwh: found -1"),
        ({"tilt": 20}, "Add --planned-pv"),
        ({"quotes": [(5, 2, 4000)], "fixed_cost": 0}, "--fixed-cost would not be used"),
        ({"scenario": Scenario(tariff={"buy": 0.4})}, "and so does --buy"),
        ({"example": True}, "leave out the files"),
        (BERLIN | {"planned_pv": 5, "location": (40, -105)}, "far from the home's clock"),
        (BERLIN | {"planned_pv": 5, "bearing": 0, "pv_yield": 1500}, "without any cloud"),
    ],
)
def test_bad_input_names_its_flag(prepared, options, message):
    with pytest.raises(InputError, match=message):
        prepared(readings(), **FLAT, **options)


def test_planned_pv_makes_its_stated_yield_and_faces_its_bearing(prepared):
    table = readings(365, "2023-01-01")[["load_kw"]]
    home, _ = prepared(table, **FLAT, **BERLIN, planned_pv=6, bearing=270, pv_yield=850)
    assert home.yearly_kwh("pv_kw") == pytest.approx(6 * 850)
    by_hour = home.series["pv_kw"].reshape(-1, 24).sum(axis=0)
    assert by_hour[12:].sum() > 1.4 * by_hour[:12].sum()
    assert by_hour[:3].sum() == 0


def test_planned_pv_beside_present_pv_shares_its_clouds(prepared):
    table = readings()
    table.loc["2023-04-20", "pv_kw"] *= 0.1
    home, _ = prepared(table, **FLAT, **BERLIN, planned_pv=4)
    added_kwh = (home.series["pv_kw"] - table.pv_kw.to_numpy()).reshape(-1, 24).sum(axis=1)
    assert 0 < added_kwh[19] < 0.15 * added_kwh[18]
    assert 4 * 4 < added_kwh[18] < 4 * 8


def test_a_pvgis_file_adds_to_present_pv_on_the_homes_clock(prepared, tmp_path):
    hours = pd.date_range("2020-01-01", "2020-12-31 23:00", freq="h")
    rows = (f"{hour:%Y%m%d:%H}30,{800 * (hour.hour == 15)},0,0\n" for hour in hours)
    (pvgis := tmp_path / "pvgis.csv").write_text("time,P,G(i),H_sun\n" + "".join(rows))
    home, _ = prepared(readings(), more=[pvgis], **FLAT, timezone="Europe/Berlin", pv_scale=5)
    assert home.series["pv_kw"][10:19] == pytest.approx([3, 3, 3, 3, 0, 0, 0, 4, 0])
    assert home.has_planned_pv
