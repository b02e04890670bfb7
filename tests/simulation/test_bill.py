"""Bills that are worked out by hand."""

import re

import numpy as np
import pandas as pd
import pytest

from fqi_battery import api
from fqi_battery.envs.site_env import SiteEnv
from fqi_battery.evaluation.intervals import bootstrap
from fqi_battery.policies.rules import ONLY_GRID
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.files import validate
from fqi_battery.scenario.settings import Scenario
from fqi_battery.simulation import bill
from fqi_battery.simulation.episode import before_each_step, simulate
from fqi_battery.simulation.money import profit
from fqi_battery.sites.conditions import load_conditions
from fqi_battery.sites.loading import load_sites
from tests.homes import REAL_DATA, Requests, needs_real_data, readings, site_of, write_series

BATTERY = {"capacity_kwh": 10}
TIERS = [
    {"up_to_kw": limit, "charge": charge}
    for limit, charge in {2: 83, 5: 147, 10: 252, 15: 371, 20: 490}.items()
]
NORWAY = {"highest": 3, "tiers": TIERS}
DEAR_EVENINGS = {"default": 0.2, "periods": [{"price": 0.5, "start": "16:00", "end": "20:00"}]}


def cost(load, pv=None, minutes=60, years=None, **tariff):
    pv = np.zeros(len(load)) if pv is None else pv
    site = site_of(load, pv, minutes, years, battery=BATTERY, tariff={"buy": 0.0} | tariff)
    return -simulate(site, ONLY_GRID)["cash"].sum()


def january(peaks_kw=(), per_hour=1, days=31):
    """A steady 1 kW, but for one step at noon on each of the first days."""
    load = np.ones((days, 24 * per_hour))
    load[: len(peaks_kw), 12 * per_hour] = peaks_kw
    return load.ravel()


def test_a_standing_charge_is_paid_for_each_day():
    assert cost(january(), buy=0.3, standing_per_day=0.5) == pytest.approx(744 * 0.3 + 31 * 0.5)


@pytest.mark.parametrize(
    ("peaks_kw", "charge"),
    [
        ((4, 8, 2, 3), 147),
        ((5, 5, 5 + 1e-7), 147),
        ((5, 5, 5.001), 252),
        ((4,), 83),
        ((30, 30, 30), 490),
    ],
)
def test_a_tier_goes_by_the_mean_of_the_three_highest_days(peaks_kw, charge):
    assert cost(january(peaks_kw), peak=NORWAY) == pytest.approx(charge)


def test_a_day_has_only_one_peak():
    load = january()
    load[:24] = 10.0
    assert cost(load, peak=NORWAY) == pytest.approx(147)


@pytest.mark.parametrize(
    ("interval", "peak_kw", "billed_kw"),
    [(15, 9, 9), (30, 9, 5), (60, 9, 3), (60, 5, 2.5), (5, 9, 9)],
)
def test_a_charge_per_kw_goes_by_the_mean_over_its_interval(interval, peak_kw, billed_kw):
    peak = {"interval_minutes": interval, "per_kw": 4.0, "min_kw": 2.5}
    assert cost(january([peak_kw], 4), minutes=15, peak=peak) == pytest.approx(4 * billed_kw)


def test_each_month_has_its_own_peak_and_a_part_pays_its_share():
    load = np.append(january([7]), january([3], days=7))
    assert cost(load, peak={"per_kw": 4.0}) == pytest.approx(4 * 7 + 4 * 3 * 7 / 28)


@pytest.mark.parametrize(("start", "days"), [("2024-01-01", 366), ("2022-07-15", 365)])
def test_clock_changes_leap_days_and_repetitions_leave_twelve_months_a_year(tmp_path, start, days):
    stamps = pd.date_range(start, periods=24 * days, freq="h", tz="Europe/Oslo")
    load = np.where((stamps.day == 20) & (stamps.hour == 9), 3.0, 1.0)
    home = write_series(tmp_path / "home.csv", stamps, load_kw=load, pv_kw=0 * load)
    tariff = {"standing_per_day": 1.0, "peak": {"per_kw": 1.0}}
    (site,) = load_sites([home], Scenario(battery=BATTERY, tariff=tariff), 2 * days / 365, ())
    # The last fortnight of the run that starts in July ends before its month's peak.
    missed = 0 if days == 366 else 2 * 14 / 31
    assert bill.charges(site, simulate(site, ONLY_GRID)) == pytest.approx(
        (-2 * days, missed - 24 * 3, 3.0)
    )


def sunny(kw, days=31, hours=(12,)):
    pv = np.zeros((days, 24))
    pv[:, hours] = kw
    return pv.ravel()


