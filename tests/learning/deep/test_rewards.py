import numpy as np
import pytest

from fqi_battery.envs.batch import Batch, Task
from fqi_battery.envs.design import Design, Scale
from fqi_battery.forecasting.typical_day import TypicalDay
from fqi_battery.learning.deep.rewards import Rewards
from fqi_battery.scenario.learning import Environment
from tests.envs.sites import market_site


@pytest.mark.parametrize(("persistence", "taught"), [(0, -0.4), (0.7, -0.12), (1, 0)])
def test_a_charge_is_credited_between_the_usual_price_and_the_present_one(persistence, taught):
    """One kWh is bought at 0.5, and the usual price is 0.1."""
    sites = [market_site(np.full(24, 0.5), battery={"price_per_kwh": 0})]
    task = Task(sites, Design.of(sites, Environment(actions=3), False), TypicalDay(), None)
    batch = Batch(task, 0, 1, np.random.default_rng(0))
    batch.step(np.zeros(1))
    rewards = Rewards(0.1, Scale(centre=0.1, spread=1.0), 1.0, persistence)
    assert rewards.scaled(batch) == pytest.approx([taught], abs=0.005)
    assert rewards.gains(batch) == pytest.approx([-0.4], abs=0.005)
