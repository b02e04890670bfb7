import subprocess
import sys

import numpy as np
import pytest
import torch

from fqi_battery import api
from fqi_battery.forecasting import lstm
from fqi_battery.forecasting.methods import fit_forecaster, forecaster_files, restore_forecaster
from fqi_battery.forecasting.protocol import hours_ahead
from fqi_battery.forecasting.typical_day import TypicalDay
from fqi_battery.forecasting.vmd_lstm import weekly_profile
from fqi_battery.runtime.errors import InputError
from fqi_battery.series.window import MEMORY_DAYS
from tests.homes import site_of, write_home

pytestmark = pytest.mark.xdist_group("lstm")  # So that it is fitted once.
SETTINGS = {"forecast": {"method": "vmd-lstm"}}


def office(seed, days=70, size=1.0):
    """Busy on five days of seven, with a swell of five days that no weekly profile holds."""
    rng, hours = np.random.default_rng(seed), np.arange(24 * days)
    busy = (hours // 24 % 7 < 5) & (abs(hours % 24 - 13) < 5)
    swell = np.sin(2 * np.pi * (hours / 120 + rng.uniform()))
    sun = np.maximum(np.sin((hours - 6) * np.pi / 12), 0).round(9)
    load = 4 + 3 * busy + swell + rng.normal(0, 0.05, len(hours))
    return size * load, size * sun * np.repeat(rng.uniform(1, 3, days), 24)


def forecast(forecaster, load, pv, origins):
    return np.array(forecaster.forecast(site_of(load, pv).window()[0], np.array(origins)))


@pytest.fixture(scope="module")
def fitted():
    return fit_forecaster([site_of(*office(0), **SETTINGS)], seed=0)


@pytest.fixture
def briefly(monkeypatch):
    monkeypatch.setattr(lstm, "UPDATES", 5)


def test_the_profile_is_the_mean_of_three_weeks_or_at_first_of_the_days_so_far():
    hourly = np.arange(1000.0)
    assert weekly_profile(hourly, np.array([900]), np.array([[901]])) == pytest.approx(901 - 336)
    assert weekly_profile(hourly, np.array([50]), np.array([[80]])) == pytest.approx((32 + 8) / 2)


def test_on_a_larger_unseen_site_it_beats_both_the_typical_day_and_the_profile_alone(fitted):
    (load, pv), origins = office(1, size=100), np.arange(700, 1500)
    actual = load[hours_ahead(origins)]
    ours, typical = (forecast(one, load, pv, origins)[0] for one in (fitted, TypicalDay()))
    profile = weekly_profile(load, origins, hours_ahead(origins))
    errors = [np.abs(one - actual).mean() for one in (ours, typical, profile)]
    assert errors[0] < 0.5 * min(errors[1:])


@pytest.mark.parametrize("origin", [0, 5, 30, 150, 170, 900])
def test_changing_the_future_changes_no_forecast(fitted, origin):
    load, pv = office(1)
    before = forecast(fitted, load, pv, [origin, 1000])
    for series in (load, pv):
        series[origin + 1 :] += 5
    after = forecast(fitted, load, pv, [origin, 1000])
    assert np.array_equal(before[:, 0], after[:, 0])
    assert not np.allclose(before[:, 1], after[:, 1])


def test_nothing_older_than_the_memory_counts(fitted):
    load, pv = office(1)
    recent = slice(1201 - 24 * MEMORY_DAYS, None)
    alone = forecast(fitted, load[recent], pv[recent], [24 * MEMORY_DAYS - 1])
    assert alone == pytest.approx(forecast(fitted, load, pv, [1200]))


def test_no_pv_is_forecast_at_night(fitted):
    (load, pv), origins = office(1), np.arange(24, 400)
    expected, night = forecast(fitted, load, pv, origins)[1], pv[hours_ahead(origins)] == 0
    assert not expected[night].any()
    assert expected[~night].mean() == pytest.approx(pv[pv > 0].mean(), rel=0.2)


def test_numpy_runs_the_network_as_torch_does(fitted):
    ours = fitted.load
    network = torch.nn.LSTM(ours.from_input.shape[1], len(ours.readout), batch_first=True)
    weights = ours.from_input, ours.from_hidden, ours.bias, 0 * ours.bias
    network.load_state_dict(
        dict(zip(network.state_dict(), map(torch.tensor, weights), strict=True))
    )
    sequences = np.random.default_rng(0).normal(size=(4, 60, network.input_size))
    theirs = network(torch.tensor(sequences).float())[0].detach().numpy() @ ours.readout
    assert ours(sequences) == pytest.approx(theirs, abs=1e-5)


def test_the_seed_decides_the_weights_even_of_one_day_without_pv(briefly):
    site = site_of(office(0, days=1)[0], np.zeros(24), battery={"capacity_kwh": 5}, **SETTINGS)
    first, again, other = (forecaster_files(fit_forecaster([site], seed)) for seed in (0, 0, 1))
    assert first == again != other


def test_its_files_restore_it_and_damaged_ones_are_refused(fitted):
    scenario, (ending, files) = api.Scenario(**SETTINGS), forecaster_files(fitted)
    both = fitted, restore_forecaster(scenario, files)
    assert ending == "safetensors"
    assert np.array_equal(*(forecast(one, *office(1), [800]) for one in both))
    with pytest.raises(ValueError, match="not a safetensors file"):
        restore_forecaster(scenario, [file[:100] for file in files])


def test_without_torch_training_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(InputError, match=r"pip install '\.\[deep\]'"):
        fit_forecaster([site_of(*office(0), **SETTINGS)], seed=0)


def test_a_trained_model_decides_without_importing_torch(briefly, tmp_path):
    home, scenario = write_home(tmp_path / "home.csv", minutes=15), api.Scenario(**SETTINGS)
    dataset = api.collect(home, tmp_path / "dataset", scenario=scenario, episodes=1, years=0.05)
    api.train(dataset, tmp_path / "model", iterations=1, rows=500)
    script = (
        "import sys; from fqi_battery import api;"
        "plan = api.Controller('model').decide('home.csv', 0.5).plan;"
        "sys.exit(len(plan) != 96 or 'torch' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
