"""The `classic` learner's sample, with less noisy rewards that have the same best policy."""

import numpy as np

from fqi_battery.dataset.read import Dataset, Transitions, plant_of, read_states
from fqi_battery.errors import InputError
from fqi_battery.policies.wear import stress_price
from fqi_battery.progress import Progress
from fqi_battery.simulation.meter import ACTIONS
from fqi_battery.simulation.money import cash_without_battery
from fqi_battery.simulation.step import INPUTS

SHAPING = 0.75
"""Where the credit for stored energy lies between the selling price (0) and the buying price."""
_COLUMNS = ("ambient_c", "action", "cash", "stress", "terminated", "truncated")


def sample_transitions(dataset: Dataset, rows: int, seed: int, progress: Progress) -> Transitions:
    """About `rows` transitions from all episodes. Rewards are per kWh of rated capacity.

    Three things set them apart from the dataset's `reward`. Stress has its true price. The bill
    that would come without a battery is taken out, as no action changes it. And stored energy is
    credited at a fixed price (potential-based shaping), since trees are flat over the small step
    in SoC that one action makes.
    """
    manifest, rng = dataset.manifest, np.random.default_rng(seed)
    parts, prices = [], []
    for done, shard in enumerate(manifest.shards, 1):
        states, table = read_states(dataset, shard, _COLUMNS)
        count = min(shard.rows, -(-rows * shard.rows // manifest.rows))
        picked = np.sort(rng.choice(shard.rows, count, replace=False))
        table, plant = table[picked], plant_of(dataset, shard)
        inputs = table[list(INPUTS.names or ())].astype(INPUTS)
        saved = table["cash"] - cash_without_battery(plant, inputs)
        rewards = saved - stress_price(plant, manifest.years) * table["stress"]
        parts.append(
            Transitions(
                states[picked],
                table["action"],
                rewards / shard.capacity_kwh,
                states[picked + 1],
                table["terminated"],
                table["truncated"],
            )
        )
        prices.append([table["sell"].mean(), table["buy"].mean()])
        progress("Sampling", done, len(manifest.shards))
    sample = Transitions(*map(np.concatenate, zip(*parts, strict=True)))
    if len(np.unique(sample.actions)) < ACTIONS:
        raise InputError(
            f"{dataset.folder}: some actions are missing from these {len(sample.actions)} rows. "
            "Collect more, or raise --rows."
        )
    sell, buy = np.mean(prices, axis=0)
    stored = np.where(sample.terminated, 0, sample.next_states[:, 0]) - sample.states[:, 0]
    return sample._replace(rewards=sample.rewards + (sell + SHAPING * (buy - sell)) * stored)
