import numpy as np
import pytest

from fqi_battery import api
from fqi_battery.pipeline.settings import ExtraModel
from fqi_battery.policies.rules import Follow
from fqi_battery.simulation.episode import simulate
from fqi_battery.simulation.money import profit
from tests.envs.sites import market, market_site, write_prices

RNG = np.random.default_rng(0)
SIGNAL = RNG.uniform(-1, 1, 2880).round(3)
PRICES = np.repeat(np.where(RNG.random(96) < 0.1, 1.0, 0.02), 30)


@pytest.fixture
def train(tmp_path):
    file = write_prices(tmp_path / "market.csv", PRICES, 60, fr_signal=SIGNAL)

    def train(steps=64, preset="default", **tables):
        scenario = market(regulation={"signal": {"column": "fr_signal"}}, **tables)
        given = {"scenario": scenario, "homes": file, "steps": steps, "preset": preset}
        return api.train(None, tmp_path / "model", method="dqn", force=True, **given).policy

    return train


def test_by_default_a_dqn_acts_relative_to_the_signal_and_earns_more_than_following_it(train):
    deep = {"episode_hours": 1, "gamma": 0.5, "train_freq": 32, "learning_rate": 3e-3}
    policy = train(12_000, environment={"actions": 3, "time_features": False}, deep=deep)
    site = market_site(PRICES, SIGNAL, 60)
    learned, followed = (simulate(site, one) for one in (policy, Follow()))
    assert np.mean(np.isclose(learned["requested_kw"], SIGNAL)) > 0.3
    assert profit(site.plant, learned) > profit(site.plant, followed)


def test_a_scenario_can_keep_absolute_actions(train):
    policy = train(environment={"actions": 3, "relative_actions": False}, deep={"episode_hours": 1})
    assert set(simulate(market_site(PRICES, SIGNAL, 60), policy)["requested_kw"]) <= {-1, 0, 1}


def test_a_preset_replaces_the_scenarios_tables_but_for_wear(train):
    environment = {"actions": 3, "relative_actions": True, "wear": "linear"}
    policy = train(preset="kwon-zhu", environment=environment, deep={"layers": [8]})
    assert policy.design.names == ("soc", "buy", "fr_signal", "turn_1", "turn_2", "turn_3")
    assert policy.actor.sizes.tolist() == [6, 128, 32, 11]
    assert policy.design.environment.wear == "linear"
    assert not policy.design.environment.relative_actions


def test_a_pipelines_learner_cannot_have_a_preset_and_other_observations():
    with pytest.raises(ValueError, match="a preset sets all of the environment but wear"):
        ExtraModel(name="DQN", method="dqn", preset="dispatch", environment={"stack": 2})
