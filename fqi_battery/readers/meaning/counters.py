"""Cumulative energy counters."""

import numpy as np

from fqi_battery.readers import vocabulary
from fqi_battery.runtime.compiled import Floats, Records

RESET_FALL = 0.1
"""A counter that falls by more than this share was reset. Home Assistant uses the same limit."""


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
    dropped = np.zeros(len(readings), bool)
    changes = np.diff(readings)
    usual = np.median(changes[changes > 0]) if (changes > 0).any() else 0.0
    steep = (readings[1:] < (1 - RESET_FALL) * readings[:-1]) & (readings[:-1] > 20 * usual)
    for fall in np.flatnonzero(steep) + 1:
        low = readings[fall : fall + 1000] == readings[fall]
        back = fall + int(low.argmin())
        if readings[back] >= readings[fall - 1]:
            dropped[fall:back] = True
    return dropped


def increments(readings: Floats) -> tuple[Floats, int]:
    """The energy between readings, and the number of resets. It is NaN across a change of meter."""
    resets = readings[1:] < (1 - RESET_FALL) * readings[:-1]
    starts = np.flatnonzero(resets) + 1
    rising = np.concatenate([np.maximum.accumulate(part) for part in np.split(readings, starts)])
    energy = np.diff(rising)
    plausible = 3 * energy[~resets].max(initial=0)
    energy[resets] = np.where(readings[starts] <= plausible, readings[starts], np.nan)
    return energy, len(starts)
