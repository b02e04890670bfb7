"""The `value` learner's samples: windows of four weeks from all episodes, read in flat memory."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from joblib import delayed

from fqi_battery.dataset.pool import Member, read_in_order
from fqi_battery.dataset.read import read_rows
from fqi_battery.learning.holdout import GOLDEN_RATIO
from fqi_battery.learning.method import Training
from fqi_battery.learning.value.features import DAYS
from fqi_battery.learning.value.homes import FeatureSet, HomeWindow
from fqi_battery.learning.value.weather import drop_forecasts
from fqi_battery.policies.planning.across_laws import wear_across
from fqi_battery.policies.planning.import_cap import Cap, import_cap
from fqi_battery.policies.planning.lookahead import Lookahead
from fqi_battery.policies.planning.peak_level import lowest_cap_kw
from fqi_battery.policies.planning.wear_prices import WearPrices
from fqi_battery.runtime.compiled import Floats, Records
from fqi_battery.runtime.errors import InputError
from fqi_battery.runtime.parallel import in_order
from fqi_battery.scenario.tariff import Peak
from fqi_battery.series.forecasts import FORECAST_COLUMNS
from fqi_battery.series.publication import SHIFT_COLUMNS
from fqi_battery.series.timeline import HOUR_S
from fqi_battery.series.window import AHEAD_HOURS
from fqi_battery.simulation.step import net_load_kw
from fqi_battery.sites.conditions import SIGNAL_KEYS
from fqi_battery.sites.plant import Plant, build_plant

WINDOW_STEPS, SHORTEST_WINDOW_HOURS = 28 * 24, 7 * 24
SHORTEST_EPISODE_HOURS = AHEAD_HOURS + 11
MOST_ROWS_HELD = 4_000_000
"""One pass over the episodes reads the windows of as many samples as fit in this."""
SIZE_SPREAD, PV_SPREAD = 0.3, 0.2
"""Each window's load and PV are scaled by a log-normal factor, and its PV by a second one."""
AUGMENTATIONS = 20
"""A sample holds a small dataset at most this many times, each at other scales."""
COLD_STARTS = 0.05
"""The share of windows that begin with no history, as a new installation does."""
LOWEST_CAP, CAP_SPREAD = 0.95, 0.7
"""Caps are drawn exponentially from this multiple of the lowest that could be held."""
_COLUMNS = (
    "timestamp",
    "load_kw",
    "pv_kw",
    *SIGNAL_KEYS,
    *FORECAST_COLUMNS,
    *SHIFT_COLUMNS.values(),
)


class Excerpt(NamedTuple):
    """The rows of a window, with history before them and `AHEAD_HOURS` after."""

    rows: Records
    history: int


