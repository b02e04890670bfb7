"""A clean file says which of its rows are no readings."""

import numpy as np
import pandas as pd
import pytest

from fqi_battery import api
from fqi_battery.scenario.settings import Scenario
from fqi_battery.sites.homes import read_home

MISSING = [10, *range(50, 59)]


@pytest.fixture
def home():
    times = pd.date_range("2025-03-01", periods=100, freq="h", tz="UTC")
    pv = np.maximum(np.sin((times.hour - 6) / 12 * np.pi), 0)
    return pd.DataFrame({"timestamp": times, "load_kw": 1 + np.arange(100) % 7 / 10, "pv_kw": pv})


@pytest.mark.parametrize("name", ["clean.csv", "clean.parquet"])
def test_the_marks_survive_another_import_and_reach_a_homes_notes(tmp_path, home, name):
    home.drop(index=MISSING).to_csv(tmp_path / "raw.csv", index=False)
    first = api.import_files(tmp_path / "raw.csv", tmp_path / name, fill=["gaps"])
    second = api.import_files(tmp_path / name)
    for imported in (first, second):
        assert list(imported.table) == ["timestamp", "load_kw", "pv_kw", "filled"]
        assert np.flatnonzero(imported.table["filled"]).tolist() == MISSING
        assert "90% of the rows are real" in imported.summary
    assert not second.warnings
    assert "90% of the rows are real" in read_home(tmp_path / name, Scenario()).notes[0]


def test_a_whole_file_has_no_marks(tmp_path, home):
    home.to_csv(tmp_path / "raw.csv", index=False)
    assert "filled" not in api.import_files(tmp_path / "raw.csv").table


def test_joined_files_pool_their_marks_at_the_coarser_step(tmp_path, home):
    load = home[["timestamp", "load_kw"]].assign(filled=1 * (home.index == 3))
    pv = home.set_index("timestamp")[["pv_kw"]].resample("15min").ffill()
    load.to_csv(tmp_path / "load.csv", index=False)
    pv.assign(filled=1 * (np.arange(len(pv)) == 41)).to_csv(tmp_path / "pv.csv")
    table = api.import_files([tmp_path / "load.csv", tmp_path / "pv.csv"]).table
    assert np.flatnonzero(table["filled"]).tolist() == [3, 10]


def test_a_regulation_signal_is_kept_at_its_own_step(tmp_path):
    times = pd.date_range("2025-03-01", periods=300, freq="2s", tz="UTC")
    signal = np.sin(np.arange(300)).round(3)
    market = pd.DataFrame({"timestamp": times, "price": 0.05, "fr_signal": signal})
    market.to_csv(tmp_path / "market.csv", index=False)
    assert api.import_files(tmp_path / "market.csv").table["fr_signal"].tolist() == signal.tolist()
