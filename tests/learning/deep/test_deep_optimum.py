import numpy as np
import pytest

from fqi_battery import api
from fqi_battery.simulation.episode import simulate
from fqi_battery.simulation.money import profit
from tests.envs.sites import market, market_site, write_prices
from tests.homes import NO_WEAR

PRICES = np.tile([0.15, 0.10, 0.25, 0.30], 60)
"""The best is to wait for 0.10 and for 0.30. Taking the first good price earns half as much."""
OPTIMUM = 60 * 0.2
FREE = {"battery": NO_WEAR, "ageing": {"life_stress": 1e12}}
QUICK = {
    "episode_hours": 24,
    "gamma": 0.9,
    "layers": [32, 32],
    "learning_rate": 3e-3,
    "batch_size": 128,
    "learning_starts": 2000,
    "train_freq": 16,
    "target_update_interval": 200,
}


@pytest.mark.parametrize(
    ("method", "share"), [("dqn", 0.9999), ("ddqn", 0.9999), ("ddpg", 0.95), ("sac", 0.95)]
)
def test_each_learner_waits_for_the_best_prices(method, share, tmp_path):
    environment = {"actions": 3, "time_features": False}
    # SAC's entropy bonus fades at the learning rate.
    deep = (
        QUICK | {"learning_rate": 1e-2, "final_learning_rate": 1e-3} if method == "sac" else QUICK
    )
    scenario = market(environment=environment, deep=deep, **FREE)
    prices = write_prices(tmp_path / "prices.csv", PRICES)
    model = api.train(None, None, method=method, scenario=scenario, homes=prices, steps=24_000)
    site = market_site(PRICES, **FREE)
    assert share * OPTIMUM <= profit(site.plant, simulate(site, model.policy)) <= OPTIMUM