class WindowSampler:
    """Window n comes from the next episode in turn, at a place that depends only on n."""

    def __init__(self, training: Training, features: FeatureSet, rows: int, samples: int) -> None:
        self._training, self._features, self._samples = training, features, samples
        self._held: dict[int, Excerpt] = {}
        self._hardware = lru_cache(maxsize=2000)(self._build_hardware)
        pool = training.pool
        per_hour = HOUR_S // pool.step_s
        shortest = SHORTEST_EPISODE_HOURS * per_hour
        members = [one for one in pool.members if one.shard.rows >= shortest]
        if not members:
            raise InputError(
                f"{pool}: no episode lasts {SHORTEST_EPISODE_HOURS} hours, the least that "
                "`value` learns from. Collect again with more --years."
            )
        rng = np.random.default_rng(training.options.seed)
        self._members = [members[index] for index in rng.permutation(len(members))]
        self._first_place = rng.random()
        self._steps = max(WINDOW_STEPS, SHORTEST_WINDOW_HOURS * per_hour)
        lengths = [min(self._steps, one.shard.rows - AHEAD_HOURS * per_hour) for one in members]
        self._per_sample = int(np.ceil(min(rows, AUGMENTATIONS * pool.rows) / np.mean(lengths)))
        self.rows = round(self._per_sample * np.mean(lengths))
        excerpt_rows = self._steps + ((DAYS + 1) * 24 + AHEAD_HOURS) * per_hour
        self._samples_per_pass = max(MOST_ROWS_HELD // (excerpt_rows * self._per_sample), 1)

    def draw(self, sample: int) -> list[HomeWindow]:
        first = sample * self._per_sample
        if first not in self._held:
            stop = min(sample + self._samples_per_pass, self._samples) * self._per_sample
            self._held = self._read(range(first, stop))
        numbers = range(first, first + self._per_sample)
        parts = in_order(delayed(self._windows)(numbers[part::8]) for part in range(8))
        return [window for part in parts for window in part]

    def _read(self, numbers: range) -> dict[int, Excerpt]:
        count = len(self._members)
        groups = [numbers[start::count] for start in range(min(count, len(numbers)))]
        tasks = (
            delayed(_read_excerpts)(self._member(group[0]), self._places(group), self._steps)
            for group in groups
        )
        found = zip(groups, read_in_order(tasks, self._training.cluster), strict=True)
        return {n: one for group, some in found for n, one in zip(group, some, strict=True)}

    def _member(self, number: int) -> Member:
        return self._members[number % len(self._members)]

    def _places(self, numbers: range) -> list[float]:
        """Multiples of the golden ratio fill the unit interval evenly."""
        return [(self._first_place + GOLDEN_RATIO * number) % 1 for number in numbers]

    def _build_hardware(self, capacity_kwh: float) -> tuple[Plant, WearPrices]:
        pool = self._training.pool
        plant = build_plant(pool.conditions.scenario, capacity_kwh, pool.step_s)
        return plant, wear_across(plant, pool.years, self._training.other_laws)

    def _windows(self, numbers: range) -> list[HomeWindow]:
        return [self._window(number) for number in numbers]

    def _window(self, number: int) -> HomeWindow:
        (dataset, shard), (rows, history) = self._member(number), self._held.pop(number)
        training = self._training
        rng = np.random.default_rng([training.options.seed, number])
        if rng.random() < COLD_STARTS:
            rows, history = rows[history:], 0
        columns = {name: rows[name].astype(float) for name in (rows.dtype.names or ())[1:]}
        rescale(columns, *rng.lognormal(0, (SIZE_SPREAD, PV_SPREAD)))
        drop_forecasts(columns, rows["timestamp"], rng)
        local_s = rows["timestamp"].copy()
        window = dataset.conditions.window(training.pool.step_s, local_s, columns, history)
        steps, (plant, wear) = np.arange(history, window.stop), self._hardware(shard.capacity_kwh)
        lookahead = Lookahead(
            window, plant, training.pool.years, training.forecaster, steps, wear=wear
        )
        if peak := dataset.conditions.scenario.tariff.peak:
            lookahead = replace(lookahead, cap=drawn_cap(lookahead, peak, rng))
        inputs = self._features.inputs(lookahead)
        weights = 1.0 - training.holdout.covers(shard.home, window.local_s[steps])
        return HomeWindow(inputs, weights, lookahead.costs, lookahead.exogenous)


def rescale(columns: Mapping[str, Floats], size: float, sun: float) -> None:
    """Multiply every power by `size` in place, and the PV by `sun` besides."""
    for name, values in columns.items():
        values *= size * sun if name.startswith("pv") else size if name.endswith("kw") else 1


def drawn_cap(lookahead: Lookahead, peak: Peak, rng: np.random.Generator) -> Cap:
    """A cap near the lowest that the past allowed. One that fitted the future would hide risk."""
    window, plant = lookahead.window, lookahead.plant
    past = slice(max(window.start, 3 * 24 * window.per_hour))
    net_kw = net_load_kw(window.load_kw[past], window.pv_kw[past], plant)
    lowest_kw = lowest_cap_kw(net_kw, window.pv_kw[past], plant, lookahead.costs.health)
    typical_kw = max(lowest_kw, float(window.load_kw[past].mean()) / 4)
    return import_cap(plant, peak, typical_kw * (LOWEST_CAP + rng.exponential(CAP_SPREAD)))


def _read_excerpts(member: Member, places: Sequence[float], steps: int) -> list[Excerpt]:
    dataset, shard = member
    per_hour = HOUR_S // dataset.manifest.step_s
    table, ahead = read_rows(dataset, shard, _COLUMNS), AHEAD_HOURS * per_hour
    steps = min(steps, shard.rows - ahead)
    excerpts = []
    for place in places:
        first = int(place * (shard.rows - ahead - steps + 1))
        start = max(first - (DAYS + 1) * 24 * per_hour, 0)
        excerpts.append(Excerpt(table[start : first + steps + ahead].copy(), first - start))
    return excerpts
