import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from fqi_battery import api
from fqi_battery.cli import main
from fqi_battery.dataset.read import sites_of
from fqi_battery.simulation.episode import before_each_step, simulate
from tests.homes import write_home, write_series

BERLIN = "Europe/Berlin"


def trading_model(folder, minutes=60, known="day-ahead", method="typical-day"):
    """Forty days across a clock change, with prices that dip below zero."""
    home = write_home(folder / "home.csv", days=40, minutes=minutes, start="2024-03-01", tz=BERLIN)
    if method == "columns":
        table = pd.read_csv(home)
        table.assign(pv_forecast_kw=0.9 * table["pv_kw"]).to_csv(home, index=False)
    hours = pd.date_range("2024-03-01", periods=41 * 24, freq="h", tz=BERLIN)
    prices = np.random.default_rng(0).normal(0.1, 0.15, len(hours)).round(4)
    source = {"file": write_series(folder / "prices.csv", hours, price=prices), "known": known}
    scenario = api.Scenario(
        battery={"preset": "lfp", "capacity_kwh": 8, "min_soc": 0.1, "price_per_kwh": 150},
        tariff={"buy": source | {"scale": 1.2, "add": 0.1}, "sell": source},
        grid={"charge_from_grid": True, "export_from_battery": True, "import_limit_kw": 3.5},
        time={"timezone": BERLIN},
        forecast={"method": method},
    )
    dataset = api.collect(home, folder / "dataset", scenario=scenario, episodes=1, years=0.5)
    return api.train(dataset, folder / "model", iterations=3, rows=3000), sites_of(dataset)[0]


def history_of(folder):
    table = pd.read_csv(folder / "home.csv")
    return table.assign(timestamp=pd.to_datetime(table["timestamp"], utc=True))


