"""The commands as real processes: killed, run twice at once, and short of disk."""

import shutil
import signal
import sys
from functools import partial

import pytest

from fqi_battery import api
from tests.homes import files_of
from tests.storage.commands import Command, die_before_writing, small_disk

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it needs Unix signals and limits")


def kill(ending, occurrence, *arguments):
    fault = partial(die_before_writing, ending, occurrence)
    code, output = Command(*arguments, fault=fault).finish()
    assert code == -signal.SIGKILL, output


def tasks_done(stage, *arguments, task, **options):
    """Run a stage here, and return the steps of one task that it still had to do."""
    done = []
    stage(*arguments, **options, progress=lambda name, at, _: name == task and done.append(at))
    return done


@pytest.mark.parametrize(
    ("ending", "occurrence", "still_to_do"),
    [
        ("output/transitions/episode-000000.parquet", 1, [1, 2, 3, 4, 5]),
        ("notes/episode-000003.json", 1, [4, 5]),
        ("output/manifest.json", 1, []),
        ("out/transitions/episode-000002.parquet", 1, []),
        ("delivered", 1, []),
    ],
)
def test_a_killed_collect_goes_on_to_the_same_files(
    homes, tmp_path, ending, occurrence, still_to_do
):
    out, options = tmp_path / "out", {"episodes": 5, "years": 0.1}
    kill(ending, occurrence, "collect", homes, "--out", out, "--episodes", 5, "--years", 0.1)
    assert tasks_done(api.collect, homes, out, task="Collecting", **options) == still_to_do
    assert files_of(out) == files_of(api.collect(homes, tmp_path / "whole", **options).folder)


def test_a_shard_that_was_damaged_meanwhile_is_made_again(homes, tmp_path):
    out, options = tmp_path / "out", {"episodes": 3, "years": 0.1}
    kill("output/manifest.json", 1, "collect", homes, "--out", out, "--episodes=3", "--years=0.1")
    with pytest.raises(api.InputError, match="is not finished"):
        api.train(out, None)
    next(out.rglob("episode-000001.parquet")).write_bytes(b"torn")
    assert tasks_done(api.collect, homes, out, task="Collecting", **options) == [3]
    assert files_of(out) == files_of(api.collect(homes, tmp_path / "whole", **options).folder)


@pytest.mark.parametrize(
    ("method", "ending", "occurrence", "still_to_do"),
    [
        ("value", "checkpoint.zip", 1, [1, 2, 3, 4]),
        ("value", "checkpoint.zip", 3, [3, 4]),
        ("value", "out/model.json", 1, []),
        ("classic", "checkpoint.zip", 2, [2, 3, 4]),
        ("classic", "output/model.json", 1, []),
    ],
)
def test_a_killed_train_goes_on_to_the_same_model(
    dataset, tmp_path, method, ending, occurrence, still_to_do
):
    out, options = tmp_path / "out", {"method": method, "iterations": 4, "rows": 3000}
    flags = [f"--{name}={value}" for name, value in options.items()]
    kill(ending, occurrence, "train", dataset.folder, "--out", out, *flags)
    assert tasks_done(api.train, dataset, out, task="Training", **options) == still_to_do
    resumed, whole = api.load_model(out), api.train(dataset, tmp_path / "whole", **options)
    assert files_of(out / "trees") == files_of(whole.folder / "trees")
    assert resumed.log.drop(columns="seconds").equals(whole.log.drop(columns="seconds"))


def test_two_writers_at_once_leave_the_dataset_of_one(homes, tmp_path):
    out = tmp_path / "out"
    writers = [
        Command("collect", homes, "--out", out, "--episodes", 40, "--years", 1, "--seed", seed)
        for seed in (0, 1)
    ]
    codes, outputs = zip(*[writer.finish() for writer in writers], strict=True)
    seed = api.load_dataset(out).manifest.seed
    assert codes == (seed, 1 - seed)
    assert "is being written" in outputs[1 - seed] or "already exists" in outputs[1 - seed]
    alone = api.collect(homes, tmp_path / "alone", episodes=40, years=1, seed=seed)
    assert files_of(out) == files_of(alone.folder)


@pytest.mark.parametrize("stage", ["collect", "extend", "train", "report"])
def test_a_full_disk_gets_an_error_and_leaves_what_was_there(
    homes, dataset, model, tmp_path, stage, no_pictures
):
    out = tmp_path / "out"
    if stage == "report":
        api.report(model, out, homes=homes, years=0.05)
    else:
        shutil.copytree((model if stage == "train" else dataset).folder, out)
    before, replace = files_of(out), ("--out", out, "--force")
    arguments = {
        "collect": ("collect", homes, "--years=1", *replace),
        "extend": ("dataset", "extend", out, "--episodes=6"),
        "train": ("train", dataset.folder, "--iterations=2", "--rows=3000", *replace),
        "report": ("report", model.folder, "--homes", homes, "--years=0.05", *replace),
    }
    code, output = Command(*arguments[stage], fault=small_disk).finish()
    assert code == 1
    assert f"Error: {out}" in output
    assert "free space" in output
    assert "Traceback" not in output
    assert files_of(out) == before
