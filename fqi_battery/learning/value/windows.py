"""The `value` learner's sample: stretches of two weeks, spread over episodes and seasons."""

from typing import NamedTuple

import numpy as np
from joblib import delayed

from fqi_battery.dataset.pool import Member, Pool
from fqi_battery.dataset.read import plant_of, read_rows
from fqi_battery.forecasting.protocol import Forecaster
from fqi_battery.learning.value.features import features, matrix, plans
from fqi_battery.policies.planning.backup import recurse
from fqi_battery.policies.planning.lookahead import Lookahead, copy_rows
from fqi_battery.policies.planning.stage_cost import StageCost
from fqi_battery.runtime.compiled import Floats, kernel
from fqi_battery.runtime.errors import InputError
from fqi_battery.runtime.parallel import in_order
from fqi_battery.runtime.progress import Progress
from fqi_battery.series.timeline import HOUR_S
from fqi_battery.series.window import AHEAD_HOURS, MEMORY_DAYS, Window
from fqi_battery.sites.conditions import SIGNAL_KEYS
from fqi_battery.sites.homes import FORECAST_COLUMNS

WINDOW_HOURS = 14 * 24
SHORTEST_HOURS = AHEAD_HOURS + 11
_COLUMNS = ("load_kw", "pv_kw", *SIGNAL_KEYS, *FORECAST_COLUMNS)
_GOLDEN_RATIO = (5**0.5 - 1) / 2


class TrainingWindow(NamedTuple):
    """Rows an hour apart, so that each row's x' is the next row's x."""

    costs: StageCost
    exogenous: Floats
    """Of every step from the first row to the last."""
    x: Floats
    plans: Floats
    feature_names: tuple[str, ...]

    def targets(self, slopes: Floats) -> Floats:
        return _bellman_targets(self.costs, self.exogenous, slopes)


def sample_windows(
    pool: Pool, forecaster: Forecaster, rows: int, seed: int, progress: Progress
) -> list[TrainingWindow]:
    per_hour = HOUR_S // pool.step_s
    members = [one for one in pool.members if one.shard.rows >= SHORTEST_HOURS * per_hour]
    if not members:
        raise InputError(
            f"{pool}: no episode lasts {SHORTEST_HOURS} hours, the least that "
            "`value` learns from. Collect again with more --years."
        )
    hours = sum(shard.rows for _, shard in members) // per_hour
    count = -(-min(rows, hours) // min(WINDOW_HOURS, hours // len(members)))
    rng = np.random.default_rng(seed)
    # Multiples of the golden ratio fill the unit interval evenly.
    places = (rng.random() + _GOLDEN_RATIO * np.arange(count)) % 1
    chosen = [members[index] for index in rng.permutation(len(members))[:count]]
    parts = np.array_split(places, len(chosen))

    windows: list[TrainingWindow] = []
    for found in in_order(
        delayed(_windows_of)(member, pool.years, forecaster, part)
        for member, part in zip(chosen, parts, strict=True)
    ):
        windows += found
        progress("Planning", len(windows), count)
    return windows


def _windows_of(
    member: Member, years: float, forecaster: Forecaster, places: Floats
) -> list[TrainingWindow]:
    dataset, shard = member
    manifest, known = dataset.manifest, dataset.conditions.known
    per_hour = HOUR_S // manifest.step_s
    table = read_rows(dataset, shard, ("timestamp", *_COLUMNS))
    decisions = shard.rows - AHEAD_HOURS * per_hour
    length = min(WINDOW_HOURS, decisions // per_hour - 1) * per_hour + 1
    names = [name for name in _COLUMNS if name in (table.dtype.names or ())]
    windows = []
    for first in (places * (decisions - length + 1)).astype(int):
        start = max(first - MEMORY_DAYS * 24 * per_hour, 0)
        part = table[start : first + length + AHEAD_HOURS * per_hour]
        window = Window(
            manifest.step_s,
            part["timestamp"].copy(),
            buy_known=known("buy"),
            sell_known=known("sell"),
            **{name: part[name].astype(float) for name in names},
        )
        steps = np.arange(first - start, window.stop)
        lookahead = Lookahead(window, plant_of(dataset, shard), years, forecaster, steps)
        columns = features(lookahead)
        x, planned = (rows[::per_hour].copy() for rows in (matrix(columns), plans(lookahead)))
        windows.append(
            TrainingWindow(lookahead.costs, lookahead.exogenous, x, planned, tuple(columns))
        )
    return windows


@kernel
def _bellman_targets(costs: StageCost, exogenous: Floats, slopes: Floats) -> Floats:
    """Each row's slopes, backed up through the logged hour from the next row's.

    The last row has no successor, and keeps its own.
    """
    per_hour = (len(exogenous) - 1) // (len(slopes) - 1)
    targets, hour = slopes.copy(), np.empty((per_hour + 1, slopes.shape[1]), np.float32)
    for row in range(len(slopes) - 1):
        copy_rows(slopes[row + 1 : row + 2], hour[-1:])
        recurse(costs, exogenous[row * per_hour : (row + 1) * per_hour + 1], hour)
        copy_rows(hour[:1], targets[row : row + 1])
    return targets