def test_net_metering_cancels_imports_and_pays_a_surplus_at_the_selling_price():
    tariff = {"buy": 0.3, "sell": 0.05, "net_metering": "month"}
    assert cost(january(), sunny(14), **tariff) == pytest.approx(31 * 10 * 0.3)
    assert cost(january(), sunny(34), **tariff) == pytest.approx(-31 * 10 * 0.05)


def test_a_year_nets_one_months_surplus_against_the_next_months_imports():
    load, pv = january(days=59), np.append(sunny(34), sunny(4, days=28))
    by_month = cost(load, pv, buy=0.3, sell=0.05, net_metering="month")
    assert by_month == pytest.approx(-310 * 0.05 + 560 * 0.3)
    assert cost(load, pv, buy=0.3, sell=0.05, net_metering="year") == pytest.approx(250 * 0.3)


def test_a_years_surplus_is_not_carried_into_the_next():
    load, pv = january(days=730), np.append(sunny(34, days=365), sunny(4, days=365))
    paid = cost(load, pv, buy=0.3, sell=0.05, net_metering="year")
    assert paid == pytest.approx(-3650 * 0.05 + 7300 * 0.3)


def test_netted_exports_earn_the_price_of_their_own_hour():
    tariff = {"buy": DEAR_EVENINGS, "sell": 0.05, "net_metering": "month"}
    imports = 19 * 0.2 + 3 * 0.5
    under = cost(january(), sunny(6, hours=(12, 16)), **tariff)
    assert under == pytest.approx(31 * (imports - 5 * 0.2 - 5 * 0.5))
    over = cost(january(), sunny(23, hours=(12, 16)), **tariff)
    assert over == pytest.approx(31 * (imports - 11 * 0.2 - 11 * 0.5 - 22 * 0.05))


@needs_real_data
def test_trondheim_costs_what_its_authors_publish():
    folder = REAL_DATA / "trondheim"
    scenario = Scenario(
        battery=BATTERY | {"price_per_kwh": 0},
        tariff={"buy": {"file": folder / "prices.csv", "column": "price_nok_kwh"}, "peak": NORWAY},
        time={"start": "2022-01-01", "end": "2022-12-31", "repeat": False},
    )
    (site,) = load_sites([folder / "home.csv"], scenario, 1, ())
    assert -simulate(site, ONLY_GRID)["cash"].sum() == pytest.approx(25_051.7, abs=0.05)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"tariff": {"peak": {"tiers": TIERS[::-1]}}}, "tariff.peak.tiers.*rising order"),
        ({"tariff": {"peak": {"tiers": [{"charge": 1}, *TIERS]}}}, "tiers.*Only the last"),
        ({"tariff": {"peak": NORWAY | {"per_kw": 1}}}, "tariff.peak.*Leave one out"),
        ({"tariff": {"peak": NORWAY | {"min_kw": 1}}}, "tariff.peak.*min_kw goes with per_kw"),
        ({"tariff": {"peak": {}}}, "tariff.peak.*either tiers or per_kw"),
        ({"grid": {"export_only_pv": True}}, "grid.export_from_battery. Set both"),
        (
            {"tariff": {"net_metering": "year"}, "grid": {"curtail_at_negative_price": True}},
            "net_metering.*Leave one out",
        ),
    ],
)
def test_a_bad_tariff_names_its_key_and_the_mend(settings, words):
    with pytest.raises(InputError, match=words):
        validate(Scenario, settings, "s.toml")


def test_steps_must_fill_the_interval():
    with pytest.raises(InputError, match="Set step_minutes = 15"):
        cost(january(per_hour=6), minutes=10, peak={"interval_minutes": 15, "per_kw": 1.0})


WHOLE = {"buy": DEAR_EVENINGS, "standing_per_day": 0.5, "peak": NORWAY, "net_metering": "month"}
ONLY_PV = {"charge_from_grid": True, "export_from_battery": True, "export_only_pv": True}


@pytest.mark.parametrize(("minutes", "seed"), [(60, 0), (15, 1), (30, 2)])
def test_random_requests_conserve_energy_break_no_limit_and_sell_only_pv(minutes, seed):
    load, pv = readings(seed, minutes=minutes)
    battery = BATTERY | {"max_c_rate": 0.4, "initial_soc": 0.9, "min_soc": 0.1}
    battery |= {"charge_efficiency": 0.9, "discharge_efficiency": 0.8}
    grid = ONLY_PV | {"import_limit_kw": 3.0, "export_limit_kw": 2.5}
    site = site_of(load, pv / 2, minutes, battery=battery, grid=grid, tariff=WHOLE)
    out = simulate(site, Requests(np.random.default_rng(seed).uniform(-6, 5, len(load))))

    net, power = load - pv / 2, out["battery_kw"]
    assert out["grid_kw"] + out["unserved_kw"] - out["curtailed_kw"] == pytest.approx(net - power)
    capacity_kwh = 10 * (1 - before_each_step(site, out, "degradation"))
    stored_kw = (out["soc"] - before_each_step(site, out, "soc")) * capacity_kwh * 60 / minutes
    assert stored_kw == pytest.approx(np.where(power > 0, -power / 0.8, -power * 0.9), abs=1e-9)
    assert out["grid_kw"].min() >= -2.5
    assert out["grid_kw"].max() <= 3.0
    assert np.abs(power).max() <= 4.0
    assert out["soc"].min() >= 0.1
    assert out["soc"].max() <= 1.0
    sold = np.cumsum(np.maximum(power - np.maximum(net, 0), 0))
    from_pv = np.cumsum(np.minimum(np.maximum(-power, 0), np.maximum(-net, 0)))
    assert (sold <= 0.9 * 0.8 * from_pv + 1e-9).all()
    assert sold[-1] > 0.5 * 0.9 * 0.8 * from_pv[-1]


