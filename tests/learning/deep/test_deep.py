import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from click.testing import CliRunner

from fqi_battery import api
from fqi_battery.cli import main
from fqi_battery.envs.batch import Task
from fqi_battery.envs.design import Design
from fqi_battery.envs.site_env import SiteEnv
from fqi_battery.forecasting.typical_day import TypicalDay
from fqi_battery.learning.deep.learner import DeepLearner
from fqi_battery.learning.deep.settings import hyperparameters, is_continuous
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.learning import Deep, Environment
from fqi_battery.scenario.options import DEEP_METHODS
from fqi_battery.simulation.episode import simulate, start
from tests.envs.sites import market, market_site, write_prices
from tests.homes import readings, site_of

SMALL = {"episode_hours": 24, "learning_starts": 500, "buffer_size": 3000, "layers": [48, 32]}
RICH = {"stack": 3, "turning_points": True, "forecast_hours": 2}
TRADING = {
    "battery": {"max_c_rate": 0.3},
    "grid": {"charge_from_grid": True, "export_from_battery": True},
}
PRICES = np.random.default_rng(0).uniform(0.05, 0.3, 24 * 10).round(3)


def learner_at(site, method, **environment):
    """With weights so large that its actions vary."""
    design = Design.of([site], Environment(**environment), is_continuous(method))
    settings = hyperparameters(method, Deep(**SMALL), 1000, site.series.step_s)
    learner = DeepLearner(method, Task([site], design, TypicalDay(), 1), settings, 0)
    with torch.no_grad():
        for weights in learner.agent.policy.parameters():
            weights.normal_(0, 0.2 if weights.ndim == 2 else 0.01)
    return learner


@pytest.fixture
def train(tmp_path):
    prices = write_prices(tmp_path / "prices.csv", PRICES)
    scenario = market(deep=SMALL, environment={"wear": "linear", "stack": 2})

    def train(out, method="dqn", **options):
        given = {"method": method, "scenario": scenario, "homes": prices, "steps": 8000}
        return api.train(None, out and tmp_path / out, **given | options)

    return train


@pytest.mark.parametrize("method", DEEP_METHODS)
def test_the_compiled_policy_acts_and_values_as_the_agent_does_in_the_environment(method):
    site = site_of(*readings(days=4), **TRADING)
    learner = learner_at(site, method, **RICH)
    agent, policy = learner.agent, learner.policy()
    env = SiteEnv(sites=[site], continuous=is_continuous(method), **RICH)
    seen, requests, values = env.reset(seed=0)[0], [], []
    for _ in range(site.steps):
        action, row = agent.predict(seen, deterministic=True)[0], torch.tensor(seen[None])
        if is_continuous(method):
            values.append(agent.critic(row, torch.tensor(action[None]))[0].item())
        else:
            values.append(agent.q_net(row).max().item())
        seen, *_, info = env.step(action)
        requests.append(info["requested_kw"])

    outcomes = simulate(site, policy)
    assert len(set(requests)) > 2
    assert outcomes["requested_kw"] == pytest.approx(requests, abs=1e-3)
    unit = policy.money_per_kwh * site.plant.pack.rated_kwh
    assert policy.values(site, outcomes) / unit == pytest.approx(values, abs=1e-3)


def test_a_single_request_is_that_of_a_battery_that_has_rested():
    site = site_of(*readings(days=4), **TRADING)
    policy = learner_at(site, "sac", **RICH).policy()
    env = SiteEnv(sites=[site], continuous=True, **RICH)
    env.reset(seed=0)
    seen = [env.step(0.0)[0] for _ in range(60)][-1]
    so_far = replace(site, steps=61)
    expected = policy.act(seen[None])[0] * site.plant.pack.max_charge_kw
    assert policy.request_kw(so_far, start(so_far)) == pytest.approx(expected)


def test_at_a_finer_step_frames_stay_as_far_apart_as_in_training():
    signal = np.random.default_rng(0).uniform(-1, 1, 8640)
    coarse = market_site(np.full(8640, 0.1), signal, seconds=10)
    fine = market_site(np.full(43200, 0.1), np.repeat(signal, 5), seconds=2)
    policy = learner_at(coarse, "ddpg", stack=3, time_features=False).policy()
    for name in ("soc", "soc-1", "soc-2"):
        policy.actor.weights[0, policy.design.names.index(name)] = 0
    slow, quick = (simulate(site, policy)["requested_kw"] for site in (coarse, fine))
    assert slow.std() > 0.01
    assert quick == pytest.approx(np.repeat(slow, 5))


