"""Finding and filling gaps, which are NaN."""

import numpy as np
import pandas as pd

from fqi_battery.runtime.compiled import Floats, Ints, Records


def runs(flags: Records) -> Ints:
    """A row (start, stop) for each run of true values."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def within(spans: Ints, length: int) -> Records:
    """The inverse of `runs`."""
    edges = np.concatenate([[0], spans.ravel(), [length]])
    return np.repeat(np.arange(len(edges) - 1) % 2 == 1, np.diff(edges))


def by_day(values: Floats, per_day: int) -> pd.DataFrame:
    """A row for each day."""
    return pd.DataFrame(np.append(values, [np.nan] * (-len(values) % per_day)).reshape(-1, per_day))


def interpolated(values: Floats) -> Floats:
    known = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), known, values[known])


def from_nearby_days(values: Floats, per_day: int) -> Floats:
    """Fill from the same time of an earlier day, else of a later one, else by interpolation."""
    if not np.isnan(values).any():
        return values
    return interpolated(by_day(values, per_day).ffill().bfill().to_numpy().ravel()[: len(values)])
