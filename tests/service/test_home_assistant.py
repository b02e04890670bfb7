"""Reading meters, sensors, prices and forecasts in the forms that Home Assistant has them in."""

import asyncio
import datetime as dt
import math

import numpy as np
import pandas as pd
import pytest

from fqi_battery.series.timeline import iso_stamps
from fqi_battery.service.home_assistant.connection import CommandError, State
from fqi_battery.service.home_assistant.discovery import discover
from fqi_battery.service.home_assistant.meters import Flows, MeterHistory, mended
from fqi_battery.service.home_assistant.price_feeds import find_feeds
from fqi_battery.service.home_assistant.pv_forecast import read_pv_forecast
from fqi_battery.service.home_assistant.sensors import read_present
from fqi_battery.service.prices import PriceHistory
from fqi_battery.service.settings import Meters, Prices, Sensors
from tests.service.simulated_home import METERS, ZONE, SimulatedHome, berlin_site

NOW, NAN = dt.datetime(2025, 10, 25, 15, 7, tzinfo=ZONE), math.nan


class Canned:
    """A connection with these states, and an answer for each command or action."""

    connections = 1

    def __init__(self, states=None, **answers):
        self.states = {key: State(*one, NOW) for key, one in (states or {}).items()}
        self.answers, self.calls = answers, 0

    async def command(self, type, **fields):
        if type == "config_entries/get":
            return [
                {"entry_id": x} for x in self.answers.get("entries", {}).get(fields["domain"], "")
            ]
        if type == "call_service":
            self.calls += 1
            return {"response": self.answers[fields["service"]](**fields["service_data"])}
        if (name := type.rpartition("/")[2]) not in self.answers:
            raise CommandError("unknown_command", "Unknown command.")
        return self.answers[name]


@pytest.mark.parametrize(
    ("booked", "power"),
    [
        ([1, NAN, NAN, 6, 1], [1, 2, 2, 2, 1]),
        ([1, NAN, NAN, NAN, 8, 1], [1, NAN, NAN, NAN, NAN, 1]),
        ([1, NAN, NAN, NAN, 0, 1], [1, 0, 0, 0, 0, 1]),
        ([1, -3, 5, 1], [1, 1, 1, 1]),
        ([1, -3, 1, 1], [1, NAN, NAN, 1]),
        ([1, 1, 5000, 1, 1], [1, 1, NAN, 1, 1]),
        ([NAN, 1, 1, NAN], [NAN, 1, 1, NAN]),
    ],
)
def test_gaps_dips_and_resets_of_a_meter_are_mended(booked, power):
    np.testing.assert_allclose(mended(np.array(booked, float), 3600), power)


def test_the_history_is_the_homes_load_and_pv_whatever_the_battery_and_the_car_did(tmp_path):
    home = SimulatedHome(site := berlin_site(tmp_path, "2023-10-28", days=3))
    meters = Meters(**{name: [one] for name, one in METERS.items()})
    history = MeterHistory(home, meters, ZONE.key, days=3)
    for step in range(12 * 49):
        home.car_kw = 11.0 * (step % 100 < 20)
        home.advance()
        if step % 50 == 0:
            asyncio.run(history.past(home.now.timestamp() + 30))
    hours = asyncio.run(history.hours(home.now.timestamp() + 30)).rows(23, 72)
    assert iso_stamps(hours) == iso_stamps(site.series)[:49]
    for name in ("load_kw", "pv_kw"):
        np.testing.assert_allclose(hours[name], site.series[name][:49], atol=1e-6)


def present(states, **sensors):
    states = {"sensor.soc": ("40", {})} | states
    given = Sensors(soc="sensor.soc", **sensors), Meters(grid_import=["sensor.meter"])
    return read_present(*given, Canned(states).states, Flows(*np.zeros((4, 1))), NOW)


@pytest.mark.parametrize(
    ("state", "unit", "expected"),
    [
        ("1500", "W", 1.5),
        ("-1.5", "kW", -1.5),
        ("unknown", "W", "is unknown"),
        ("nan", "W", "not a number"),
        ("1,5", "kW", "not a number"),
        ("1500", "kWh", "The unit of sensor.grid is kWh"),
    ],
)
def test_a_power_is_read_in_its_unit_or_is_a_fault(state, unit, expected):
    read = present(
        {"sensor.grid": (state, {"unit_of_measurement": unit})}, grid_power=["sensor.grid"]
    )
    if isinstance(expected, str):
        assert (math.isnan(read.net_kw), expected in read.faults["grid_power"]) == (True, True)
    else:
        assert (read.net_kw, read.soc, read.faults) == (expected, 0.4, {})


