"""Checking, extending, pooling and describing datasets; other policies; logs."""

import os
import shutil

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from fqi_battery import api
from fqi_battery.cli import main
from fqi_battery.dataset.read import read_rows
from tests.homes import files_of, write_home, write_series
from tests.logs import write_log

DEAR = api.Scenario(tariff={"buy": 0.4})


def run(*arguments):
    return CliRunner().invoke(main, [str(one) for one in arguments], catch_exceptions=False)


def rows_of(dataset):
    return pd.read_parquet(dataset.folder / "transitions")


def flip(path, place):
    content = bytearray(path.read_bytes())
    content[place] ^= 1
    path.write_bytes(content)


@pytest.fixture
def copy(dataset, tmp_path):
    return shutil.copytree(dataset.folder, tmp_path / "copy")


@pytest.mark.parametrize("command", ["dataset verify", "train", "train --method=classic"])
def test_each_truncated_altered_and_removed_shard_is_named(copy, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    shards = sorted(copy.glob("transitions/*"))
    os.truncate(shards[0], 1000)
    flip(shards[1], -9000)
    shards[3].unlink()
    result = run(*command.split(), copy)
    assert result.exit_code == 1
    assert [str(shard) in result.stderr for shard in shards] == [True, True, False, True]


def test_verify_passes_a_whole_dataset_and_points_at_a_stray_file(copy):
    (copy / "transitions/extra.parquet").touch()
    result = run("dataset", "verify", copy)
    assert (result.exit_code, "is intact" in result.stdout) == (0, True)
    assert "extra.parquet is not part of the dataset" in result.stderr


def test_no_flipped_bit_changes_the_columns_that_are_read(copy):
    dataset, columns = api.load_dataset(copy), ("timestamp", "load_kw", "pv_kw", "soc", "action")
    shard = dataset.manifest.shards[0]
    path, right, refusals = copy / shard.file.path, read_rows(dataset, shard, columns), 0
    for place in [*range(0, 400, 3), *range(400, shard.marks.size, 499)]:
        flip(path, place)
        try:
            assert np.array_equal(read_rows(dataset, shard, columns), right)
        except api.InputError:
            refusals += 1
        flip(path, place)
    assert refusals > 20


def test_an_extended_dataset_is_the_one_collected_at_once(dataset, homes, tmp_path):
    out = tmp_path / "grown"
    api.collect(homes, out, scenario=DEAR, episodes=3, years=1)
    for _ in range(2):
        api.extend_dataset(out, 4)
        assert files_of(out) == files_of(dataset.folder)
    with pytest.raises(api.InputError, match="already has 4 episodes"):
        api.extend_dataset(out, 2)


def test_several_datasets_train_as_one(dataset, tmp_path):
    home = write_home(tmp_path / "third.csv", seed=5)
    other = api.collect(home, tmp_path / "other", scenario=DEAR, episodes=1, years=0.1)
    given = [dataset, other.folder, dataset]
    model = api.train(given, tmp_path / "model", method="classic", iterations=1, rows=10**6)
    assert model.info.rows == dataset.manifest.rows + other.manifest.rows
    assert model.info.homes == ("home_0", "home_1", "third")
    assert model.info.more_datasets[0].sha256 == other.sha256


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"tariff": {"buy": 0.3}}, "tariff.buy is 0.4 in one and 0.3 in the other"),
        ({"battery": {"max_c_rate": 1.0}}, "battery.max_c_rate is unset in one and 1.0 in the"),
        ({"time": {"step_minutes": 15}}, "time.step_minutes is 60 in one and 15 in the other"),
    ],
)
def test_datasets_that_do_not_fit_are_refused_with_the_setting(
    dataset, homes, tmp_path, settings, message
):
    scenario = api.Scenario(**{"tariff": {"buy": 0.4}} | settings)
    other = api.collect(homes, tmp_path / "other", scenario=scenario, episodes=2, years=0.02)
    with pytest.raises(api.InputError, match=message):
        api.train([dataset, other], None)


