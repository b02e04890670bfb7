"""The literal algorithm's sample, with less noisy rewards that have the same best policy.

An episode's part of it depends on nothing but that episode, so any process can draw any part.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from fqi_battery.dataset.pool import Pool
from fqi_battery.dataset.read import Transitions, plant_of, read_states
from fqi_battery.policies.planning.wear_prices import stress_price
from fqi_battery.runtime.compiled import Floats, Ints
from fqi_battery.runtime.errors import InputError
from fqi_battery.runtime.progress import Progress, silent
from fqi_battery.simulation.meter import ACTIONS
from fqi_battery.simulation.money import savings_columns, step_savings
from fqi_battery.sites.site import as_inputs

SHAPING = 0.75
"""Where the credit for stored energy lies between the selling price (0) and the buying price."""
TYPICAL_STATES = 50_000
"""That XGBoost's bins are chosen by."""
_COLUMNS = (
    "ambient_c",
    "action",
    "regulation_penalty",
    "stress",
    "terminated",
    "truncated",
)


class EpisodeSummary(NamedTuple):
    """What every process must know of one episode's part."""

    states: Floats
    actions: Ints
    """How often each was taken."""
    sell: float
    buy: float


class Overview(NamedTuple):
    rows: int
    typical: Floats
    credit: float
    """The price of stored energy."""

    @classmethod
    def of(cls, summaries: Sequence[EpisodeSummary], origin: str) -> Self:
        states, actions, sells, buys = zip(*summaries, strict=True)
        taken, sell, buy = np.sum(actions, axis=0), np.mean(sells), np.mean(buys)
        if not taken.all():
            raise InputError(
                f"{origin}: some actions are missing from these {taken.sum()} rows. "
                "Collect more, with some exploration, or raise --rows."
            )
        return cls(int(taken.sum()), np.concatenate(states), sell + SHAPING * (buy - sell))


@dataclass(frozen=True, eq=False)
class Sample:
    transitions: Transitions
    summaries: dict[int, EpisodeSummary]
    """By the episode's place in the pool."""

    def shaped(self, credit: float) -> Transitions:
        """Stored energy is credited at a fixed price (potential-based shaping), since trees are
        flat over the small step in SoC that one action makes.
        """
        rows = self.transitions
        stored = np.where(rows.terminated, 0, rows.next_states[:, 0]) - rows.states[:, 0]
        return rows._replace(rewards=rows.rewards + credit * stored)


def draw_sample(
    pool: Pool, episodes: Sequence[int], rows: int, seed: int, progress: Progress = silent
) -> Sample:
    """These episodes' share of about `rows` transitions. Rewards are per kWh of rated capacity.

    Unlike in the dataset's `reward`, stress has its true price, and the bill that would come
    without a battery is taken out, as no action changes it.
    """
    parts, summaries, total = [], {}, pool.rows
    for episode in episodes:
        dataset, shard = pool.members[episode]
        tariff = dataset.manifest.scenario.tariff
        states, table = read_states(dataset, shard, (*_COLUMNS, *savings_columns(tariff)))
        count = min(shard.rows, -(-rows * shard.rows // total))
        drawn = np.random.default_rng([seed, episode]).choice(shard.rows, count, replace=False)
        picked, plant = np.sort(drawn), plant_of(dataset, shard)
        table = table[picked]
        inputs = as_inputs({name: table[name] for name in table.dtype.names or ()})
        penalty = table["regulation_penalty"] if plant.contract.capacity_kw else 0.0
        saved = step_savings(tariff, plant, inputs, table) + penalty
        rewards = (saved - stress_price(plant, pool.years) * table["stress"]) / shard.capacity_kwh
        action, *flags = (table[name].copy() for name in ("action", "terminated", "truncated"))
        parts.append(Transitions(states[picked], action, rewards, states[picked + 1], *flags))
        summaries[episode] = EpisodeSummary(
            states[drawn[: -(-TYPICAL_STATES * shard.rows // total)]],
            np.bincount(action, minlength=ACTIONS),
            float(table["sell"].mean()),
            float(table["buy"].mean()),
        )
        progress("Sampling", len(parts), len(episodes))
    return Sample(Transitions(*map(np.concatenate, zip(*parts, strict=True))), summaries)