def test_a_soc_that_is_no_percentage_is_a_fault():
    assert "not a percentage" in present({"sensor.soc": ("6553.5", {})}).faults["soc"]


@pytest.mark.parametrize(
    ("text", "due"),
    [
        ("07:00:00", "2025-10-26T07:00:00+01:00"),
        ("2025-10-25 18:00:00", "2025-10-25T18:00:00+02:00"),
        ("2025-10-25T16:00:00+00:00", "2025-10-25T16:00:00+00:00"),
        ("2025-10-24 18:00:00", None),
        ("unknown", None),
    ],
)
def test_a_targets_time_is_the_next_such(text, due):
    read = present({"sensor.by": (text, {})}, target_soc="sensor.soc", target_time="sensor.by")
    assert (read.wanted.target_time and read.wanted.target_time.isoformat()) == due


def rows(day, minutes, start, price, end=None, factor=1.0):
    """A local day's prices, each the hour in UTC over 100. The second day has 25 hours."""
    first = pd.Timestamp("2025-10-25") + pd.Timedelta(days=day)
    times = pd.date_range(first, first + pd.Timedelta(days=1), freq=f"{minutes}min", tz=ZONE)
    return [
        {start: str(at), price: factor * price_at(at)}
        | ({end: times[row + 1].isoformat()} if end else {})
        for row, at in enumerate(times[:-1])
    ]


def price_at(moment):
    utc = moment.tz_convert("UTC")
    return (utc.hour + utc.minute / 60) / 100


def both_days(*shape, **more):
    return rows(0, *shape, **more) + rows(1, *shape, **more)


def raw_days(*shape, **more):
    return {"raw_today": rows(0, *shape, **more), "raw_tomorrow": rows(1, *shape, **more)}


def nordpool(config_entry, date):
    day = (dt.date.fromisoformat(date) - NOW.date()).days
    return {"SE3": rows(day, 15, "start", "price", "end", 1000) if day >= 0 else []}


OCTOPUS = "event.octopus_energy_electricity_1_2{}_{}_day_rates"
HOMES = {
    "nordpool": (15, Canned(entries={"nordpool": "e"}, get_prices_for_date=nordpool)),
    "tibber": (
        15,
        Canned(
            entries={"tibber": "e", "nordpool": "f"},
            get_prices=lambda start, end: {"prices": {"Hem": both_days(15, "start_time", "price")}},
        ),
    ),
    "amberelectric": (
        30,
        Canned(
            entries={"amberelectric": "e"},
            get_forecasts=lambda config_entry_id, channel_type: {
                "forecasts": both_days(30, "start_time", "per_kwh", "end_time")
            },
        ),
    ),
    "nordpool_custom": (
        60,
        {"unit": "kWh", "price_in_cents": True} | raw_days(60, "start", "value", "end", 100),
    ),
    "energi_data_service": (15, {"unit": "MWh"} | raw_days(15, "hour", "price", factor=1000)),
    "entsoe": (
        60,
        {"unit_of_measurement": "€/MWh", "prices": both_days(60, "time", "price", factor=1000)},
    ),
    "epex_spot": (15, {"data": both_days(15, "start_time", "price_per_kwh", "end_time")}),
    "octopus_energy": (
        30,
        Canned(
            {
                OCTOPUS.format(side, day): (
                    "",
                    {"rates": rows(n, 30, "start", "value_inc_vat", "end")},
                )
                for side in ("", "_export")
                for n, day in enumerate(("current", "next"))
            }
        ),
    ),
}


def history_of(home, feeds=None, now=NOW):
    history = PriceHistory(feeds or asyncio.run(find_feeds(home)), ZONE.key)
    asyncio.run(history.refresh(home, now))
    return history


@pytest.mark.parametrize("integration", HOMES)
def test_each_price_integration_is_found_and_read_across_a_clock_change(integration):
    minutes, home = HOMES[integration]
    home = home if isinstance(home, Canned) else Canned({"sensor.price": ("1", home)})
    feeds = asyncio.run(find_feeds(home))
    assert feeds.buy.integration == integration
    assert bool(feeds.sell) == (integration == "octopus_energy")
    dearer = feeds.buy.model_copy(update={"scale": 1.25, "add": 0.1})
    prices = history_of(home, Prices(buy=dearer)).series()
    times = pd.date_range("2025-10-25", "2025-10-27", freq=f"{minutes}min", tz=ZONE)[:-1]
    assert iso_stamps(prices) == [at.isoformat() for at in times]
    np.testing.assert_allclose(prices["buy"], [1.25 * price_at(at) + 0.1 for at in times])


