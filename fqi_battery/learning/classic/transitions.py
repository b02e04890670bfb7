"""Fresh transitions for each iteration of `classic`, read from all episodes in flat memory.

The dataset is read in passes. A pass takes a window from each episode, and deals out the rows of
these windows at random among the next iterations.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from joblib import delayed
from scipy.ndimage import minimum_filter1d

from fqi_battery.dataset.pool import Member, Pool, read_in_order
from fqi_battery.dataset.read import plant_of, read_rows
from fqi_battery.forecasting.typical_day import TypicalDay
from fqi_battery.learning.classic.advantage import describe_steps
from fqi_battery.learning.holdout import NO_HOLDOUT, Holdout
from fqi_battery.learning.value.features import DAYS, matrix
from fqi_battery.learning.value.homes import FeatureSet
from fqi_battery.policies.planning.lookahead import Lookahead
from fqi_battery.policies.planning.wear_prices import stress_price
from fqi_battery.runtime.compiled import Floats, Ints, Records
from fqi_battery.runtime.errors import InputError
from fqi_battery.runtime.parallel import Cluster
from fqi_battery.scenario.options import TrainOptions
from fqi_battery.scenario.settings import Scenario
from fqi_battery.scenario.tariff import Tariff
from fqi_battery.series.publication import SHIFT_COLUMNS
from fqi_battery.series.timeline import DAY_S, HOUR_S
from fqi_battery.series.window import AHEAD_HOURS, Window
from fqi_battery.simulation.money import savings_columns, step_savings
from fqi_battery.simulation.observation import varying_prices
from fqi_battery.simulation.penalties import penalty_per_h
from fqi_battery.sites.conditions import SIGNAL_KEYS
from fqi_battery.sites.plant import Plant
from fqi_battery.sites.site import as_inputs

ROWS = 35_000
"""In each iteration. The 200 iterations then draw as many as a default dataset has."""
ROWS_PER_PASS = 900_000
EPISODES_PER_PASS = 250
"""A larger dataset's episodes take turns, unless they are too short to fill a pass."""
LOW_SOC = 0.1
"""A row's weight falls by a factor of e for each this much SoC that the last day never used."""
LOGGED = np.dtype([(name, "f4") for name in ("soc", "request", "reward", "next_soc", "weight")])
_WORLD = ("load_kw", "pv_kw", *SIGNAL_KEYS, *SHIFT_COLUMNS.values())
_OUTCOME = ("next_soc", "regulation_penalty", "stress")
_COLUMNS = ("timestamp", *_WORLD, "fr_signal", "soc", "requested_kw", *_OUTCOME)


class Batch(NamedTuple):
    """For each transition: x one step earlier and now, its `STEP`, and its `LOGGED`."""

    earlier_x: Floats
    x: Floats
    steps: Records
    logged: Records


class Rows(NamedTuple):
    """Consecutive rows of one episode, or of several in turn."""

    x: Floats
    steps: Records
    logged: Records
    local_s: Ints


def feature_set(scenario: Scenario) -> FeatureSet:
    """The features of `value`, without its plan."""
    prices = tuple(side for side in varying_prices(scenario) if side != "fr_signal")
    return FeatureSet(prices, plan=False)


def world_features(features: FeatureSet, window: Window, plant: Plant, steps: Ints) -> Floats:
    # No plan is made, so the length of the run and the forecaster do not matter.
    lookahead = Lookahead(window, plant, 1.0, TypicalDay(), steps)
    return matrix(features.columns(lookahead, plan=np.empty(0)))


