"""The literal algorithm, which `--preset thesis` and a given regressor run."""

import numpy as np
import pytest
import xgboost
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import Ridge

from fqi_battery import api
from fqi_battery.dataset.read import Transitions, sites_of
from fqi_battery.learning.checkpoints import TrainingLog
from fqi_battery.learning.classic.thesis.boosting import HYPERPARAMETERS, Boosting
from fqi_battery.learning.classic.thesis.learner import ThesisLearner, refit
from fqi_battery.learning.fqi import fitted_q_iteration
from fqi_battery.simulation.episode import simulate
from fqi_battery.trees.forest import flatten, predict_one

pytestmark = pytest.mark.usefixtures("no_pictures")


@pytest.mark.parametrize(
    "regression",
    [
        lambda states: Boosting({"n_estimators": 20}, np.arange(4.0)[:, None], states),
        lambda states: refit(ExtraTreesRegressor(5, random_state=0), states),
    ],
)
def test_it_finds_the_q_values_of_a_chain(regression):
    """In states 0 to 2, action 0 stops and earns 1. Action 1 costs 0.5 and moves on; from
    state 2 that ends the episode with 3 more. So going on is worth 1.5, 2 and 2.5.
    """
    state, action = (np.tile(column, 200) for column in ([0, 0, 1, 1, 2, 2], [0, 1] * 3))
    reward = np.where(action == 0, 1.0, np.where(state == 2, 2.5, -0.5))
    ends = (action == 0) | (state == 2)
    states = state[:, None].astype("f4")
    sample = Transitions(states, action, reward, states + 1, ends, ~ends)

    q = fitted_q_iteration(ThesisLearner(sample, regression, 2), 4, TrainingLog())

    found = q.shared.predict(states[:6:2])[:, None] + q.advantages(states[:6:2])
    assert found == pytest.approx(np.array([[1, 1.5], [1, 2], [1, 2.5]]), abs=0.01)


@pytest.mark.parametrize(
    "regressor", [xgboost.XGBRegressor(n_estimators=20), ExtraTreesRegressor(4, random_state=0)]
)
def test_flattened_trees_predict_as_their_library_does(regressor):
    states = np.random.default_rng(0).normal(size=(500, 4)).astype("f4")
    regressor.fit(states, 3 + states[:, 0] * states[:, 1])
    forests = flatten([regressor, regressor])
    ours = [predict_one(forests, 1, state) for state in states]
    assert ours == pytest.approx(regressor.predict(states), abs=1e-5)


def test_any_regressor_serves_from_python_but_is_not_saved(dataset, homes, tmp_path):
    options = {"method": "classic", "iterations": 2, "rows": 2000, "regressor": Ridge()}
    with pytest.raises(api.InputError, match="Ridge has no safe file format"):
        api.train(dataset, tmp_path / "model", **options)
    report = api.report(
        api.train(dataset, None, **options), tmp_path / "r", homes=homes, years=0.01
    )
    assert set(report.kpis.query("policy == 'Agent'")["home"]) == {"home_0", "home_1"}


def test_the_preset_stores_a_regressor_for_each_action_and_acts_alike_when_loaded(
    dataset, tmp_path, monkeypatch
):
    monkeypatch.setitem(HYPERPARAMETERS, "n_estimators", 3)
    options = {"method": "classic", "preset": "thesis", "iterations": 2, "rows": 3000}
    stored, site = api.train(dataset, tmp_path / "model", **options), sites_of(dataset)[0]
    assert len(list(stored.folder.glob("trees/classic-*.ubj"))) == 12
    assert stored.info.features == dataset.state_names
    outcomes = simulate(site, api.train(dataset, None, **options).policy)
    assert outcomes["battery_kw"].any()
    assert np.array_equal(simulate(site, stored.policy), outcomes)
