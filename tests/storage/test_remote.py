"""The three stages in a bucket and on a cluster give what they give in a folder."""

import io
import json

import fsspec
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from fqi_battery import api
from fqi_battery.cli import main
from fqi_battery.learning.classic.thesis.boosting import HYPERPARAMETERS
from fqi_battery.runtime import cluster
from fqi_battery.storage.place import Place
from tests.homes import files_of
from tests.servers import HOST, dask_cluster, free_port, s3_server

pytestmark = pytest.mark.usefixtures("no_pictures")
COLLECT = {"episodes": 4, "years": 1, "scenario": api.Scenario(tariff={"buy": 0.4})}
"""As the `dataset` fixture."""


@pytest.fixture(scope="module")
def bucket(tmp_path_factory):
    with s3_server(tmp_path_factory.mktemp("s3")) as url:
        yield url


@pytest.fixture(scope="module")
def scheduler(bucket, tmp_path_factory):
    with dask_cluster(tmp_path_factory.mktemp("dask")) as started:
        yield started


@pytest.fixture
def dask(scheduler):
    return scheduler.with_two_workers()


def run(*arguments):
    return CliRunner().invoke(main, [str(one) for one in arguments], catch_exceptions=False)


@pytest.mark.parametrize("method", ["value", "classic"])
def test_the_stages_in_a_bucket_and_on_a_cluster_equal_the_local_ones(
    bucket, dask, homes, dataset, tmp_path, method
):
    there, remote = f"{bucket}/{method}", ("--scheduler", dask.address)
    (tmp_path / "scenario.toml").write_text("tariff.buy = 0.4")
    collect = "--scenario", tmp_path / "scenario.toml", "--episodes=4", "--years=1"
    train = f"--method={method}", "--iterations=4", "--rows=8000"
    report = "--homes", homes, "--years=0.1", "--trace"
    # The local ones come first, so that the workers find the kernels compiled.
    for command in (
        ("train", dataset.folder, *train, "--out", tmp_path / "model"),
        ("report", tmp_path / "model", *report, "--out", tmp_path / "report"),
        ("collect", homes, *collect, "--out", f"{there}/dataset", *remote),
        ("train", f"{there}/dataset", *train, "--out", f"{there}/model", *remote),
        ("report", f"{there}/model", *report, "--out", f"{there}/report", *remote),
    ):
        result = run(*command)
        assert result.exit_code == 0, result.output
    assert files_of(f"{there}/dataset") == files_of(dataset.folder)
    far, near = files_of(f"{there}/report"), files_of(tmp_path / "report")
    assert far.keys() == near.keys()
    assert (far["kpis.csv"], far["trace.parquet"]) == (near["kpis.csv"], near["trace.parquet"])
    trace = pd.read_parquet(io.BytesIO(far["trace.parquet"]))
    assert trace.query("policy == 'Agent'")["battery_kw"].any()


def test_a_worker_killed_during_collect_changes_nothing(bucket, dask, homes, tmp_path):
    def kill_at_the_third(task, done, total):
        if done == 3:
            dask.kill_a_worker()

    options = {"episodes": 20, "years": 1}
    url = f"{bucket}/survivor"
    api.collect(homes, url, scheduler=dask.address, progress=kill_at_the_third, **options)
    assert files_of(url) == files_of(api.collect(homes, tmp_path / "local", **options).folder)


@pytest.fixture
def quick_thesis(monkeypatch):
    """Few trees, and no random draws, which would depend on who holds which rows."""
    for name, value in {"n_estimators": 5, "subsample": 1, "colsample_bytree": 1}.items():
        monkeypatch.setitem(HYPERPARAMETERS, name, value)
    return {"method": "classic", "preset": "thesis"}


@pytest.mark.parametrize("method", ["value", "classic"])
def test_the_workers_read_the_rows_and_the_trees_are_the_local_ones(
    dask, dataset, monkeypatch, method
):
    options = {"method": method, "iterations": 2, "rows": 3000}
    local = api.train(dataset, None, **options)
    monkeypatch.chdir(dataset.folder.parent)
    monkeypatch.delattr("fqi_battery.dataset.read.read_columns")
    far = api.train(dataset.folder.name, None, scheduler=dask.address, **options)
    assert far.policy.files() == local.policy.files()


def test_the_thesis_preset_names_a_lost_worker_and_then_goes_on(
    dask, dataset, tmp_path, monkeypatch, quick_thesis
):
    def kill_after_the_first(task, done, total):
        if task == "Training" and done == 1:
            dask.kill_a_worker()

    monkeypatch.chdir(dataset.folder.parent)
    options = quick_thesis | {"iterations": 3, "rows": 5000}
    on_dask = {"out": tmp_path / "out", "scheduler": dask.address, **options}
    with pytest.raises(api.InputError, match=r"the cluster failed .* run the same command again"):
        api.train(dataset.folder.name, **on_dask, progress=kill_after_the_first)
    dask.with_two_workers()
    resumed, local = api.train(dataset.folder.name, **on_dask), api.train(dataset, None, **options)
    states = dataset.transitions([0]).states
    assert np.array_equal(resumed.policy.q.best(states), local.policy.q.best(states))


