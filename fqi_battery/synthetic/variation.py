"""How load and weather vary: with the time of day or year, and at random."""

from itertools import accumulate

import numpy as np
import pandas as pd

from fqi_battery.runtime.compiled import Floats

Hourly = Floats
"""One value for each hour, over whole days."""


def winter(hours: pd.DatetimeIndex) -> Hourly:
    """A yearly cosine: 1 on 20 January, -1 half a year later."""
    return np.cos(2 * np.pi * (hours.day_of_year.to_numpy() - 20) / 365)


def bell(distance: Floats, width: float) -> Floats:
    """A Gaussian curve of height 1."""
    return np.exp(-0.5 * (distance / width) ** 2)


def ar1_noise(steps: int, rng: np.random.Generator, persistence: float) -> Floats:
    """Standard normal noise whose correlation from one step to the next is `persistence`."""
    shocks = rng.standard_normal(steps)
    shocks[1:] *= np.sqrt(1 - persistence**2)
    return np.fromiter(accumulate(shocks.tolist(), lambda x, e: persistence * x + e), np.float64)


def daily_noise(hours: pd.DatetimeIndex, rng: np.random.Generator, persistence: float) -> Hourly:
    """The same noise, taking one step a day, at midnight."""
    return np.repeat(ar1_noise(len(hours) // 24, rng, persistence), 24)


def make_ambient_c(hours: pd.DatetimeIndex, rng: np.random.Generator) -> Hourly:
    afternoon = np.cos(2 * np.pi * (hours.hour.to_numpy() - 15) / 24)
    return 16 - 9 * winter(hours) + 4 * afternoon + 2.5 * ar1_noise(len(hours), rng, 0.985)
