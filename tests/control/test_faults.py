"""What real logs, sensors and price files do to a decision."""

import datetime as dt
import json
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from fqi_battery import api
from fqi_battery.cli import main
from tests.homes import write_home, write_series

BATTERY = {"preset": "lfp", "capacity_kwh": 10, "max_charge_kw": 5, "max_discharge_kw": 5}
PERIODS = [
    {"price": 0.5, "start": "17:00", "end": "21:00"},
    {"price": 0.1, "start": "02:00", "end": "05:00"},
]
LAST = dt.datetime(2023, 2, 15, 4)  # The last cheap hour of a night.


def trained(folder, home, **settings):
    scenario = api.Scenario(**settings)
    dataset = api.collect(home, folder / "dataset", scenario=scenario, episodes=1, years=0.5)
    return api.train(dataset, folder / "model", iterations=30, rows=4000)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Much load and little sun, so that the battery needs the cheap hours."""
    path = write_home(tmp_path_factory.mktemp("home") / "home.csv", days=60)
    table = pd.read_csv(path)
    table.assign(pv_kw=table["pv_kw"] / 5, load_kw=2 * table["load_kw"]).round(3).to_csv(
        path, index=False
    )
    return path


@pytest.fixture(scope="module")
def schedule(home, tmp_path_factory):
    tariff = {"sell": 0.05, "buy": {"default": 0.3, "periods": PERIODS}}
    hardware = {"battery": BATTERY | {"min_soc": 0.1}, "grid": {"charge_from_grid": True}}
    return trained(tmp_path_factory.mktemp("schedule"), home, tariff=tariff, **hardware)


@pytest.fixture(scope="module")
def spot(home, tmp_path_factory):
    """Trained on prices per MWh, in a column that does not say so."""
    folder, hours = (
        tmp_path_factory.mktemp("spot"),
        pd.date_range("2023-01-01", periods=1500, freq="h"),
    )
    prices = np.random.default_rng(0).normal(80, 40, len(hours)).round(2)
    file = write_series(folder / "prices.csv", hours, de_lu=prices)
    source = {"file": file, "column": "de_lu", "match": "calendar"}
    tariff = {"buy": source | {"scale": 0.00119, "add": 0.18}, "sell": source | {"scale": 0.001}}
    grid = dict.fromkeys(
        ("charge_from_grid", "export_from_battery", "curtail_at_negative_price"), True
    )
    return trained(folder, home, battery=BATTERY, tariff=tariff, grid=grid)


@pytest.fixture(scope="module")
def lines(home):
    return home.read_text().splitlines()[: 2 + 45 * 24 + 4]


@pytest.fixture(scope="module")
def history(home):
    return pd.read_csv(home, index_col=0, parse_dates=True)[:LAST]


@pytest.fixture
def ask(schedule, tmp_path):
    def ask(history, soc=0.2, model=schedule, **inputs):
        if isinstance(history, list):
            (tmp_path / "log.csv").write_bytes("\n".join([*history, ""]).encode("latin-1"))
            history = tmp_path / "log.csv"
        decision = api.Controller(model).decide(history, soc, **inputs)
        told = [one for one in decision.warnings if "machine's clock" not in one]
        return replace(decision, warnings=" ".join(told))

    return ask


@pytest.fixture(scope="module")
def clean_kw(schedule, history):
    power_kw = api.Controller(schedule).decide(history, 0.2).battery_kw
    assert power_kw < -1.5
    return pytest.approx(power_kw, abs=0.3)


def prices_from(start, freq="h", **columns):
    rows = len(next(iter(columns.values())))
    return pd.DataFrame(columns, pd.date_range(start, periods=rows, freq=freq, name="timestamp"))


def with_load(text):
    return lambda line, _: [f"{line[:19]},{text},{line.split(',')[2]}"]


DAMAGE = {
    "negative load": with_load(-0.5),
    "spike": with_load(6553.5),
    "text": with_load("ERR"),
    "infinity": with_load("inf"),
    "decimal comma": with_load("0,4"),
    "stamp twice": lambda line, _: [line, *with_load(0.9)(line, _)],
    "half a row and the next": lambda line, after: [line.rpartition(",")[0] + after],
    "half a stamp and the next": lambda line, after: [line[:9] + after],
    "zero bytes": lambda line, _: ["\0\0\0\0" + line],
    "noise": lambda line, _: ['\xff\xfe"x\x01'],
    "a message": lambda line, _: ["ssh: connection refused", line],
    "clock ahead": lambda line, _: ["2036" + line[4:]],
    "clock behind": lambda line, _: ["2000" + line[4:]],
    "no such date": lambda line, _: ["2023-13-45" + line[10:]],
    "one stamp with a zone": lambda line, _: [f"{line[:19]}Z{line[19:]}"],
}


def damaged(lines, kind, row):
    return [*lines[:row], *DAMAGE[kind](lines[row], lines[row + 1]), *lines[row + 1 :]]


@pytest.mark.parametrize("row", [1, 700, -30])
@pytest.mark.parametrize("kind", DAMAGE)
def test_one_bad_old_row_is_left_out_with_a_warning(ask, lines, clean_kw, kind, row):
    decision = ask(damaged(lines, kind, row))
    assert decision.battery_kw == clean_kw
    assert "left out" in decision.warnings or row == 1


@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(st.sampled_from(list(DAMAGE)), st.integers(1, 500)), unique_by=lambda x: x[1]
    )
)
def test_any_old_damage_leaves_the_order_as_it_was(schedule, lines, clean_kw, faults):
    for kind, row in sorted(faults, key=lambda fault: -fault[1]):
        lines = damaged(lines, kind, 2 * row)
    log = schedule.folder.with_name("damaged.csv")
    log.write_bytes("\n".join(lines).encode("latin-1"))
    assert api.Controller(schedule).decide(log, 0.2).battery_kw == clean_kw


@pytest.mark.parametrize(
    "kind", sorted({*DAMAGE} - {"stamp twice", "a message", "one stamp with a zone"})
)
def test_a_bad_present_gives_the_fallback(ask, lines, kind):
    assert ask([*lines[:-1], *DAMAGE[kind](lines[-1], lines[-1])]).fallback


def test_of_two_rows_for_the_present_the_newer_counts(ask, lines):
    assert ask([*lines, *with_load(0.9)(lines[-1], "")]).plan[0].net_load_kw == 0.9


def test_a_table_in_memory_is_repaired_like_a_file(ask, history, clean_kw):
    times = history.index.to_series()
    times.iloc[[5, 500, 600]] = pd.NaT, pd.Timestamp("2036-01-01"), times.iloc[599]
    decision = ask(history.set_axis(pd.DatetimeIndex(times)))
    assert decision.battery_kw == clean_kw
    assert "wrongly timed are left out: 2" in decision.warnings


def test_a_log_without_a_zone_survives_a_clock_change(ask, history):
    stamps = pd.date_range(end="2023-11-10 04:00", periods=len(history), freq="h", tz="Europe/Rome")
    assert ask(history.set_axis(stamps.tz_localize(None))).order.mode == "charge"


def test_an_inverter_may_sleep_at_night_but_not_at_noon(ask, lines, clean_kw):
    nights = [line.removesuffix(",0.0") + ",unavailable" * line.endswith(",0.0") for line in lines]
    for log in ([*lines[:-1], nights[-1]], nights):
        assert (ask(log).battery_kw, ask(log).warnings) == (clean_kw, "")
    noon = nights[:-16]
    assert "T12:00" in noon[-1]
    assert ask([*noon[:-1], noon[-1].rpartition(",")[0] + ",unavailable"]).fallback


def test_a_history_in_utc_is_put_on_the_homes_clock_or_warned_of(ask, schedule, history):
    zone = ZoneInfo("America/Los_Angeles")
    utc, now = history.tz_localize(zone).tz_convert("UTC"), LAST.replace(minute=1, tzinfo=zone)
    assert ask(utc, now=dt.datetime.fromisoformat(now.isoformat())).reason.buy == 0.1
    assert (ask(utc, now=now).reason.buy, ask(utc, now=now).warnings) == (0.1, "")
    assert api.Controller(schedule, timezone=zone.key).decide(utc, 0.2).reason.buy == 0.1
    assert "time.timezone" in ask(utc).warnings


def test_a_price_column_is_used_under_a_schedule(ask, history):
    decision = ask(history, prices=prices_from(LAST, price=[0.9, 0.9]))
    assert (decision.reason.buy, decision.battery_kw > 0) == (0.9, True)
    assert "Head it buy" in decision.warnings
    assert "price is not used" in ask(history.assign(price=0.9)).warnings


@pytest.mark.parametrize("start", ["2023-02-15 13:00", "2023-02-15 13:30"])
def test_a_single_price_lasts_an_hour(ask, history, start):
    decision = ask(history, prices=prices_from(start, "D", buy=[0.0, 0.0]))
    assert sum(step.buy == 0 for step in decision.plan) == len(decision.plan) / 24
    assert "24 hours apart" in decision.warnings


@pytest.mark.parametrize(
    "prices",
    [{"buy": [30, 30, 10, 10, 10] + [30] * 43}, {"sell": [5.0] * 48}, {"buy": [0.002] * 48}],
)
def test_final_prices_in_another_unit_give_the_fallback(ask, history, spot, prices):
    table = prices_from(LAST.date(), **prices)
    assert "prices average" in ask(history, prices=table).warnings
    assert ask(history, prices=table).fallback
    per_mwh = prices_from(LAST.date(), buy=[280.0] * 24, sell=[80.0] * 24)
    assert ask(history, model=spot, prices=per_mwh).fallback


def test_a_short_spike_in_prices_is_acted_on_and_a_stated_unit_is_converted(ask, history):
    spike = ask(history, 0.8, prices=prices_from(LAST, buy=[15.0, 15.0]))
    assert (spike.battery_kw > 0, "cents" in spike.warnings) == (True, True)
    cents = prices_from(LAST, buy=[10.0] + [30.0] * 23)
    assert ask(history, prices=cents, units={"buy": "ct/kWh"}).reason.buy == 0.1


def test_a_download_that_states_its_unit_is_converted_to_that_of_training(
    ask, history, spot, tmp_path
):
    names = {"Deutschland [€/MWh]": 101.0, "∅ Anrainer DE/LU [€/MWh]": 86.0}
    file = write_series(tmp_path / "smard.csv", pd.date_range(LAST, periods=20, freq="h"), **names)
    decision = ask(history, model=spot, prices=file)
    assert decision.reason.sell == 0.086
    assert "the column '∅ Anrainer DE/LU [€/MWh]' was read" in decision.warnings
    assert ask(history, model=spot, prices=file, columns={"price": "Deutsch"}).reason.sell == 0.101


@pytest.mark.parametrize("lost", ["soc", "load", "history", "clock"])
def test_the_fallback_exports_nothing_at_a_negative_price(ask, history, spot, lost):
    inputs = {"history": history.copy(), "soc": None if lost == "soc" else 0.9, "now": LAST}
    inputs["history"].iloc[-1, 0] = np.nan if lost == "load" else 0.4
    inputs["history"] = inputs["history"][: {"history": 0, "clock": -9}.get(lost)]
    for price, limit_kw in ((-135.0, 0), (135.0, None)):
        decision = ask(model=spot, prices=prices_from(LAST, de_lu=[price] * 3), **inputs)
        assert (decision.fallback, decision.order.export_limit_kw) == (True, limit_kw)


def test_tomorrows_prices_are_used_whenever_they_are_given(ask, history, spot):
    prices = prices_from(LAST.date(), de_lu=[80.0] * 48)
    prices.loc["2023-02-16 02:00"] = 655.0
    plan = ask(history, model=spot, prices=prices).plan
    assert (plan[22].time, plan[22].sell) == ("2023-02-16T02:00:00", 0.655)


def hourly(model):
    scenario = model.conditions.scenario
    time = scenario.time.model_copy(update={"step_minutes": 60})
    scenario = scenario.model_copy(update={"time": time})
    return replace(model, conditions=replace(model.conditions, scenario=scenario))


@pytest.mark.parametrize("by", ["rows", "now", "steps"])
def test_asking_every_five_minutes_charges_as_much_as_asking_once(ask, schedule, history, by):
    times = pd.date_range(history.index[0], periods=12 * len(history), freq="5min")
    fine, soc, charged_kwh = history.reindex(times, method="ffill"), 0.2, 0.0
    for now in times[-12:]:
        inputs = {"history": history, "now": now} if by == "now" else {"history": fine[:now]}
        kwh = (
            -ask(
                soc=soc, model=schedule if by == "steps" else hourly(schedule), **inputs
            ).battery_kw
            / 12
        )
        soc, charged_kwh = soc + 0.95 * kwh / 10, charged_kwh + kwh
    assert charged_kwh == pytest.approx(-ask(history).battery_kw, rel=0.05)


def test_a_late_reading_is_priced_at_the_present_and_not_at_its_own_time(ask, history):
    decision = ask(history, now=LAST + dt.timedelta(minutes=70))
    assert (decision.time, decision.reason.buy) == ("2023-02-15T05:00:00", 0.3)


def test_quarter_hour_prices_are_decided_on_by_the_quarter(ask, history):
    prices = prices_from(LAST, "15min", buy=[0.9, 0.1, 0.1, 0.1])
    dear = ask(history, prices=prices)
    assert (dear.reason.buy, dear.order.valid_until) == (0.9, "2023-02-15T04:15:00")
    assert dear.battery_kw >= 0
    cheap = ask(history, prices=prices, now=LAST + dt.timedelta(minutes=16))
    assert (cheap.reason.buy, cheap.order.mode) == (0.1, "charge")


@pytest.mark.parametrize("scales", [(1, 1000), (1000, 1), (100, 100), (0.001, 0.001)])
def test_load_or_pv_in_another_unit_gives_the_fallback(ask, history, scales):
    assert ask(history * np.array(scales)).fallback


def test_a_unit_that_was_wrong_for_some_days_is_no_lasting_fault(ask, history, clean_kw):
    history = history.copy()
    history[-400:-300] *= 1000
    assert ask(history).battery_kw == clean_kw
    assert "left out" in ask(history).warnings


def test_a_cars_charger_is_no_spike(ask, history):
    history = history.copy()
    history.iloc[[-50, -1], 0] = 22.0
    assert (ask(history).plan[0].net_load_kw, ask(history).warnings) == (22, "")


def test_a_reserve_is_kept_or_filled_even_at_the_dearest_hour(ask, history):
    evening = history[:-10]
    assert ask(evening, 0.6).battery_kw > 0.5
    held, filling = (ask(evening, soc, reserve_soc=0.6) for soc in (0.6, 0.3))
    assert (held.order.max_kw, held.order.min_soc) == (0, 0.6)
    assert min(step.soc for step in held.plan) == 0.6
    assert filling.plan[0].soc == pytest.approx(0.6, abs=0.01)
    assert ask(evening, None, reserve_soc=0.6).order.max_kw == 0


def test_a_soc_that_is_wanted_by_a_time_is_bought_in_the_cheap_hours(ask, history):
    plan = ask(history[:-6], 0.1, target_soc=0.97, target_time=LAST.replace(hour=9, minute=30)).plan
    assert plan[10].time.endswith("08:00:00")
    assert min(plan[10].soc, plan[11].soc) >= 0.97
    assert {step.buy for step in plan[:11] if step.battery_kw < min(step.net_load_kw, -0.01)} == {
        0.1
    }


def test_a_soc_that_is_due_within_the_step_sets_the_power(ask, history):
    now = LAST - dt.timedelta(hours=10)
    decision = ask(history[:now], 0.2, target_soc=0.39, target_time=now.replace(minute=30))
    assert -5 <= decision.battery_kw <= -4
    assert decision.order.valid_until == "2023-02-14T18:30:00"


def test_an_excluded_load_is_not_served(ask, history):
    evening = history[:-10]
    decision = ask(evening, 0.9, excluded_kw=11)
    assert decision.order.max_kw == decision.battery_kw == evening["load_kw"].iloc[-1]
    assert ask(evening, None, excluded_kw=11).order.max_kw == 0


def test_the_command_keeps_pv_and_battery_within_a_hybrid_inverters_limit(spot, history, tmp_path):
    history = history.copy()
    history.iloc[-1, 1] = 4.0
    history.to_csv(tmp_path / "log.csv")
    prices_from(LAST, de_lu=[900.0] + [80.0] * 23).to_csv(tmp_path / "prices.csv")
    files = ["--history", tmp_path / "log.csv", "--prices", tmp_path / "prices.csv"]

    def order(*flags):
        arguments = ["decide", spot.folder, *files, "--soc", 0.9, *flags]
        return json.loads(CliRunner().invoke(main, list(map(str, arguments))).stdout)["order"]

    assert order()["min_kw"] > 3
    assert order("--ac-limit-kw", 5)["max_kw"] == 1


def test_a_target_needs_its_time(ask, history):
    with pytest.raises(api.InputError, match="Give both"):
        ask(history, target_soc=0.8)