@pytest.fixture(scope="module")
def trader(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trader")
    trading_model(folder)
    return folder


@pytest.mark.parametrize(
    "settings",
    [{}, {"minutes": 15}, {"known": "real-time"}, {"method": "xgboost"}, {"method": "columns"}],
    ids=str,
)
def test_fed_a_runs_history_and_state_it_makes_that_runs_decisions(tmp_path, settings):
    model, site = trading_model(tmp_path, **settings)
    run, table = simulate(site, model.policy), history_of(tmp_path)
    soc, lost = (before_each_step(site, run, name) for name in ("soc", "degradation"))
    controller, per_day = api.Controller(model.folder), len(table) // 40
    spread = range(3, 38 * per_day, 1 + 2 * per_day)
    # An odd stride through the day of the clock change meets every quarter of the hour.
    steps = [*spread, *range(30 * per_day, 31 * per_day, 1 + per_day // 48)]
    for step in steps:
        decision = controller.decide(
            table[: step + 1],
            soc[step],
            health=1 - lost[step],
            forecast=table[["timestamp", *table.filter(like="forecast")]]
            if "pv_forecast_kw" in table
            else None,
        )
        assert decision.battery_kw == pytest.approx(run["battery_kw"][step], abs=1e-5)
        order, net_kw = decision.order, table["load_kw"][step] - table["pv_kw"][step]
        assert np.clip(net_kw, order.min_kw, order.max_kw) == pytest.approx(
            decision.battery_kw, abs=1e-5
        )
    assert run["battery_kw"][steps].min() < -1 < 1 < run["battery_kw"][steps].max()


def test_the_command_answers_in_json_with_a_plan_that_keeps_the_limits(trader, tmp_path):
    pd.read_csv(trader / "home.csv")[: 30 * 24 - 4].to_csv(tmp_path / "history.csv", index=False)
    arguments = [trader / "model", "--history", tmp_path / "history.csv", "--soc", 0.42]
    answer = json.loads(CliRunner().invoke(main, ["decide", *map(str, arguments)]).stdout)

    assert (answer["time"], answer["fallback"]) == ("2024-03-30T19:00:00+01:00", False)
    assert answer["order"]["valid_until"] == "2024-03-30T20:00:00+01:00"
    assert answer["reason"]["buy"] == pytest.approx(1.2 * answer["reason"]["sell"] + 0.1, abs=1e-4)
    plan = pd.DataFrame(answer["plan"])
    assert (len(plan), plan["time"].iloc[-1]) == (24, "2024-03-31T19:00:00+02:00")
    assert plan["battery_kw"][0] == pytest.approx(answer["battery_kw"], abs=1e-4)
    assert plan["soc"].between(0.1, 1).all()
    assert plan["battery_kw"].abs().max() <= 4


def test_given_prices_overrule_the_stored_ones_and_get_the_mark_up(trader):
    history, controller = history_of(trader)[: 20 * 24 + 2], api.Controller(trader / "model")
    hours = pd.date_range(history["timestamp"].iloc[-1], periods=23, freq="h")

    def decide(now, later):
        prices = pd.DataFrame({"price": [now, *[later] * 22]}, hours)
        return controller.decide(history, 0.5, prices=prices)

    cheap, dear = decide(-0.2, 1.0), decide(2.0, 0.0)
    assert (cheap.order.mode, dear.order.mode) == ("charge", "discharge")
    assert (dear.reason.buy, dear.reason.sell) == (2.5, 2.0)
    assert cheap.reason.stored_kwh_worth > cheap.reason.buy + cheap.reason.wear_per_kwh


def test_without_a_size_the_default_rule_is_applied_and_named(model, homes):
    history = pd.read_csv(homes / "home_0.csv")
    ruled = api.Controller(model).decide(history, 0.4)
    assert ruled.battery.capacity_kwh == pytest.approx(1000 * history["pv_kw"].max() / 365)
    assert "default rule" in ruled.battery.capacity_from
    assert api.Controller(model, capacity_kwh=5).decide(history, 0.4).battery.capacity_kwh == 5


def blank(table, rows):
    table = table.copy()
    table.loc[table.index[rows], "load_kw"] = np.nan
    return table


@pytest.mark.parametrize(
    ("change", "why"),
    [
        (lambda h: {"history": blank(h, slice(-1, None))}, "present load or PV is missing"),
        (lambda h: {"history": blank(h, slice(-20, -1))}, "Over half"),
        (lambda h: {"history": h[:0]}, "no readings"),
        (lambda h: {"history": h.assign(pv_kw=-h["pv_kw"])}, "positive numbers"),
        (lambda h: {"prices": h.assign(price=120.0)}, "prices average 120"),
        (lambda h: {"soc": None}, "SoC is missing"),
        (lambda h: {"now": h["timestamp"].iloc[-1] + dt.timedelta(hours=3)}, "180 minutes old"),
        (lambda h: {"now": h["timestamp"].iloc[-1] - dt.timedelta(hours=3)}, "ahead"),
        (
            lambda h: {"history": h.assign(timestamp=h["timestamp"] + dt.timedelta(days=365))},
            "no buy price",
        ),
    ],
)
def test_stale_or_missing_readings_give_a_fallback_that_never_trades(trader, change, why):
    history = history_of(trader)[:500]
    inputs = {"history": history, "soc": 0.5} | change(history)
    answer = json.loads(api.Controller(trader / "model").decide(**inputs).to_json())
    assert answer["fallback"]
    assert why in answer["warnings"][0]
    assert (answer["order"]["min_kw"], answer["order"]["max_kw"]) == (-2, 2)


def test_a_few_gaps_and_wandering_stamps_are_mended_and_mentioned(trader):
    history, controller = history_of(trader)[:500], api.Controller(trader / "model")
    now = history["timestamp"].iloc[-1] + dt.timedelta(minutes=1)
    wander = pd.to_timedelta(np.random.default_rng(0).integers(-5, 20, 500), "s")
    rough = history.assign(timestamp=history["timestamp"] + wander).drop(index=[100, 101, 300])
    clean, mended = (controller.decide(table, 0.5, now=now) for table in (history, rough))
    assert clean.warnings == ()
    assert mended.warnings == ("3 hours of readings are missing; nearby days fill them.",)
    assert (mended.time, mended.order.mode) == (clean.time, clean.order.mode)


@pytest.mark.parametrize("rows", [1, 2, 5, 400])
def test_a_log_off_the_clocks_grid_is_decided_on_its_last_row(model, tmp_path, rows):
    last = pd.Timestamp("2024-06-15T08:28:31+02:00")
    times = [last - pd.Timedelta(seconds=300 * n + n % 3) for n in range(rows)][::-1]
    controller, log = api.Controller(model, capacity_kwh=8), tmp_path / "log.csv"

    write_series(log, times, load_kw=[0.2] * (rows - 1) + [1.7], pv_kw=0.5)
    decision = controller.decide(log, 0.5, now=last)
    assert decision.time == f"2024-06-15T08:{'25' if rows > 1 else '00'}:00+02:00"
    assert decision.plan[0].net_load_kw == 1.2

    with log.open("a") as file:
        file.write("2024-06-15T08:33:30+02:00,unavailable,0.5\n")
    assert "load or PV is missing" in controller.decide(log, 0.5).warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--soc 42", "soc: found 42.0"),
        ("--soc full", "not a number"),
        ("--soc 0.4 --health 93", "health: found 93.0"),
        ("--soc 0.4 --capacity-kwh 0", "capacity_kwh"),
        ("--soc 0.4 --prices nowhere.csv", "nowhere.csv"),
    ],
)
def test_a_wrong_input_is_an_error_and_no_order(trader, options, message):
    arguments = [str(trader / "model"), "--history", str(trader / "home.csv"), *options.split()]
    result = CliRunner().invoke(main, ["decide", *arguments], catch_exceptions=False)
    assert result.exit_code != 0
    assert message in result.stderr
    assert result.stdout == ""
