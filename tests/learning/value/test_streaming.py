import numpy as np
import pytest

from fqi_battery import api
from fqi_battery.learning import checkpoints
from fqi_battery.learning.value import windows
from fqi_battery.learning.value.regressor import SLOPES, BinnedRows, SlopeTrees, check_file

OPTIONS = {"iterations": 23, "rows": 1400}


@pytest.fixture(scope="module")
def unbroken(dataset):
    return api.train(dataset, None, **OPTIONS).policy.files()


def test_every_episode_is_drawn_on_and_small_passes_give_the_same_trees(
    dataset, unbroken, monkeypatch
):
    read, held = [], []

    def read_excerpts(member, places, steps, real=windows._read_excerpts):
        read.append(member.shard.episode)
        held.append(len(places))
        return real(member, places, steps)

    monkeypatch.setattr(windows, "_read_excerpts", read_excerpts)
    monkeypatch.setattr(windows, "MOST_ROWS_HELD", 1)
    assert api.train(dataset, None, **OPTIONS).policy.files() == unbroken
    assert set(read) == {0, 1, 2, 3}
    assert max(held) == 1


def test_a_run_that_stops_within_a_sample_goes_on_to_the_same_trees(
    dataset, unbroken, tmp_path, monkeypatch
):
    def stop(task, done, total):
        if (task, done) == ("Training", 14):
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoints, "WORK_PER_SAVE", 0)
    with pytest.raises(KeyboardInterrupt):
        api.train(dataset, tmp_path / "model", progress=stop, **OPTIONS)
    done = []
    model = api.train(
        dataset, tmp_path / "model", progress=lambda *now: done.append(now), **OPTIONS
    )
    assert next(count for task, count, _ in done if task == "Training") == 15
    assert model.policy.files() == unbroken


@pytest.fixture
def step_function():
    x = np.random.default_rng(0).integers(0, 4, (20_000, 2)).astype("f4")
    y = np.outer(x[:, 0] > 1, np.arange(SLOPES)) - x[:, 1:]
    model, rows = SlopeTrees.empty(2), BinnedRows(x, np.ones(len(x), "f4"))
    for _ in range(12):
        model.grow(rows, y - model.predict(x), rate=1.0, seed=0)
    return x, y, model


def test_the_leaves_fit_every_slope_and_survive_their_file(step_function):
    x, y, model = step_function
    assert np.abs(model.predict(x) - y).max() < 0.01
    assert np.array_equal(SlopeTrees.from_files(model.files()).predict(x), model.predict(x))


def test_a_file_with_too_few_leaves_is_refused(step_function):
    model = step_function[2]
    model.trees = model.trees._replace(leaves=model.trees.leaves[1:])
    with pytest.raises(ValueError, match="leaves"):
        check_file(model.files()[0], features=2)