class TransitionSampler:
    """An iteration's rows depend only on its number, the options and the dataset."""

    def __init__(
        self,
        pool: Pool,
        options: TrainOptions,
        holdout: Holdout = NO_HOLDOUT,
        cluster: Cluster = None,
    ) -> None:
        self._pool, self._seed, self._holdout, self._cluster = pool, options.seed, holdout, cluster
        # A large `rows` is spread over the iterations, so that it costs no memory.
        wanted = min(options.rows or ROWS, pool.rows)
        self.rows = min(wanted, max(ROWS, math.ceil(wanted / options.iterations)))
        self._per_pass = min(max(ROWS_PER_PASS // self.rows, 1), options.iterations)
        self._held: dict[int, tuple[Rows, Ints]] = {}

    def draw(self, iteration: int) -> Batch:
        number, turn = divmod(iteration, self._per_pass)
        if number not in self._held:
            self._held.clear()
            self._held[number] = self._read(number)
        (x, steps, logged, _), order = self._held[number]
        picks = np.sort(order.take(turn * self.rows + np.arange(self.rows), mode="wrap"))
        return Batch(x[picks - 1], x[picks], steps[picks], logged[picks])

    def _read(self, number: int) -> tuple[Rows, Ints]:
        """A pass's rows, and the order in which those that may be learned from are drawn."""
        parts, usable = [], []
        for member, rows in self._windows(number):
            is_held_out = self._holdout.covers(member.shard.home, rows.local_s)
            parts.append(rows)
            usable.append(np.append(False, ~(is_held_out[1:] | is_held_out[:-1])))
        held = Rows(*map(np.concatenate, zip(*parts, strict=True)))
        picks = np.flatnonzero(np.concatenate(usable))
        if not held.logged["request"][picks].any():
            raise InputError(
                f"{self._pool}: the battery rests in all of these {len(picks)} rows. "
                "Collect more, with some exploration, or raise --rows."
            )
        return held, np.random.default_rng([self._seed, number]).permutation(picks)

    def _windows(self, number: int) -> Iterator[tuple[Member, Rows]]:
        """Each episode is cut into windows, which take turns from a random one on."""
        pool, wanted = self._pool, self._per_pass * self.rows
        rng, episodes = np.random.default_rng(self._seed), len(pool.members)
        count = min(max(EPISODES_PER_PASS, -(-episodes * wanted // pool.rows)), episodes)
        windows = -(-pool.rows * count // (episodes * wanted))
        order, firsts = rng.permutation(episodes), rng.integers(windows, size=episodes)
        visits, turns = np.divmod(number * count + np.arange(count), episodes)
        members = [pool.members[episode] for episode in order[turns]]
        tasks = (
            delayed(_read_window)(member, int(window), windows, pool.years)
            for member, window in zip(members, (firsts[turns] + visits) % windows, strict=True)
        )
        return zip(members, read_in_order(tasks, self._cluster), strict=True)


def _read_window(member: Member, index: int, windows: int, years: float) -> Rows:
    """Read one of so many equal windows of an episode, and the row before it."""
    dataset, shard = member
    step_s, plant = dataset.manifest.step_s, plant_of(dataset, shard)
    tariff = dataset.manifest.scenario.tariff
    table = read_rows(dataset, shard, (*_COLUMNS, *savings_columns(tariff)))
    first = max(index * shard.rows // windows - 1, 0)
    count = min(max((index + 1) * shard.rows // windows - first, 2), shard.rows - first)
    history = min((DAYS + 1) * DAY_S // step_s, first)
    stop = first + count + AHEAD_HOURS * HOUR_S // step_s
    around = table.take(np.arange(first - history, stop), mode="wrap")
    world = {
        name: around[name].astype(float) for name in _WORLD if name in (table.dtype.names or ())
    }
    window = dataset.conditions.window(step_s, around["timestamp"].copy(), world, history)
    chosen = np.arange(history, history + count)
    x = world_features(feature_set(dataset.manifest.scenario), window, plant, chosen)

    rows = around[chosen]
    inputs = as_inputs({name: rows[name] for name in rows.dtype.names or ()})
    steps, logged = describe_steps(plant, inputs), np.empty(count, LOGGED)
    asked = -rows["requested_kw"] * (plant.step_hours / shard.capacity_kwh)
    logged["request"] = asked.clip(steps["requests"].min(axis=1), steps["requests"].max(axis=1))
    logged["soc"], logged["next_soc"] = rows["soc"], rows["next_soc"]
    logged["reward"] = _rewards(rows, inputs, plant, years, tariff)
    logged["weight"] = _weights(around["soc"], DAY_S // step_s)[chosen]
    return Rows(x, steps, logged, rows["timestamp"].copy())


def _rewards(rows: Records, inputs: Records, plant: Plant, years: float, tariff: Tariff) -> Floats:
    """Stress has its true price, and what no action changes is taken out. Per kWh of capacity."""
    resting = inputs.copy()
    resting["load_kw"] += plant.standby_kw + plant.pack.inverter.standby_kw
    saved = step_savings(tariff, plant, resting, rows)
    if plant.contract.capacity_kw:
        at_rest = penalty_per_h(inputs["fr_signal"].copy(), 0.0, plant.contract) * plant.step_hours
        saved += rows["regulation_penalty"] - at_rest
    return (saved - stress_price(plant, years) * rows["stress"]) / plant.pack.rated_kwh


def _weights(soc: Floats, per_day: int) -> Floats:
    """Favour rows whose battery ran low within the last day, as it does under a good policy.

    The wear of a move depends on the cycle that it is part of. A random policy leaves the battery
    nearly full for months, where its small cycles make a high SoC look cheap to use.
    """
    lowest = minimum_filter1d(soc, per_day, mode="nearest", origin=(per_day - 1) // 2)
    return np.exp(-lowest / LOW_SOC)