def test_double_dqn_values_the_online_networks_choice_with_the_target_network():
    agent = learner_at(market_site(PRICES), "ddqn", actions=3, time_features=False).agent
    with torch.no_grad():
        for network, values in ((agent.q_net, [0.0, 1, 0]), (agent.q_net_target, [9.0, 2, 5])):
            network.q_net[-1].weight.zero_()
            network.q_net[-1].bias.copy_(torch.tensor(values))
    assert agent.targets(torch.ones(1, 1), torch.zeros(1, 2)).item() == pytest.approx(1 + 0.95 * 2)


@pytest.mark.parametrize("method", DEEP_METHODS)
def test_an_interrupted_run_resumes_to_the_same_model(method, train, monkeypatch):
    monkeypatch.setattr("fqi_battery.learning.checkpoints.WORK_PER_SAVE", 0)
    done = []

    def stop_half_way(task, count, total):
        if task == "Training":
            done.append(count)
            if count == 2:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train("resumed", method, progress=stop_half_way)
    resumed, whole = train("resumed", method, progress=stop_half_way), train(None, method)
    assert done == [1, 2, 3, 4]
    assert resumed.policy.files() == whole.policy.files()
    pd.testing.assert_frame_equal(*(one.log.drop(columns="seconds") for one in (resumed, whole)))


def test_another_seed_gives_another_model(train):
    assert train(None, seed=1).policy.files() != train(None).policy.files()


def test_the_best_iterations_policy_is_kept(train, monkeypatch):
    policies, real = [], DeepLearner._try

    def second_is_best(learner, policy):
        policies.append(policy)
        return real(learner, policy)._replace(mean_reward=float(len(policies) == 2))

    monkeypatch.setattr(DeepLearner, "_try", second_is_best)
    assert train(None).policy.files() == policies[1].files() != policies[-1].files()


def test_a_saved_model_holds_no_pickle_and_says_how_it_was_made(train):
    model = train("model", "sac")
    files = sorted(path.name for path in model.folder.rglob("*") if path.is_file())
    assert files == ["model.json", "sac.safetensors", "training.csv"]
    assert (model.info.method, model.info.steps, model.info.dataset) == ("sac", 8000, None)
    assert model.log["steps"].tolist() == [1984, 4000, 5984, 8000]
    assert model.log["updates"].iloc[-1] == (8000 - 500) // 64


def test_weights_that_do_not_fit_the_observations_are_refused(train):
    marker = train("model").folder / "model.json"
    index = json.loads(marker.read_text())
    index["design"]["environment"]["stack"] = 9
    marker.write_text(json.dumps(index))
    with pytest.raises(InputError, match="for other observations or actions"):
        api.load_model(marker.parent)


def test_the_command_learns_at_a_datasets_sites(dataset, tmp_path):
    arguments = ["train", str(dataset.folder), "--method=ddqn", "--steps=3200", "--out"]
    result = CliRunner().invoke(main, [*arguments, str(tmp_path / "model")])
    assert "3,200 steps and 5 updates" in result.output
    model = api.load_model(tmp_path / "model")
    assert (model.info.homes, model.info.dataset.sha256) == (("home_0", "home_1"), dataset.sha256)
    assert model.conditions.scenario.tariff.buy == 0.4


def test_a_scenario_goes_with_neither_a_dataset_nor_fqi(dataset):
    with pytest.raises(InputError, match="a dataset brings its own scenario"):
        api.train(dataset, None, method="dqn", scenario=market())
    with pytest.raises(InputError, match="value learns from a dataset"):
        api.train(None, None, scenario=market())


def test_without_the_extra_the_methods_say_how_to_get_it(train, monkeypatch):
    monkeypatch.setitem(sys.modules, "stable_baselines3", None)
    with pytest.raises(InputError, match=r"pip install '.\[deep\]'"):
        train(None, "sac")


def test_all_but_deep_training_works_without_importing_torch(homes, tmp_path):
    api.train(None, tmp_path / "deep", method="sac", homes=homes, years=0.2, steps=3000)
    script = """
import sys, gymnasium, fqi_battery.envs, fqi_battery.cli
from fqi_battery import api
homes, work = sys.argv[1:]
env = gymnasium.make("fqi_battery/Site-v0", series=homes)
env.reset(), env.step(0)
dataset = api.collect(homes, work + "/dataset", episodes=2, years=0.1)
fqi = api.train(dataset, work + "/fqi", iterations=1, rows=500)
kpis = api.report([work + "/deep", fqi], work + "/report", homes=homes, years=0.05).kpis
print("deep" in set(kpis["policy"]), sorted({"torch", "stable_baselines3"} & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", script, homes, tmp_path], capture_output=True)
    assert done.stdout.decode().splitlines()[-1:] == ["True []"], done.stderr.decode()
