import re

import numpy as np
import pandas as pd
import pytest

from fqi_battery.readers.importing import import_files
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.settings import Scenario
from fqi_battery.sites.homes import load_homes
from fqi_battery.sites.logs import LOG_COLUMNS, load_logs
from tests.logs import log_table, write_log, write_table

TABLE = log_table(days=6, minutes=15, efficiency=0.95)
POWER, SOC = TABLE["battery_kw"], TABLE["soc"]
HOME = TABLE[["timestamp", "load_kw", "pv_kw"]]
INTO, OUT = (-POWER).clip(lower=0), POWER.clip(lower=0)


@pytest.fixture
def write(tmp_path):
    return lambda table, name="log.csv", **options: write_table(tmp_path / name, table, **options)


@pytest.fixture
def read(write):
    return lambda table, **options: load_logs(write(table, **options), Scenario())[0]


def assert_is_the_log(log, table=TABLE, tolerance=1e-5):
    for name in LOG_COLUMNS:
        assert np.asarray(log[name]) == pytest.approx(table[name].to_numpy(), abs=tolerance), name


@pytest.mark.parametrize(
    "columns",
    [
        {"battery_kw": POWER, "soc": SOC},
        {"battery_kw": POWER, "soc": 100 * SOC},
        {"Battery (W)": 1000 * POWER, "Battery level": [f"{100 * s:.4f} %" for s in SOC]},
        {"Battery charge (W)": 1000 * INTO, "Battery discharge (W)": 1000 * OUT, "SoC": SOC},
        {"charge_kw": INTO, "discharge_kw": OUT, "State of charge (%)": 100 * SOC},
        {"Charged (kWh)": INTO / 4, "Discharged (kWh)": OUT / 4, "soc": SOC},
        {"battery_kw": POWER, "Energy remaining (kWh)": 8 * SOC, "SoC (%)": 100 * SOC},
    ],
    ids=", ".join,
)
def test_layouts_give_the_same_log(read, columns):
    log = read(HOME.assign(**columns))
    assert_is_the_log(log)
    assert log.notes == ()


def test_a_folder_means_its_files(tmp_path):
    for name in "ab":
        write_log(tmp_path / f"{name}.csv", days=2)
    assert [log.name for log in load_logs(tmp_path, Scenario())] == ["a", "b"]


def test_a_power_that_is_positive_for_charge_is_turned_round(read):
    log = read(TABLE.assign(battery_kw=-POWER))
    assert_is_the_log(log)
    assert "sign is turned round" in log.notes[0]


def test_the_soc_settles_the_sign_before_the_load_is_worked_out(read):
    grid_kw = TABLE["load_kw"] - TABLE["pv_kw"] - POWER
    assert_is_the_log(
        read(TABLE.drop(columns="load_kw").assign(grid_kw=grid_kw, battery_kw=-POWER))
    )


def test_a_soc_from_the_end_of_each_row_is_moved(read):
    log = read(TABLE.assign(soc=SOC.shift(-1))[:-1])
    assert_is_the_log(log, TABLE[:-1])
    assert "end of its row" in log.notes[0]


def test_a_soc_stays_at_its_stamp_when_stamps_mark_the_end(read):
    ends = TABLE.assign(timestamp=TABLE["timestamp"].shift(-1), soc=SOC.shift(-1))[:-1]
    assert_is_the_log(read(ends.rename(columns={"timestamp": "Interval end"})), TABLE[:-1])


def test_a_sparse_soc_follows_the_power_between_its_readings(read):
    log = read(TABLE.assign(soc=SOC.where(SOC.index % 4 == 0)))
    assert_is_the_log(log)
    assert "follows the battery's power" in log.notes[0]


def test_a_finer_soc_in_another_file_is_sampled_and_not_averaged(write):
    hourly = TABLE.set_index("timestamp").resample("h").mean().drop(columns="soc").reset_index()
    files = [write(hourly), write(TABLE[["timestamp", "soc"]], "soc.csv")]
    assert import_files(files).table["soc"].to_numpy() == pytest.approx(SOC[::4].to_numpy())


def test_a_soc_state_holds_until_it_changes(write):
    table = TABLE.assign(soc=(100 * SOC).round())
    states = table.melt("timestamp", var_name="entity_id", value_name="state")
    states = states[(states["entity_id"] != "soc") | (states["state"].diff() != 0)]
    path = write(states.rename(columns={"timestamp": "last_changed"}))
    soc = load_logs(path, Scenario())[0]["soc"]
    assert soc == pytest.approx(table["soc"].to_numpy() / 100)


def test_a_long_gap_in_the_soc_is_filled_only_when_asked(write):
    path = write(TABLE.assign(soc=SOC.mask(SOC.index.isin(range(130, 170)))))
    with pytest.raises(InputError, match=r"soc has a gap for 10 h: 2023-01-02 08:30.*--fill gaps"):
        load_logs(path, Scenario())
    assert_is_the_log(import_files(path, fill=["gaps"]).table)


@pytest.mark.parametrize("name", LOG_COLUMNS)
def test_a_missing_column_is_named(read, name):
    with pytest.raises(InputError, match=rf"log\.csv: no column has readings of {name}"):
        read(TABLE.drop(columns=name))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"soc": SOC.mask(SOC.index == 10, 55)}, r"line 12: .* is 55, .* between 0 and 1\."),
        ({"soc": (100 * SOC).mask(SOC.index == 10, -9)}, "line 12: .* between 0 and 100"),
        ({"soc": SOC.astype(object).mask(SOC.index == 10, "full")}, "line 12: 'full'"),
        ({"soc": 0.5}, "does not go with"),
        ({"battery_kw": 0}, "does not go with"),
        ({"battery_kw": POWER.abs()}, "does not go with"),
        ({"battery_kw": np.random.default_rng(0).permutation(POWER)}, "does not go with"),
    ],
)
def test_a_faulty_log_is_refused_but_is_still_a_home(write, columns, message):
    path = write(TABLE.assign(**columns))
    with pytest.raises(InputError, match=rf"log\.csv.*{message}"):
        load_logs(path, Scenario())
    assert list(load_homes(path, Scenario(), ())[0].columns) == ["load_kw", "pv_kw"]
    assert re.search(message, import_files(path).warnings[0])


def test_import_cleans_an_export_into_a_log(write, tmp_path):
    messy = HOME.assign(P=-1000 * POWER, Fuellung=(100 * SOC).mask(SOC.index == 10, 255))
    imported = import_files(
        write(messy, sep=";", decimal=","),
        tmp_path / "clean.csv",
        columns={"charge": "P", "soc": "Fuellung"},
        units="W",
        fill=["spikes"],
    )
    assert list(imported.table) == ["timestamp", *LOG_COLUMNS]
    assert f"{INTO.sum() / 4:.3f} kWh in" in imported.summary
    assert_is_the_log(load_logs(tmp_path / "clean.csv", Scenario())[0])
    pd.testing.assert_frame_equal(import_files(tmp_path / "clean.csv").table, imported.table)


def test_import_keeps_neither_column_without_the_other(write):
    for name in ("soc", "battery_kw"):
        assert list(import_files(write(TABLE.drop(columns=name))).table) == list(HOME)
