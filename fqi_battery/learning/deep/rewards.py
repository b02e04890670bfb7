"""The environment's reward, recast so that a network learns it quickly."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fqi_battery.envs.batch import Batch, Task
from fqi_battery.envs.design import Design, Scale, sample_of
from fqi_battery.runtime.compiled import Floats

TYPICAL_REWARD = 0.2
"""The mean size of a random action's."""
SPIKE_SPREADS = 20
"""A step whose price is further than this from the usual counts as if it were this far."""
PROBED_SITES = 8


@dataclass(frozen=True)
class Rewards:
    credit_per_kwh: float
    """For stored energy. Over a run it cancels out, but it pays a charge back at once, which a
    discount would otherwise make look like a loss."""
    price: Scale
    money_per_kwh: float
    """What a reward of 1 stands for, per kWh of capacity."""
    persistence: float = 0.0
    """The network's credit lies this far from the usual price to the present one."""

    @classmethod
    def of(cls, task: Task, credit_stored_energy: bool, persistence: float = 0.0) -> Self:
        buy, sell = (sample_of(task.sites, side) for side in ("buy", "sell"))
        prices = (buy + sell) / 2
        usual = float(np.clip(prices, *np.quantile(prices, [0.05, 0.95])).mean())
        rewards = cls(usual if credit_stored_energy else 0.0, Scale.of(buy), 1.0, persistence)
        rng, sizes = np.random.default_rng(0), []
        for index in range(min(len(task.sites), PROBED_SITES)):
            batch = Batch(task, index, 32, rng)
            while not batch.is_over:
                batch.step(random_actions(task.design, 32, rng))
                sizes.append(np.abs(rewards.scaled(batch)).mean())
        return replace(rewards, money_per_kwh=float(np.mean(sizes)) / TYPICAL_REWARD or 1.0)

    def gains(self, batch: Batch) -> Floats:
        """The last step's rewards in money, over resting and with the credit."""
        results = batch.batteries.results
        credit = self.credit_per_kwh * batch.site.plant.pack.rated_kwh * results["soc_change"]
        return results["reward"] - results["resting"] + credit

    def scaled(self, batch: Batch) -> Floats:
        """What the network is taught."""
        site = batch.site
        now = site.inputs[(batch.batteries.starts + batch.taken - 1) % len(site.inputs)]
        buy, rated_kwh = now["buy"], site.plant.pack.rated_kwh
        extra = self.persistence * ((buy + now["sell"]) / 2 - self.credit_per_kwh)
        gains = self.gains(batch) + extra * rated_kwh * batch.batteries.results["soc_change"]
        spike = np.abs(buy - self.price.centre) / (SPIKE_SPREADS * self.price.spread)
        return gains / (self.money_per_kwh * rated_kwh * np.maximum(spike, 1.0))


def random_actions(design: Design, count: int, rng: np.random.Generator) -> Floats:
    if design.continuous:
        return rng.uniform(-1, 1, count)
    return rng.integers(design.environment.actions, size=count).astype(float)