def test_the_environments_rewards_add_up_to_the_bill():
    site = site_of(
        *readings(days=33), battery=BATTERY | {"max_c_rate": 0.4}, grid=ONLY_PV, tariff=WHOLE
    )
    env, rng = SiteEnv(sites=[site]), np.random.default_rng(0)
    env.reset(seed=0)
    _, rewards, _, _, infos = zip(
        *(env.step(rng.integers(11)) for _ in range(site.steps)), strict=True
    )
    out = simulate(site, Requests([info["requested_kw"] for info in infos]))
    assert [info["energy"] for info in infos] == pytest.approx(out["cash"])
    assert sum(rewards) == pytest.approx(profit(site.plant, out))
    assert infos[-1]["kpis"]["energy_profit"] == pytest.approx(out["cash"].sum())
    resting = simulate(site, Requests(np.zeros(site.steps)))
    assert [info["resting"] for info in infos] == pytest.approx(resting["cash"])


def test_a_report_shows_the_parts_of_the_bill(tmp_path, no_pictures):
    stamps, load = pd.date_range("2023-01-01", periods=744, freq="h"), january([8, 8, 8])
    home = write_series(tmp_path / "home.csv", stamps, load_kw=load, pv_kw=0 * load)
    tariff = {"buy": 0.3, "standing_per_day": 0.5, "peak": NORWAY | {"tiers": TIERS[:2]}}
    scenario = Scenario(battery=BATTERY, tariff=tariff, time={"repeat": False})
    report = api.report([], tmp_path / "report", homes=[home], scenario=scenario)
    row = pd.read_csv(tmp_path / "report" / "kpis.csv").set_index("policy").loc["OnlyGrid"]
    assert (row.standing_charge, row.peak_charge) == pytest.approx((-15.5, -147))
    assert [row.energy_profit, row.no_battery_profit] == pytest.approx([-765 * 0.3 - 162.5] * 2)
    assert any("above the last tier's 5 kW" in warning for warning in report.warnings)
    assert "Peak charge</th>" in (tmp_path / "report" / "index.html").read_text("utf-8")


def test_weeks_under_a_peak_charge_are_resampled_by_the_month():
    by_week = np.repeat(np.random.default_rng(0).normal(size=13), 4)[:, None] * [1, 0]
    by_home = by_week.sum(axis=0, keepdims=True)
    weekly, monthly = (bootstrap(by_home, by_week, x).difference(0, 1) for x in (False, True))
    assert monthly.high - monthly.low > 1.5 * (weekly.high - weekly.low)


@pytest.mark.parametrize(
    ("tariff", "battery_price", "words"),
    [
        ({"buy": 30.0}, 375, "tariff.buy is 30 EUR per kWh.*write 0.3;"),
        ({"buy": 120.0}, 0, "per MWh, 0.12"),
        ({"sell": 8.0}, 375, "tariff.sell is 8 EUR"),
        ({"buy": 0.3, "sell": 3.0}, 375, "tariff.sell is 3 EUR"),
        ({"buy": {"default": 0.2, "periods": [{"price": 45.0}]}}, 375, "period 1 of tariff.buy"),
        ({"buy": {"made_up": 0, "scale": 1000.0}}, 375, "tariff.buy is typically"),
        ({"buy": {"made_up": 0, "add": 18.0}}, 375, "tariff.buy.add is 18"),
        ({"standing_per_day": 55.0}, 375, "standing_per_day.*write 0.55"),
        ({"buy": 30.0, "sell": 8.0, "standing_per_day": 40.0, "currency": "JPY"}, 60_000, "^$"),
        ({"buy": 30.0, "sell": 8.0}, 60_000, "^$"),
        ({"buy": 4.5, "currency": "NOK"}, 0, "^$"),
    ],
)
def test_a_price_that_looks_like_cents_gets_a_warning(tariff, battery_price, words):
    scenario = Scenario(tariff=tariff, battery={"price_per_kwh": battery_price})
    assert re.search(words, " ".join(load_conditions(scenario).notes))