def test_no_process_holds_all_the_rows_of_the_thesis_preset(dask, dataset, quick_thesis):
    from distributed import Client

    def rows_held(dask_worker):
        return [len(share._learner._sample.actions) for share in dask_worker.state.actors.values()]

    def look(task, done, total):
        assert task != "Sampling"
        if task == "Training":
            with Client(dask.address, set_as_default=False) as client:
                held.extend(client.run(rows_held).values())

    held, options = [], quick_thesis | {"iterations": 1, "rows": 8000}
    api.train(dataset, None, scheduler=dask.address, progress=look, **options)
    assert held == [[4000], [4000]]


def test_training_fetches_only_the_columns_and_shards_that_it_needs(
    bucket, homes, tmp_path, monkeypatch
):
    local = api.collect(homes, tmp_path / "wide", episodes=12, years=1)
    fsspec.filesystem("s3").put(str(local.folder), f"{bucket}/wide", recursive=True)
    dataset = api.load_dataset(f"{bucket}/wide")
    store, fetched = type(fsspec.filesystem("s3")), {}
    cat_file = store._cat_file

    async def counting(self, path, *arguments, **options):
        content = await cat_file(self, path, *arguments, **options)
        if path.endswith(".parquet"):
            fetched[path] = fetched.get(path, 0) + len(content)
        return content

    monkeypatch.setattr(store, "_cat_file", counting)
    store.clear_instance_cache()
    api.train(dataset.folder, None, iterations=1, rows=1000)
    store.clear_instance_cache()
    assert len(fetched) == 2  # Two windows of four weeks hold 1,000 rows.
    assert max(fetched.values()) < 0.25 * min(one.marks.size for one in dataset.manifest.shards)


def test_damage_in_a_bucket_is_named_and_a_dataset_there_is_extended(bucket, homes, dataset):
    url = f"{bucket}/grown"
    api.collect(homes, url, **COLLECT | {"episodes": 2})
    assert run("dataset", "extend", url, "--episodes=4").exit_code == 0
    assert files_of(url) == files_of(dataset.folder)
    shard = Place.at(url) / "transitions/episode-000003.parquet"
    content = shard.read()
    shard.write(content[:-9000] + b"?" + content[-8999:])
    for command in (("dataset", "verify", url), ("train", url, "--rows=100", f"--out={url}-model")):
        result = run(*command)
        assert result.exit_code == 1
        assert f"{shard} is damaged" in result.stderr


def test_a_pipeline_runs_into_a_bucket_and_skips_what_is_there(bucket, homes, tmp_path):
    (tmp_path / "p.toml").write_text(f"""
        homes = {{ train = [{json.dumps(str(homes))}], test = [{json.dumps(str(homes))}] }}
        collect = {{ episodes = 2, years = 0.1, policy = "SoC20-80" }}
        train.iterations = 1
        report.years = 0.05
    """)
    assert api.run(tmp_path / "p.toml", f"{bucket}/run").report.folder == f"{bucket}/run/report"
    assert api.run(tmp_path / "p.toml", f"{bucket}/run").report is None
    decide = "--history", homes / "home_0.csv", "--soc=0.5", "--capacity-kwh=8"
    assert run("decide", f"{bucket}/run/model", *decide).exit_code == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--out s3://no-such-bucket/x", "bucket does not exist"),
        ("--out nothing://x", "Protocol not known"),
        (f"--scheduler tcp://{HOST}:PORT", "no Dask scheduler answers"),
    ],
)
def test_what_cannot_be_reached_gets_an_error(
    bucket, homes, tmp_path, monkeypatch, arguments, message
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cluster, "WAIT_S", 0.5)
    result = run("collect", homes, *arguments.replace("PORT", str(free_port())).split())
    assert result.exit_code == 1
    assert message in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_shard_that_was_uploaded_in_parts_is_read_in_full(bucket, homes):
    url, store = f"{bucket}/parts", fsspec.filesystem("s3")
    api.collect(homes, url, episodes=2, years=0.1)
    shard = {"Bucket": "team", "Key": "parts/transitions/episode-000001.parquet"}
    content = store.cat_file(f"team/{shard['Key']}")

    def upload_in_parts(body):
        upload = shard | {"UploadId": store.call_s3("create_multipart_upload", **shard)["UploadId"]}
        tag = store.call_s3("upload_part", **upload, PartNumber=1, Body=body)["ETag"]
        parts = {"Parts": [{"PartNumber": 1, "ETag": tag}]}
        store.call_s3("complete_multipart_upload", **upload, MultipartUpload=parts)

    upload_in_parts(content)
    assert len(api.extend_dataset(url, 3).manifest.shards) == 3
    upload_in_parts(content[:100] + b"????" + content[104:])
    with pytest.raises(api.InputError, match=r"episode-000001\.parquet is damaged"):
        api.extend_dataset(url, 4)


def test_force_in_a_bucket_leaves_foreign_objects(bucket, homes):
    folder = Place.at(f"{bucket}/mixed")
    foreign = ["inputs/home.csv", "transitions/episode-000009.parquet", ".partial/writers/a.txt"]
    for path in foreign:
        (folder / path).write(b"mine")
    for episodes in (2, 1):
        api.collect(homes, folder.location, episodes=episodes, years=0.02, force=True)
    files = files_of(folder.location)
    assert [files[path] for path in foreign] == [b"mine"] * 3
    assert "transitions/episode-000001.parquet" not in files
