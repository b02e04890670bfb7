"""The two ways in which load and weather vary: with the season, and in random spells."""

from itertools import accumulate

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Hourly = NDArray[np.float64]
"""One value for each hour, over whole days."""


def winter(hours: pd.DatetimeIndex) -> Hourly:
    """A yearly cosine: 1 on 20 January, -1 half a year later."""
    return np.cos(2 * np.pi * (hours.day_of_year.to_numpy() - 20) / 365)


def spells(steps: int, rng: np.random.Generator, persistence: float) -> NDArray[np.float64]:
    """Standard normal noise whose correlation from one step to the next is `persistence`."""
    shocks = rng.standard_normal(steps)
    shocks[1:] *= np.sqrt(1 - persistence**2)
    return np.fromiter(accumulate(shocks.tolist(), lambda x, e: persistence * x + e), np.float64)


def daily_spells(hours: pd.DatetimeIndex, rng: np.random.Generator, persistence: float) -> Hourly:
    """Spells that take one step a day, at midnight."""
    return np.repeat(spells(len(hours) // 24, rng, persistence), 24)
