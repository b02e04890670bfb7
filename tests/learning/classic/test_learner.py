"""`classic` on problems whose best policy is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fqi_battery import api
from fqi_battery.dataset.read import sites_of
from fqi_battery.learning.classic.advantage import Advantage, check_file
from fqi_battery.simulation.episode import simulate
from tests.homes import NO_WEAR, write_series

HOUR = np.arange(40 * 24) % 24
EVENING, NOON = (HOUR >= 19) & (HOUR < 22), (HOUR >= 11) & (HOUR < 14)
STAMPS = pd.date_range("2023-01-01", periods=len(HOUR), freq="h")


def collect(folder, load_kw, pv_kw, **settings):
    home = write_series(folder / "home.csv", STAMPS, load_kw=load_kw, pv_kw=pv_kw)
    scenario = api.Scenario(**settings)
    return api.collect(home, folder / "dataset", scenario=scenario, episodes=1, years=2)


def settled_run(dataset, iterations=25):
    """The learned policy's outcomes from the 31st day on."""
    model = api.train(dataset, None, method="classic", iterations=iterations, rows=1500)
    return simulate(sites_of(dataset)[0], model.policy)[30 * 24 :]


def test_it_reaches_the_bill_worked_out_by_hand(tmp_path):
    """Each day brings 6 kWh of spare PV at noon and needs 3 kWh at night. Storing just those 3
    leaves no import and 3 kWh sold at 0.05: 0.15 a day. Without a battery it is −0.15.
    """
    battery = {"capacity_kwh": 10, "price_per_kwh": 100}
    run = settled_run(collect(tmp_path, 1.0 * EVENING, 2.0 * NOON, battery=battery), 40)
    assert 24 * run["cash"].mean() == pytest.approx(0.15, abs=0.02)


def test_it_charges_in_the_cheap_hours_and_serves_a_load_between_two_actions(tmp_path):
    """The actions are 1 kW apart, and the load is 1.4 kW. Its 4.2 kWh cost 0.42 in the cheap hours,
    and 1.68 when they are needed.
    """
    buy = {"default": 0.4, "periods": [{"price": 0.1, "start": "12:00", "end": "16:00"}]}
    settings = {
        "battery": NO_WEAR | {"capacity_kwh": 10, "max_c_rate": 0.5},
        "grid": {"charge_from_grid": True, "export_from_battery": True},
        "tariff": {"buy": buy, "sell": 0.0},
    }
    run = settled_run(collect(tmp_path, 1.4 * EVENING, 0.0 * NOON, **settings))
    assert 24 * run["cash"].mean() == pytest.approx(-0.42, abs=0.03)


@pytest.mark.parametrize(("efficiency", "daily_kwh"), [(1.0, 3), (0.4, 0)])
def test_it_believes_the_log_and_not_the_scenario(tmp_path, efficiency, daily_kwh):
    """The scenario claims no losses. If the log shows that 60% is lost, then a kWh that was
    stored in place of selling it at 0.10 saves only 0.06, and the battery had better rest.
    """
    battery, tariff = NO_WEAR | {"capacity_kwh": 10}, {"sell": 0.1}
    lossy = battery | {"charge_efficiency": efficiency}
    logged = collect(tmp_path, 1.0 * EVENING, 2.0 * NOON, battery=lossy, tariff=tariff)
    claimed = {"scenario": api.Scenario(battery=battery, tariff=tariff)}
    run = settled_run(replace(logged, manifest=logged.manifest.model_copy(update=claimed)))
    assert 24 * run["battery_kw"].clip(0).mean() == pytest.approx(daily_kwh, abs=0.2)


def test_it_follows_a_regulation_signal_whose_penalty_is_high(tmp_path):
    stamps = pd.date_range("2023-01-01", periods=3 * 1440, freq="min")
    signal = np.random.default_rng(0).uniform(-1, 1, len(stamps)).round(3)
    file = write_series(tmp_path / "market.csv", stamps, fr_signal=signal)
    scenario = api.Scenario(
        site={"kind": "market"},
        battery=NO_WEAR | {"capacity_kwh": 100, "max_c_rate": 1, "initial_soc": 0.5},
        grid={"charge_from_grid": True, "export_from_battery": True},
        tariff={"buy": 0.05, "sell": 0.05},
        regulation={"signal": {"column": "fr_signal"}, "capacity_kw": 50, "penalty_per_kwh": 1},
        time={"repeat": False},
    )
    dataset = api.collect(file, tmp_path / "dataset", scenario=scenario, episodes=1)
    model = api.train(dataset, None, method="classic", iterations=5, rows=2000)
    run = simulate(sites_of(dataset)[0], model.policy)
    assert np.isclose(run["battery_kw"], 50 * signal).mean() > 0.9


@pytest.mark.parametrize("coefficients", [np.zeros(3), np.full(28, np.nan)])
def test_a_file_with_unsound_coefficients_is_refused(dataset, coefficients):
    fitted = api.train(dataset, None, method="classic", iterations=1, rows=500).policy.q.advantage
    check_file(fitted.file())
    with pytest.raises(ValueError, match="coefficients"):
        check_file(Advantage(coefficients, fitted.booster).file())
