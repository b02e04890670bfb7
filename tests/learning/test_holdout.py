import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fqi_battery import api
from fqi_battery.dataset.pool import Pool
from fqi_battery.dataset.read import sites_of
from fqi_battery.forecasting.typical_day import TypicalDay
from fqi_battery.learning import checkpoints
from fqi_battery.learning.holdout import Holdout
from fqi_battery.learning.method import Training
from fqi_battery.learning.value.homes import FeatureSet
from fqi_battery.learning.value.regressor import SLOPES, BinnedRows, SlopeTrees
from fqi_battery.learning.value.windows import WindowSampler
from fqi_battery.policies.planning.mpc import MPC
from fqi_battery.policies.rules import ONLY_BATTERY, ONLY_GRID
from fqi_battery.runtime.progress import silent
from fqi_battery.scenario.options import TrainOptions
from fqi_battery.series.timeline import month
from fqi_battery.simulation.episode import simulate
from fqi_battery.simulation.money import profit
from tests.homes import NO_WEAR, Requests, site_of, write_home
from tests.reports import figures_of, small_market, small_sites, unpainted, words_of

SCENARIO = api.Scenario(tariff={"buy": 0.4}, battery={"capacity_kwh": 8})
OPTIONS = {"iterations": 40, "rows": 2000}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return write_home(tmp_path_factory.mktemp("holdout") / "home.csv", days=150)


@pytest.fixture(scope="module")
def dataset(home):
    return api.collect(home, home.with_name("dataset"), scenario=SCENARIO, episodes=1, years=1)


@pytest.fixture(scope="module")
def model(dataset):
    return api.train(dataset, dataset.folder.with_name("model"), **OPTIONS)


@pytest.mark.parametrize(
    ("homes", "days", "weeks"), [(1, 130, 0), (20, 20, 0), (1, 150, 1), (6, 365, 13), (40, 365, 52)]
)
def test_about_a_week_in_25_is_held_out_if_the_data_can_spare_it(homes, days, weeks):
    assert len(Holdout.of(small_sites(map(str, range(homes)), days=days)).weeks) == weeks


