"""Bills that are worked out by hand."""

import numpy as np
import pandas as pd
import pytest

from fqi_battery.policies.rules import ONLY_GRID
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.files import validate
from fqi_battery.scenario.settings import Scenario
from fqi_battery.simulation import bill
from fqi_battery.simulation.episode import simulate
from fqi_battery.sites.loading import load_sites
from tests.homes import REAL_DATA, needs_real_data, site_of, write_series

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