def test_price_files_of_one_name_are_told_apart(homes, tmp_path):
    def collect(price):
        hours = pd.date_range("2023-01-01", periods=24 * 60, freq="h")
        file = write_series(tmp_path / "prices.csv", hours, price=price)
        scenario = api.Scenario(tariff={"buy": {"file": file}})
        return api.collect(homes, tmp_path / str(price), scenario=scenario, episodes=2, years=0.02)

    with pytest.raises(api.InputError, match=r"the file for tariff\.buy has other contents"):
        api.train([collect(0.2), collect(0.3)], None)


def test_a_model_cannot_replace_its_dataset(copy):
    with pytest.raises(api.InputError, match="holds a dataset"):
        api.train(copy, copy, force=True)


def test_info_says_how_it_was_made_and_counts_what_it_covers(dataset):
    text, rows = run("dataset", "info", dataset.folder).stdout, rows_of(dataset)
    for part in ("35,040 transitions in 4 episodes", "tariff.buy = 0.4", "random (4 episodes)"):
        assert part in text
    bands = np.minimum(rows["soc"].astype(float) * 10, 9).astype(int)
    assert np.array_equal(dataset.coverage().counts, pd.crosstab(bands, rows["action"]))


def test_a_rule_is_logged_with_the_asked_share_of_random_actions(homes, tmp_path):
    options = {"policy": "onlygrid", "episodes": 2, "years": 1}
    pure = rows_of(api.collect(homes, tmp_path / "pure", exploration=0, **options))
    assert not pure["battery_kw"].any()
    mixed = api.collect(homes, tmp_path / "mixed", exploration=0.33, **options)
    rows = rows_of(mixed)
    assert (rows["action"] > 0).mean() == pytest.approx(0.33 * 10 / 11, abs=0.01)
    shares = rows["action"] / 10 * (rows["load_kw"] - rows["pv_kw"])
    assert rows["requested_kw"].to_numpy() == pytest.approx(shares, abs=1e-5)
    assert api.extend_dataset(mixed, 3).manifest.policy == "OnlyGrid with 33% random"


def test_a_model_is_logged_under_its_scenario_and_earns_more_than_chance(
    model, dataset, homes, tmp_path
):
    logged = api.collect(homes, tmp_path / "d", policy=model.folder, episodes=2, years=1)
    assert logged.manifest.scenario == dataset.manifest.scenario
    assert rows_of(logged)["reward"].mean() > rows_of(dataset)["reward"].mean() + 0.005
    with pytest.raises(api.InputError, match="--policy"):
        api.extend_dataset(logged, 3)
    with pytest.raises(api.InputError, match="Give a model's folder, or one of random"):
        api.collect(homes, tmp_path / "e", policy="greedy")


def test_a_log_becomes_a_dataset_whose_wear_is_the_reports(tmp_path, no_pictures):
    path = write_log(tmp_path / "battery.csv")
    scenario, log = api.Scenario(time={"repeat": False}), pd.read_csv(path)
    dataset = api.dataset_from_logs(path, tmp_path / "dataset", scenario=scenario)
    rows = rows_of(dataset)
    for column in ("load_kw", "battery_kw", "soc"):
        assert rows[column].to_numpy() == pytest.approx(log[column], abs=1e-4)
    assert dataset.manifest.shards[0].capacity_kwh == pytest.approx(8, rel=0.01)
    share = rows["battery_kw"] / (rows["load_kw"] - rows["pv_kw"])
    assert np.abs(rows["action"] / 10 - share).max() <= 0.0501

    report = api.report(api.train(dataset, None, iterations=2), tmp_path / "report", logs=path)
    recorded = report.kpis.set_index("policy").loc["Recorded"]
    assert recorded["energy_profit"] == pytest.approx(rows["cash"].sum(), abs=1e-3)
    assert recorded["degradation"] == pytest.approx(rows["degradation"].iloc[-1], rel=0.01)