def test_the_weeks_are_spread_over_homes_and_seasons_and_have_a_history():
    weeks = Holdout.of(small_sites("abcdef", days=365)).weeks
    assert {week.name for week in weeks} == set("abcdef")
    quarters = [(month(week.series.local_s)[0] - 1) // 3 for week in weeks]
    assert np.bincount(quarters).min() >= 2
    assert min(len(week.history) for week in weeks) >= 14 * 24


def test_a_week_and_the_day_before_it_are_covered_in_its_own_home_only():
    (site,) = small_sites(days=150)
    holdout, local_s = Holdout.of([site]), site.series.local_s
    first = np.searchsorted(local_s, holdout.weeks[0].series.local_s[0])
    assert list(np.flatnonzero(holdout.covers("a", local_s))) == [*range(first - 24, first + 168)]
    assert not holdout.covers("b", local_s).any()


def test_readings_of_a_held_out_week_are_in_no_row_that_is_trained_on(home, model, tmp_path):
    table, start = pd.read_csv(home), pd.Timestamp(model.holdout.weeks[0].start)
    since = pd.to_datetime(table.timestamp) - start
    table.loc[since.between("0h", "167h"), "load_kw"] = 8000
    table.to_csv(tmp_path / "home.csv", index=False)
    pool = Pool.of([api.collect(tmp_path, tmp_path / "d", scenario=SCENARIO, episodes=1, years=1)])
    sites = pool.sites()
    training = Training(
        pool, sites, TypicalDay(), TrainOptions(), None, None, None, silent, Holdout.of(sites)
    )
    windows = WindowSampler(training, FeatureSet.of(SCENARIO), 20_000, 1).draw(0)
    marked = np.concatenate([one.exogenous[:, 0] > 100 for one in windows])
    weights = np.concatenate([one.weights for one in windows])
    assert marked.any()
    assert not weights[marked].any()
    assert weights.mean() > 0.9


def test_rows_without_weight_do_not_move_the_trees():
    x = np.random.default_rng(0).random((400, 3), "f4")
    for weights in (np.zeros(400, "f4"), (np.arange(400) % 2).astype("f4")):
        predictions = []
        for held_out in (0.0, 50.0):
            trees = SlopeTrees.empty(3)
            targets = np.where(weights, x[:, 0], held_out)[:, None].repeat(SLOPES, 1)
            trees.grow(BinnedRows(x, weights), targets, 0.5, seed=0)
            predictions.append(trees.predict(x))
        assert np.array_equal(*predictions)


def test_the_charge_that_is_left_is_credited_at_what_it_will_save():
    site = site_of(
        np.ones(24 * 150),
        np.zeros(24 * 150),
        battery=NO_WEAR | {"capacity_kwh": 10, "max_c_rate": 1},
        grid={"charge_from_grid": True},
        tariff={"buy": 0.3},
    )
    holdout = Holdout.of([site])
    assert holdout.profit(ONLY_GRID) == pytest.approx(-168 * 0.3)
    assert holdout.profit(Requests([0] * 167 + [-5])) == pytest.approx(-168 * 0.3, abs=0.02)


def test_a_weeks_profit_is_its_share_of_a_whole_runs():
    day = np.arange(24 * 150) % 24
    load, pv = 1.0 * (day >= 18), 2.0 * (abs(day - 12) < 2)
    site = site_of(load, pv, years=8, tariff={"buy": 0.4}, battery={"capacity_kwh": 15})
    used, idle = (profit(site.plant, simulate(site, one)) for one in (ONLY_BATTERY, ONLY_GRID))
    holdout = Holdout.of([site])
    weekly = holdout.profit(ONLY_BATTERY) - holdout.profit(ONLY_GRID)
    assert weekly == pytest.approx((used - idle) * 7 / (8 * 365), rel=0.1)


def test_a_fast_market_can_be_scored_too():
    holdout = Holdout.of(small_market(days=150, step_s=900))
    assert holdout.profit(MPC()) > holdout.profit(ONLY_GRID) + 10


def test_the_log_ends_on_what_the_stored_model_earns_there(dataset, model):
    scored = model.log.dropna().set_index("iteration").holdout_profit
    assert list(scored.index[:8]) == [1, 2, 3, 4, 5, 6, 7, 8]
    assert 9 not in scored
    holdout = Holdout.of(sites_of(dataset))
    assert scored[40] == pytest.approx(holdout.profit(model.policy), rel=1e-5)
    assert model.holdout.profits["MPC"] == pytest.approx(holdout.profit(MPC()))
    assert scored[40] > model.holdout.profits[model.holdout.simple_rule]


def test_a_resumed_run_logs_the_same_profits(dataset, model, tmp_path, monkeypatch, caplog):
    def interrupt(task, done, total):
        if task == "Training" and done == 23:
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoints, "WORK_PER_SAVE", 0)
    with pytest.raises(KeyboardInterrupt):
        api.train(dataset, tmp_path / "model", progress=interrupt, **OPTIONS)
    with caplog.at_level("INFO", "fqi_battery"):
        resumed = api.train(dataset, tmp_path / "model", **OPTIONS)
    assert "Resuming after iteration 23" in caplog.text
    pd.testing.assert_series_equal(resumed.log.holdout_profit, model.log.holdout_profit)


def test_a_record_without_its_simple_rule_is_refused(model, tmp_path):
    index = shutil.copytree(model.folder, tmp_path / "model") / "model.json"
    table = json.loads(index.read_bytes())
    table["holdout"]["profits"] = {}
    index.write_text(json.dumps(table))
    with pytest.raises(api.InputError, match="simple_rule has no profit"):
        api.load_model(index.parent)


@unpainted()
def test_the_report_draws_a_curve_for_each_model_that_has_one(model, tmp_path):
    home = write_home(tmp_path / "other.csv", seed=1, days=7)
    models = [model, replace(model, holdout=None)]
    report = api.report(models, tmp_path / "report", homes=home, years=0.02)
    assert {name for name in figures_of(report) if "holdout" in name} == {"holdout"}
    assert "Profit on 1 held-out week" in words_of(report)
