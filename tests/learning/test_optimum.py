"""FQI on problems whose best policy is known."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from fqi_battery import api
from fqi_battery.dataset.read import sites_of
from fqi_battery.learning.checkpoints import TrainingLog
from fqi_battery.learning.fqi import fitted_q_iteration
from fqi_battery.learning.value.homes import HomeWindow
from fqi_battery.learning.value.learner import Inputs, ValueLearner
from fqi_battery.policies.planning.stage_cost import build_stage_cost
from fqi_battery.simulation.episode import simulate
from tests.homes import NO_WEAR, readings, site_of, write_series


def test_value_learns_the_newsvendors_prices():
    """Hours alternate. A free one refills the battery; the next needs 0.2 of it or, one time in
    four, 0.6, which otherwise costs 1 a kWh. So the first 0.2 is worth 1 and the next 0.4 is
    worth ¼, and before a free hour nothing is worth anything.
    """
    battery = NO_WEAR | {"capacity_kwh": 1, "max_c_rate": 1}
    plant = site_of(*readings(), battery=battery, grid={"charge_from_grid": True}).plant
    costs, hours = build_stage_cost(plant, 8)._replace(health=1.0), np.arange(4001)
    needs = hours % 2
    net = needs * np.where(hours % 8 == 1, 0.6, 0.2)
    exogenous = np.column_stack([net, needs, np.zeros(4001), np.ones(4001), np.zeros(4001)])
    x = needs[:, None].astype("f4")
    ones = np.ones_like(x)
    inputs = Inputs(x, 0 * ones, ones, -9 * ones, 9 * ones)
    sampler = SimpleNamespace(draw=lambda _: [HomeWindow(inputs, ones[:, 0], costs, exogenous)])
    model = fitted_q_iteration(ValueLearner(sampler, 60, seed=0), 60, log := TrainingLog())
    learned = model.predict(x[:2])

    assert learned[0] == pytest.approx(np.repeat([1, 0.25, 0], [4, 8, 8]), abs=0.002)
    assert learned[1] == pytest.approx(0, abs=0.002)
    assert log.table()["change"].iloc[-1] < 1e-4


def test_value_reaches_the_bill_worked_out_by_hand(tmp_path):
    """Each day brings 6 kWh of spare PV at noon and needs 3 kWh at night. Storing just those 3
    leaves no import and 3 kWh sold at 0.05: 0.15 a day, where storing more or less earns less.
    """
    hour = np.arange(40 * 24) % 24
    home = write_series(
        tmp_path / "home.csv",
        pd.date_range("2023-01-01", periods=len(hour), freq="h"),
        load_kw=np.where((hour >= 19) & (hour < 22), 1.0, 0.0),
        pv_kw=np.where((hour >= 11) & (hour < 14), 2.0, 0.0),
    )
    scenario = api.Scenario(battery={"capacity_kwh": 10, "price_per_kwh": 100})
    dataset = api.collect(home, tmp_path / "dataset", scenario=scenario, episodes=1, years=4)
    model = api.train(dataset, None, iterations=30, rows=2000)
    cash = simulate(sites_of(dataset)[0], model.policy)["cash"]
    assert cash[30 * 24 :].mean() * 24 == pytest.approx(0.15, abs=0.004)
