"""The rows that `classic` draws."""

import numpy as np
import pandas as pd
import pytest

from fqi_battery import api
from fqi_battery.dataset.pool import Pool
from fqi_battery.learning.classic import transitions
from fqi_battery.learning.classic.transitions import TransitionSampler, feature_set
from fqi_battery.learning.holdout import Holdout
from fqi_battery.scenario.options import TrainOptions
from tests.homes import write_series

HOURS, HOMES = 70 * 24, 4
STAMPS = pd.date_range("2023-01-01", periods=HOURS, freq="h")
ONCE = api.Scenario(battery={"capacity_kwh": 1}, time={"repeat": False})


@pytest.fixture(scope="module")
def pool(tmp_path_factory):
    """Each row's load is its number among all rows, in W."""
    folder = tmp_path_factory.mktemp("numbered")
    loads = np.arange(HOMES * HOURS).reshape(HOMES, HOURS) / 1000
    files = [
        write_series(folder / f"home_{home}.csv", STAMPS, load_kw=load, pv_kw=0.0)
        for home, load in enumerate(loads)
    ]
    return Pool.of([api.collect(files, folder / "dataset", scenario=ONCE, episodes=HOMES)])


def numbers(x):
    return np.rint(1000 * x[:, feature_set(ONCE).names().index("load")]).astype(int)


@pytest.mark.parametrize("episodes_per_pass", [1, 250])
def test_each_iteration_gets_fresh_rows_and_all_episodes_take_part(
    pool, monkeypatch, episodes_per_pass
):
    monkeypatch.setattr(transitions, "ROWS_PER_PASS", 420)
    monkeypatch.setattr(transitions, "EPISODES_PER_PASS", episodes_per_pass)
    sampler = TransitionSampler(pool, TrainOptions(rows=210))
    batches = [sampler.draw(iteration) for iteration in range(8)]
    drawn = np.concatenate([numbers(batch.x) for batch in batches])
    assert len(drawn) == 1680
    assert len(set(drawn)) >= 1680 - HOMES
    assert np.bincount(drawn // HOURS) == pytest.approx([420] * HOMES, abs=2)
    assert np.array_equal(np.concatenate([numbers(one.earlier_x) for one in batches]), drawn - 1)

    resumed = TransitionSampler(pool, TrainOptions(rows=210)).draw(5)
    assert all(map(np.array_equal, resumed, batches[5]))


def test_no_row_of_a_held_out_week_is_drawn(pool):
    holdout = Holdout.of(pool.sites())
    batch = TransitionSampler(pool, TrainOptions(), holdout).draw(0)
    held_out = np.concatenate([np.rint(1000 * week.series["load_kw"]) for week in holdout.weeks])
    weeks = held_out.reshape(len(holdout.weeks), -1)[:, : 7 * 24]
    assert weeks.size
    assert not np.isin(weeks, [numbers(batch.x), numbers(batch.earlier_x)]).any()


def test_a_row_weighs_less_if_the_battery_stayed_full_through_the_last_day():
    soc = np.array([0.0, 0.5, 0.5, 0.5, 0.5, 0.2, 0.9, 0.9, 0.9, 0.9])
    lowest = [0, 0, 0, 0, 0.5, 0.2, 0.2, 0.2, 0.2, 0.9]
    assert transitions._weights(soc, 4) == pytest.approx(np.exp(-10 * np.array(lowest)))


def test_a_dataset_in_which_the_battery_only_rests_is_refused(tmp_path):
    home = write_series(tmp_path / "home.csv", STAMPS, load_kw=HOURS * [1.0], pv_kw=0.0)
    options = {"policy": "OnlyGrid", "exploration": 0, "episodes": 1}
    dataset = api.collect(home, tmp_path / "dataset", scenario=ONCE, **options)
    with pytest.raises(api.InputError, match=r"the battery rests in all .* some exploration"):
        api.train(dataset, None, method="classic")


@pytest.mark.parametrize(("asked", "each"), [(100, 100), (400, 200), (3000, 300)])
def test_many_rows_are_spread_over_the_iterations(pool, monkeypatch, asked, each):
    monkeypatch.setattr(transitions, "ROWS", 200)
    assert TransitionSampler(pool, TrainOptions(rows=asked, iterations=10)).rows == each
