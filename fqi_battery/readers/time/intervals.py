"""Find the interval that each row covers, and resample to even steps, conserving energy."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from fqi_battery.readers.options import Mark
from fqi_battery.runtime.compiled import Floats
from fqi_battery.series.timeline import HOUR_S

LONGEST_HOLD_S = 2 * HOUR_S
"""An uneven series that is silent for longer has a gap."""
SHORTEST_RUN = 8
"""This many equal intervals in a row mean that the step has changed, not that rows are missing."""
UNEVEN_STEPS_S = (300, 900, 1800, 3600)
FINE_STEPS_S = (1, 2, 4, 10, 30, 60)


class Intervals(NamedTuple):
    start_s: Floats
    length_s: Floats
    steps_s: tuple[int, ...]
    """The even steps that the file has; none if it is uneven."""


def even_step(times_s: Floats, grain_s: int) -> int:
    """The seconds between the times, if that is a constant multiple of `grain_s`; otherwise 0."""
    step_s = times_s[1] - times_s[0] if len(times_s) > 1 else 0
    if not step_s > 0 or step_s % grain_s or times_s[0] % min(step_s, 300):
        return 0
    # In pieces, which stay in the processor's cache.
    pieces = (times_s[start : start + 65537] for start in range(0, len(times_s), 65536))
    return int(step_s) if all((np.diff(piece) == step_s).all() for piece in pieces) else 0


def snapped(times_s: Floats) -> Floats:
    """A logger's stamps wander by some seconds, and some exports end an hour at 59 minutes."""
    if len(times_s) < 3:
        return times_s
    apart = float(np.median(np.diff(times_s)))
    step_s = min((60, 120, 300, 600, 900, 1800, 3600), key=lambda step: abs(step - apart))
    grain_s = min(step_s, 900)
    even = np.round(times_s / grain_s) * grain_s
    near = np.abs(even - times_s) <= min(step_s / 5, 60)
    if abs(apart - step_s) > step_s / 10 or near.mean() < 0.9:
        return times_s
    moved = np.where(near, even, times_s)
    distinct = np.array_equal(np.diff(moved) > 0, np.diff(times_s) > 0)
    return moved if distinct else times_s


def intervals_of(times_s: Floats, mark: Mark, hold_s: float) -> Intervals:
    """The times must rise. An uneven reading lasts until the next one, but at most `hold_s`."""
    if len(times_s) == 1:
        return Intervals(times_s - HOUR_S * (mark == "end"), np.array([float(HOUR_S)]), (HOUR_S,))
    apart = np.diff(times_s)
    steps = _even_steps(apart)
    found: tuple[int, ...] = ()
    if steps is None:
        lengths, edge = np.where(apart > hold_s, np.median(apart), apart), 1.0
    else:
        lengths, edge = np.minimum(apart, steps), steps[0 if mark == "end" else -1]
        found = tuple(int(step) for step in pd.unique(steps))
    if mark == "end":
        lengths = np.append(edge, lengths)
        return Intervals(times_s - lengths, lengths, found)
    return Intervals(times_s, np.append(lengths, edge), found)


def _even_steps(apart: Floats) -> Floats | None:
    """The step in force at each distance, or None if the series is uneven."""
    distances, counts = np.unique(apart, return_counts=True)
    commonest = distances[counts.argmax()]
    if counts.max() < 0.3 * len(apart) or commonest != round(commonest):
        return None
    starts = np.flatnonzero(np.diff(apart, prepend=0))
    lengths = np.diff(starts, append=len(apart))
    is_step = (apart[starts] == commonest) | ((lengths >= SHORTEST_RUN) & (apart[starts] <= HOUR_S))
    known = pd.Series(np.where(np.repeat(is_step, lengths), apart, np.nan))
    steps = known.ffill().bfill().to_numpy()
    return steps if (apart % steps == 0).mean() > 0.9 and steps.min() >= 1 else None


def grid_step_s(intervals: Intervals, grain_s: int) -> int:
    if intervals.steps_s:
        return max(min(intervals.steps_s) // grain_s, 1) * grain_s
    usual_s = np.median(intervals.length_s)
    steps_s = UNEVEN_STEPS_S if grain_s > 1 else (*FINE_STEPS_S, *UNEVEN_STEPS_S)
    return next((step for step in steps_s if step >= 0.9 * usual_s), HOUR_S)


def on_steps(intervals: Intervals, values: Floats, start_s: int, step_s: int, rows: int) -> Floats:
    """Each step's mean over the part of it that has readings; NaN if there is no such part."""
    slots = (intervals.start_s - start_s) / step_s
    means = np.full(rows, np.nan)
    if (intervals.length_s == step_s).all() and (slots == np.round(slots)).all():
        means[slots.astype(int)] = values
        return means
    # Cut the intervals at the steps' edges, so that each piece lies in one step.
    end_s = intervals.start_s + intervals.length_s
    edges = np.unique(
        np.concatenate([intervals.start_s, end_s, start_s + step_s * np.arange(rows)])
    )
    middles, widths = (edges[:-1] + edges[1:]) / 2, np.diff(edges)
    source = np.maximum(np.searchsorted(intervals.start_s, middles, side="right") - 1, 0)
    inside = (middles > intervals.start_s[source]) & (middles < end_s[source])
    keep = inside & ~np.isnan(values[source])
    step, widths = ((middles[keep] - start_s) // step_s).astype(int), widths[keep]
    covered = np.bincount(step, widths, rows)
    sums = np.bincount(step, widths * values[source[keep]], rows)
    return np.divide(sums, covered, out=means, where=covered > 0)
