"""Markets, prices in a site's own file, and the models that name only a power."""

import datetime as dt
import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from xgboost import XGBRegressor

from fqi_battery import api
from fqi_battery.dataset.read import sites_of
from fqi_battery.learning.model import Model
from fqi_battery.simulation.episode import FREE, before_each_step, simulate, start
from fqi_battery.simulation.meter import ACTIONS, nearest_action
from fqi_battery.sites.site import Site
from tests.homes import readings, write_series

BATTERY = {"capacity_kwh": 8, "max_c_rate": 0.5, "min_soc": 0.1, "price_per_kwh": 50}
TRADING = {"charge_from_grid": True, "export_from_battery": True}
SMALL_NETWORK = {"layers": [16], "learning_starts": 100, "keep_best": False}


class Trained(NamedTuple):
    model: Model
    site: Site
    file: Path

    @property
    def table(self):
        return pd.read_csv(self.file, parse_dates=["timestamp"])

    def decide(self, history, soc=0.5, **inputs):
        return api.Controller(self.model).decide(history, soc, **inputs)


def write_site(folder, step_s, days):
    """Prices per MWh that change every quarter hour, in a column that no reader would guess."""
    rng, seconds = np.random.default_rng(0), np.arange(0, days * 86400, step_s)
    load, pv = (one[seconds // 3600] for one in readings(days=days))
    daily = 100 + 80 * np.sin(2 * np.pi * np.arange(96 * days) / 96)
    return write_series(
        folder / "site.csv",
        pd.date_range("2024-05-01", periods=len(seconds), freq=f"{step_s}s", tz="UTC"),
        load_kw=load,
        pv_kw=pv,
        node_7=rng.normal(daily, 40).round(2)[seconds // 900],
        fr_signal=rng.uniform(-1, 1, len(seconds)).round(3),
    )


def train(
    folder, method, kind, step_s=3600, days=10, known="real-time", regressor=None, **settings
):
    file, price = write_site(folder, step_s, days), {"column": "node_7", "scale": 0.001}
    buy = price | {"known": known, "add": 0.0 if kind == "market" else 0.05}
    defaults = {
        "site": {"kind": kind},
        "battery": BATTERY,
        "ageing": {"depth_law": "exponential"},
        "tariff": {"buy": buy, "sell": price | {"known": known}},
        "grid": TRADING,
        "time": {"repeat": False},
        "deep": SMALL_NETWORK,
    }
    scenario = api.Scenario(**defaults | settings)
    dataset = api.collect(file, folder / "dataset", scenario=scenario, episodes=2)
    size = {"iterations": 3} if method in ("value", "classic") else {"steps": 400}
    model = api.train(dataset, folder / "model", method=method, regressor=regressor, **size)
    return Trained(model, sites_of(dataset)[0], file)


@pytest.fixture(scope="module")
def regulated(tmp_path_factory):
    folder, signal = tmp_path_factory.mktemp("regulated"), {"column": "fr_signal"}
    return train(folder, "value", "market", 10, days=2, regulation={"signal": signal})


def assert_decides_as_in_its_run(trained, publishes=False):
    model, site, _ = trained
    run, table = simulate(site, model.policy), trained.table
    soc, lost = (before_each_step(site, run, name) for name in ("soc", "degradation"))
    prices = table[["timestamp", "node_7"]] if publishes else None
    steps = np.linspace(3, site.steps - 40, 20).astype(int)
    for step in steps:
        decision = trained.decide(
            table[: step + 1], soc[step], health=1 - lost[step], prices=prices
        )
        order, now = decision.order, site.inputs[step]
        followed = np.clip(now["load_kw"] - now["pv_kw"], order.min_kw, order.max_kw)
        expected = pytest.approx(run["battery_kw"][step], abs=1e-5)
        assert (decision.battery_kw, followed) == (expected, expected)
    assert len(np.unique(run["battery_kw"][steps].round(3))) > 2
    assert "taken to be rest" not in str(decision.warnings)


def test_a_regulated_battery_decides_as_in_its_run(regulated):
    assert_decides_as_in_its_run(regulated)


@pytest.mark.parametrize("known", ["real-time", "day-ahead"])
def test_a_market_battery_decides_as_in_its_run_and_follows_no_load(tmp_path, known):
    trained = train(tmp_path, "value", "market", 900, known=known)
    assert_decides_as_in_its_run(trained, publishes=known == "day-ahead")
    order = trained.decide(trained.table[:500]).order
    assert order.min_kw == order.max_kw


def test_a_building_that_charges_up_to_its_pv_decides_as_in_its_run(tmp_path):
    grid = {"charge_from_grid": True, "charge_up_to_pv": True}
    trained = train(tmp_path, "value", "building", known="day-ahead", grid=grid)
    assert_decides_as_in_its_run(trained, publishes=True)

    night = trained.table[: 5 * 24 + 2].copy()
    night.loc[night.index[-1], "node_7"] = -500.0
    decision = trained.decide(night, 0.1)
    assert decision.reason.buy == -0.45
    assert (decision.battery_kw, decision.order.min_kw, decision.order.max_kw) == (0, -4, 0)


@pytest.mark.parametrize("method", ["ddqn", "ddpg", "sac"])
def test_a_deep_model_that_sees_forecasts_decides_as_in_its_run(tmp_path, method):
    # Too slow to run full or empty, so the limits cannot hide what a barely trained network asks.
    slow = BATTERY | {"capacity_kwh": 1000, "max_c_rate": 0.002, "initial_soc": 0.5}
    settings = {"battery": slow, "environment": {"forecast_hours": 6}}
    trained = train(tmp_path, method, "building", known="day-ahead", **settings)
    assert_decides_as_in_its_run(trained, publishes=True)


@pytest.mark.parametrize("kind", ["building", "market"])
def test_classic_decides_as_in_its_run(tmp_path, kind):
    trained = train(tmp_path, "classic", kind, known="day-ahead")
    assert_decides_as_in_its_run(trained, publishes=True)


@pytest.mark.parametrize(
    ("method", "regressor"), [("classic", XGBRegressor(n_estimators=20)), ("dqn", None)]
)
def test_a_model_that_sees_the_batterys_past_decides_as_in_a_run_that_rested(
    tmp_path, method, regressor
):
    seen, battery = {"stack": 4, "turning_points": True}, BATTERY | {"initial_soc": 0.5}
    trained = train(
        tmp_path, method, "market", regressor=regressor, environment=seen, battery=battery
    )
    site, table, powers = trained.site, trained.table, set()
    rest = nearest_action(0.0, 0.0, site.plant.pack, site.plant.grid)
    for step in range(0, site.steps, 7):
        actions = np.full(site.steps, rest, np.int8)
        actions[step] = FREE
        episode = start(site)._replace(actions=actions)
        trained.model.policy.play(site, episode)
        decision = trained.decide(table[: step + 1], 0.5)
        assert decision.battery_kw == pytest.approx(episode.outcomes["battery_kw"][step], abs=1e-5)
        powers.add(decision.battery_kw)
    assert 1 < len(powers) <= ACTIONS
    assert "taken to be rest" in decision.warnings[-1]


class Asks(NamedTuple):
    power_kw: float

    def request_kw(self, site, episode):
        return self.power_kw


@pytest.mark.parametrize(
    ("asked_kw", "load_kw", "soc", "bounds"),
    [
        (50, 2, 0.9, (0, 1.5)),
        (50, 2, 0.1, (0, 0.8)),
        (-50, 2, 0.5, (0, 0)),
        (-50, 0, 0.5, (-0.5, 0)),
    ],
)
def test_a_request_is_clipped_and_its_order_never_makes_a_forbidden_trade(
    model, homes, asked_kw, load_kw, soc, bounds
):
    history = pd.read_csv(homes / "home_0.csv").assign(load_kw=load_kw, pv_kw=0.5)
    controller = api.Controller(replace(model, policy=Asks(asked_kw)), capacity_kwh=10)
    decision = controller.decide(history, soc, health=0.8)
    assert (decision.order.min_kw, decision.order.max_kw) == bounds
    assert decision.battery_kw == sum(bounds)


def test_the_command_answers_for_a_deep_model_without_torch(tmp_path):
    last = train(tmp_path, "dqn", "market").table.iloc[-1]
    script = (
        "import sys; from fqi_battery.cli import main;"
        "main(standalone_mode=False); sys.exit('torch' in sys.modules)"
    )
    arguments = ["decide", "model", "--history", "site.csv", "--soc", "0.4"]
    printed = subprocess.check_output([sys.executable, "-c", script, *arguments], cwd=tmp_path)
    answer = json.loads(printed)
    assert (answer["time"], answer["fallback"]) == (last["timestamp"].isoformat(), False)
    assert (answer["reason"]["stored_kwh_worth"], answer["plan"]) == (None, [])
    assert answer["reason"]["buy"] == pytest.approx(last["node_7"] / 1000)


def test_a_signal_finer_than_in_training_is_answered_at_its_own_step(regulated, tmp_path):
    stamps = pd.date_range("2024-06-01T12:00Z", periods=903, freq="2s")
    signal = [*[-1.0] * 902, 0.25]
    file = write_series(tmp_path / "log.csv", stamps, node_7=10.0, fr_signal=signal)
    decision = regulated.decide(file, now=stamps[-1])
    assert decision.order.valid_until == "2024-06-01T12:30:06+00:00"
    assert decision.battery_kw == 1.0


def test_prices_may_come_from_another_table_raw_or_final(regulated, tmp_path):
    history = regulated.table[:1000]
    history.drop(columns="node_7").to_csv(tmp_path / "log.csv", index=False)
    for columns in ({"node_7": 70.0}, {"price": 70.0}, {"buy": 0.07, "sell": 0.07}):
        history[["timestamp"]].assign(**columns).to_csv(tmp_path / "prices.csv", index=False)
        for past in (history, tmp_path / "log.csv"):
            reason = regulated.decide(past, prices=tmp_path / "prices.csv").reason
            assert (reason.buy, reason.sell) == (0.07, 0.07)


def with_values(table, column, rows, value):
    table = table.copy()
    table.loc[table.index[rows], column] = value
    return table


@pytest.mark.parametrize("as_file", [False, True])
@pytest.mark.parametrize(
    ("change", "late_s", "why"),
    [
        (lambda h: with_values(h, "node_7", -1, np.nan), 0, "no buy price"),
        (lambda h: with_values(h, "fr_signal", -1, np.nan), 0, "signal is missing"),
        (lambda h: with_values(h, "fr_signal", -1, 40), 0, "runs from -1 to 1"),
        (lambda h: with_values(h, "node_7", slice(-900, -1), np.nan), 0, "Over half"),
        (lambda h: h.drop(columns="fr_signal"), 0, "signal is missing"),
        (lambda h: h.assign(node_7=h["node_7"] / 1000), 0, "prices average"),
        (lambda h: h[:0], 0, "no readings"),
        (lambda h: h, 30, "30 seconds old"),
    ],
)
def test_a_market_battery_rests_on_untrusted_readings(
    regulated, tmp_path, as_file, change, late_s, why
):
    history = regulated.table[["timestamp", "node_7", "fr_signal"]][:1000]
    now, history = history["timestamp"].iloc[-1] + dt.timedelta(seconds=late_s), change(history)
    history.to_csv(tmp_path / "log.csv", index=False)
    decision = regulated.decide(tmp_path / "log.csv" if as_file else history, now=now)
    assert (decision.fallback, decision.order.mode) == (True, "rest")
    assert why in decision.warnings[0]
