"""Cumulative energy counters."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from fqi_battery.readers import vocabulary
from fqi_battery.readers.channel import Channel, Column
from fqi_battery.readers.options import Mark
from fqi_battery.runtime.compiled import Floats, Ints, Records
from fqi_battery.series.timeline import HOUR_S

RESET_FALL = 0.1
"""A counter that falls by more than this share was reset. Home Assistant uses the same limit."""
_SAMPLE = 2000


def looks_like_counter(label: str, values: Floats) -> bool:
    """Energy per interval falls about as often as it rises. A counter only falls to restart."""
    known = values[~np.isnan(values)]
    known = known[~dropouts(known)]
    changes = np.diff(known)
    rises, falls = changes > 0, changes < 0
    restarts = falls & (known[1:] <= 0.2 * known[:-1])
    if (falls & ~restarts).sum() > 0.03 * rises.sum() or restarts.sum() > rises.sum() / 4:
        return False
    high_above_its_steps = rises.any() and np.median(known) > 20 * np.median(changes[rises])
    return bool(
        rises.sum() >= 8
        or high_above_its_steps
        or vocabulary.COUNTER.search(vocabulary.plain(label))
    )


def dropouts(readings: Floats) -> Records:
    """Mark the readings that fall and then return to where the counter was, or above."""
    dropped, changes = _placeholders(readings), np.diff(readings)
    usual = np.median(changes[changes > 0]) if (changes > 0).any() else 0.0
    steep = (readings[1:] < (1 - RESET_FALL) * readings[:-1]) & (readings[:-1] > 20 * usual)
    for fall in np.flatnonzero(steep) + 1:
        low = readings[fall : fall + 1000] == readings[fall]
        back = fall + int(low.argmin())
        if readings[back] >= readings[fall - 1]:
            dropped[fall:back] = True
    return dropped


def _placeholders(readings: Floats) -> Records:
    """The zeros of a counter that otherwise stands far above what it gains in a step."""
    real = readings[readings > 0]
    rises = np.diff(real)[np.diff(real) > 0]
    is_high = len(rises) > 2 and real.min() > 20 * np.quantile(rises, 0.95)
    return (readings == 0) & is_high


def increments(readings: Floats) -> tuple[Floats, int]:
    """The energy between readings, and the number of resets. It is NaN across a change of meter."""
    resets = readings[1:] < (1 - RESET_FALL) * readings[:-1]
    starts = np.flatnonzero(resets) + 1
    rising = np.concatenate([np.maximum.accumulate(part) for part in np.split(readings, starts)])
    energy = np.diff(rising)
    plausible = 3 * energy[~resets].max(initial=0)
    energy[resets] = np.where(readings[starts] <= plausible, readings[starts], np.nan)
    return energy, len(starts)


def with_counters_evidence(columns: list[Column]) -> list[Column]:
    """What a counter shows about the columns beside it, whether or not it is used itself.

    A row in which all is 0, the counter too, is no reading. A column that repeats the counter's
    rise since the row before shows that stamps mark the end.
    """
    settled = {}
    for stamps in dict.fromkeys(column.stamps for column in columns):
        its = [column for column in columns if column.stamps is stamps]
        if len(its) < 2:
            continue
        order = np.argsort(stamps.wall_s - np.nan_to_num(stamps.offset_s), kind="stable")
        counting = [c for c in its if looks_like_counter("", c.values[order[:_SAMPLE]])]
        if not (rising := [column.values[order] for column in counting]):
            continue
        blank = np.zeros(len(order), bool)
        blank[order] = np.any([_placeholders(values) for values in rising], axis=0)
        blank &= ~np.any([np.nan_to_num(column.values) for column in its], axis=0)
        marked = replace(stamps, mark=stamps.mark or _mark_shown(rising, its, order[:_SAMPLE]))
        for one in its:
            settled[one] = replace(one, stamps=marked, values=np.where(blank, np.nan, one.values))
        # Where registers take turns, the one that is empty stands still.
        sparse = [one for one in counting if np.isnan(one.values).mean() > 0.2]
        present = np.sum([~np.isnan(one.values) for one in sparse], axis=0)
        for one in sparse if np.mean(present == 1) > 0.9 else ():
            held = pd.Series(settled[one].values[order]).ffill().to_numpy()
            settled[one].values[order] = np.where(present[order] > 0, held, np.nan)
    return [settled.get(column, column) for column in columns]


def _mark_shown(rising: list[Floats], columns: list[Column], rows: Ints) -> Mark | None:
    for counter, column in product(rising[:20], columns):
        readings, values = counter[: len(rows)], column.values[rows]
        rises = np.diff(np.where(readings > 0, readings, np.nan))
        at_end, at_start = _misfit(rises, values[1:]), _misfit(rises, values[:-1])
        if min(at_end, at_start) < min(0.05, max(at_end, at_start) / 3):
            return "end" if at_end < at_start else "start"
    return None


def _misfit(rises: Floats, values: Floats) -> float:
    """The share of the rises that the values, in whatever unit, do not account for."""
    both = (rises >= 0) & (values >= 0)
    if np.count_nonzero(rises[both] * values[both]) < 8:
        return 1.0
    return float(np.abs(rises[both] / rises[both].sum() - values[both] / values[both].sum()).sum())


def with_statistics_at_their_end(channel: Channel) -> Channel:
    """Home Assistant puts hourly statistics before its states, stamped with the hour's start.

    A counter's statistic is its value at the hour's end. Those that reach past the first state
    are left out. A lone row on the hour is the state at the start of the download.
    """
    times_s = channel.stamps.wall_s - np.nan_to_num(channel.stamps.offset_s)
    is_state = (times_s % HOUR_S > 0) & ~np.isnan(channel.values)
    first_state_s = times_s[is_state].min(initial=np.inf)
    hourly = times_s < first_state_s
    if hourly.sum() < 2:
        return channel
    keep = ~hourly | (times_s + HOUR_S < first_state_s)
    stamps = replace(channel.stamps, wall_s=channel.stamps.wall_s + HOUR_S * hourly)
    return replace(channel, stamps=stamps.take(keep), values=channel.values[keep])
