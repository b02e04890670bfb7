import numpy as np

from fqi_battery import api
from fqi_battery.simulation.episode import simulate
from tests.envs.sites import market, market_site, write_prices


def test_value_trains_on_a_market_with_a_signal_and_its_stored_model_acts_alike(tmp_path):
    rng = np.random.default_rng(0)
    prices, signal = rng.lognormal(-3, 1, 288).round(4), rng.uniform(-1, 1, 288).round(3)
    file = write_prices(tmp_path / "market.csv", prices, 900, fr_signal=signal)
    scenario = market(regulation={"signal": {"column": "fr_signal"}})
    dataset = api.collect(file, tmp_path / "dataset", scenario=scenario, episodes=1)
    trained = api.train(dataset, tmp_path / "model", iterations=2)
    site, models = market_site(prices, signal, 900), (trained, api.load_model(tmp_path / "model"))
    fresh, stored = (simulate(site, one.policy)["requested_kw"] for one in models)
    assert np.array_equal(fresh, stored)
    assert fresh[prices > 0.2].mean() > 0 > fresh[prices < 0.01].mean()
