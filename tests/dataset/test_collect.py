import hashlib
import json
import shutil

import numpy as np
import pandas as pd
import pytest

from fqi_battery import api
from tests.homes import write_home


def rows_of(dataset):
    return pd.read_parquet(dataset.folder / "transitions")


def test_the_seed_decides_the_rows_and_the_jobs_do_not(homes, tmp_path):
    one, two, other = (
        rows_of(api.collect(homes, tmp_path / str(n), episodes=5, years=0.1, jobs=jobs, seed=seed))
        for n, (jobs, seed) in enumerate([(1, 3), (2, 3), (2, 4)])
    )
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    assert not one["action"].equals(other["action"])


def test_the_manifest_describes_the_files(dataset, homes):
    manifest, rows = json.loads((dataset.folder / "manifest.json").read_bytes()), rows_of(dataset)
    assert (manifest["format_version"], manifest["rows"], len(rows)) == (2, 4 * 8760, 4 * 8760)
    assert set(rows) <= set(manifest["units"])
    source = hashlib.sha256((homes / "home_0.csv").read_bytes()).hexdigest()
    assert manifest["homes"][0]["source_sha256"] == source
    assert str(homes) not in json.dumps(manifest)


def test_the_reward_is_equation_37(dataset):
    rows = rows_of(dataset).query("episode == 0")
    price = 375 * dataset.manifest.shards[0].capacity_kwh
    expected = rows["cash"] - rows["stress"] / 0.163924 * price
    assert rows["reward"].to_numpy() == pytest.approx(expected, abs=1e-5)
    shares = rows["action"] / 10 * (rows["load_kw"] - rows["pv_kw"])
    assert rows["requested_kw"].to_numpy() == pytest.approx(shares, abs=1e-5)


def test_transitions_chain_within_an_episode_and_never_across(dataset):
    s, a, r, s_next, terminated, truncated = dataset.transitions([0, 1])
    assert s.shape == s_next.shape == (2 * 8760, 9) == (len(a), len(dataset.state_names))
    assert list(np.flatnonzero(truncated)) == [8759, 17519]
    assert not terminated.any()
    assert np.array_equal(s_next[:8759], s[1:8760])
    rows = rows_of(dataset)[: 2 * 8760]
    assert np.array_equal(s_next[:, 0], rows["next_soc"])
    assert np.array_equal(r, rows["reward"])


def test_an_episode_ends_with_the_batterys_life(homes, tmp_path):
    scenario = api.Scenario(ageing={"calendar_life_years": 0.5})
    dataset = api.collect(homes, tmp_path / "d", scenario=scenario, episodes=1, years=2)
    rows = rows_of(dataset)
    assert list(np.flatnonzero(rows["terminated"])) == [len(rows) - 1]
    assert not rows["truncated"].any()
    assert 0.1999 < rows["degradation"].iloc[-1] < 0.2


def test_each_pv_day_is_one_of_the_seven_around_it(dataset, homes):
    recorded = pd.read_csv(homes / "home_0.csv")["pv_kw"].to_numpy("f4").reshape(-1, 24)
    drawn = rows_of(dataset)["pv_kw"].to_numpy()[: recorded.size].reshape(-1, 24)
    shifts = [np.flatnonzero((recorded == day).all(axis=1))[0] - n for n, day in enumerate(drawn)]
    assert set(shifts) == set(range(-3, 4))


def test_a_dataset_trains_without_its_source_files(tmp_path):
    home = write_home(tmp_path / "home.csv")
    api.collect(home, tmp_path / "d", episodes=1, years=0.05)
    home.unlink()
    assert api.train(tmp_path / "d", None, iterations=1).info.homes == ("home",)


def test_an_output_is_replaced_only_by_force_and_other_files_stay(homes, tmp_path):
    api.collect(homes, tmp_path, episodes=3, years=0.02)
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(api.InputError, match="--force"):
        api.collect(homes, tmp_path, episodes=2, years=0.02)
    replaced = api.collect(homes, tmp_path, episodes=2, years=0.02, force=True)
    assert rows_of(replaced)["episode"].nunique() == 2
    names = {path.name for path in tmp_path.iterdir()}
    assert names == {"notes.txt", "manifest.json", "transitions", "inputs"}


def test_an_interrupted_stage_leaves_what_was_there(homes, dataset, tmp_path):
    def interrupt(task, done, total):
        raise KeyboardInterrupt

    earlier = shutil.copytree(dataset.folder, tmp_path / "earlier")
    for out in (tmp_path / "new", earlier):
        with pytest.raises(KeyboardInterrupt):
            api.collect(homes, out, episodes=8, years=0.02, force=True, progress=interrupt)
    assert [path.name for path in (tmp_path / "new").iterdir()] == [".partial"]
    pd.testing.assert_frame_equal(rows_of(api.load_dataset(earlier)), rows_of(dataset))


@pytest.mark.parametrize(
    ("file", "damage", "message"),
    [
        ("transitions/episode-000003.parquet", lambda p: p.write_bytes(b"x"), "003.parquet is dam"),
        ("transitions/episode-000001.parquet", lambda p: p.unlink(), "001.parquet is missing"),
        ("inputs/home-00001.arrow", lambda p: p.write_bytes(b""), "00001.arrow is damaged"),
        ("manifest.json", lambda p: p.write_text('{"format_version": 9}'), "Upgrade fqi-battery"),
        ("manifest.json", lambda p: p.write_text("[]"), "manifest.json is damaged"),
        ("manifest.json", lambda p: p.unlink(), "is not a dataset"),
    ],
)
def test_train_names_the_damage_and_writes_nothing(dataset, tmp_path, file, damage, message):
    damage(shutil.copytree(dataset.folder, tmp_path / "dataset") / file)
    with pytest.raises(api.InputError, match=message):
        api.train(tmp_path / "dataset", tmp_path / "model", rows=100)
    assert [path.name for path in tmp_path.iterdir()] == ["dataset"]