def test_a_market_is_not_asked_again_for_what_is_known():
    home = Canned(entries={"nordpool": "e"}, get_prices_for_date=nordpool)
    feed = asyncio.run(find_feeds(home)).buy
    history = history_of(home, Prices(buy=feed, sell=feed))
    asyncio.run(history.refresh(home, NOW + dt.timedelta(hours=20)))
    assert home.calls == 3


def test_ambers_present_price_comes_from_its_sensor():
    def period(start, price):
        times = {
            "start_time": f"2025-10-25T13:{start}:01Z",
            "end_time": f"2025-10-25T13:{start + 10}:00Z",
        }
        return times | {"per_kwh": price}

    home = Canned(
        {
            f"sensor.{x.lower()}": ("1", period(10, 0.3) | {"channel_type": x})
            for x in ("general", "feedIn")
        },
        entries={"amberelectric": "e"},
        get_forecasts=lambda config_entry_id, channel_type: {
            "forecasts": [period(20, len(channel_type))]
        },
    )
    now = NOW + dt.timedelta(minutes=5)
    assert history_of(home, now=now).fault(now.timestamp()) is None
    np.testing.assert_array_equal(
        history_of(home, now=now).series()["sell"][:4], [NAN, 0.3, 7, NAN]
    )


@pytest.mark.parametrize(
    ("state", "told"),
    [
        (("unavailable", {}), "sensor.price is unavailable"),
        (("1", {"prices": [{"time": "soon", "price": 1}]}), "not in the form of entsoe"),
        (("1", {"prices": 5}), "not in the form of entsoe"),
        (("1", {"prices": [{"time": NOW.isoformat(), "price": None}]}), "no buy price for now"),
    ],
)
def test_a_feed_without_a_present_price_is_a_fault(state, told):
    feeds = Prices(buy={"integration": "entsoe", "entity": "sensor.price"})
    assert told in history_of(Canned({"sensor.price": state}), feeds).fault(NOW.timestamp())


def test_pv_forecasts_are_added_up_whichever_end_of_a_period_they_stamp():
    def wh_hours(**by_time):
        return {"wh_hours": {f"2025-10-26T{k[1:3]}:{k[3:]}+01:00": v for k, v in by_time.items()}}

    roofs = {
        "f": wh_hours(t0730=0, t0800=100, t0900=1000, t0930=50),
        "s": wh_hours(t0800=200, t0830=400),
    }
    home = Canned(entries={"forecast_solar": "f"}, solar_forecast=roofs)
    series = asyncio.run(read_pv_forecast(home, ZONE.key, NOW.timestamp()))
    kw = dict(zip(iso_stamps(series), series["pv_forecast_kw"], strict=True))
    times = ("07:15", "07:30", "08:15", "08:45", "09:15", "09:30", "23:00")
    found = [kw[f"2025-10-26T{time}:00+01:00"] for time in times]
    np.testing.assert_allclose(found, [0, 0.2, 1.4, 1.8, 0.1, 0, NAN], atol=1e-9)
    roofs["s"] = wh_hours(t0800=0, t0830=0)
    for earlier, past_kw in ((series, 1.8), (None, NAN)):
        later = asyncio.run(read_pv_forecast(home, ZONE.key, NOW.timestamp() + 86_400, earlier))
        row = iso_stamps(later).index("2025-10-26T08:45:00+01:00")
        np.testing.assert_allclose(later["pv_forecast_kw"][row], past_kw)
    assert asyncio.run(read_pv_forecast(Canned(), ZONE.key, NOW.timestamp())) is None


def test_a_later_releases_flat_dashboard_is_understood():
    grid = {"type": "grid", "stat_energy_from": "sensor.day", "stat_energy_to": None}
    night = grid | {"stat_energy_from": "utility:night", "stat_energy_to": "sensor.out"}
    sources = [grid, night | {"number_energy_price_export": 0.07}]
    devices = [{"stat_consumption": f"sensor.{name}"} for name in ("wallbox", "carport_light")]
    home = Canned(
        get_config={"time_zone": ZONE.key, "currency": "SEK"},
        get_prefs={"energy_sources": sources, "device_consumption": devices},
    )
    found = asyncio.run(discover(home))
    assert found.meters == Meters(
        grid_import=["sensor.day", "utility:night"],
        grid_export=["sensor.out"],
        car=["sensor.wallbox"],
    )
    assert found.fixed_prices == {"sell": 0.07}
