"""What a column's numbers show, whatever its name. Columns are compared hour by hour."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from fqi_battery.readers.channel import Column
from fqi_battery.readers.meaning.counters import looks_like_counter
from fqi_battery.readers.vocabulary import Unit, unit_in
from fqi_battery.runtime.compiled import Floats, Ints
from fqi_battery.series.timeline import HOUR_S, offsets_in

FEWEST_HOURS = 6
UNITS = [unit for unit in map(unit_in, ("kWh", "kW", "Wh", "W")) if unit]


def hourly(times_s: Floats | Ints, values: Floats) -> pd.Series:
    """The mean in each hour that has a reading, by hours since 1970."""
    return pd.Series(values).groupby(times_s // HOUR_S).mean().dropna()


class Day(NamedTuple):
    """The mean of five hours, from 23:00, 10:00 and 17:00, over the mean of all hours."""

    night: float
    noon: float
    evening: float


@dataclass(eq=False)
class Trace:
    """A column, and the quantity and unit that it is taken to have so far."""

    column: Column
    role: str | None
    unit: Unit | None
    timezone: str | None
    is_stated: bool = False
    """Whether the user, or a clean name, gives the role."""
    doubts: list[str] = field(default_factory=list)
    """What was inferred. They become warnings if the column is used."""

    @cached_property
    def known(self) -> pd.Series:
        """The readings by their clock times, in order."""
        values = pd.Series(self.column.values, self.column.stamps.wall_s)
        return values.dropna().sort_index(kind="stable")

    @property
    def varies(self) -> bool:
        return bool(self.known.min() < self.known.max())

    @cached_property
    def counts(self) -> bool:
        is_power = self.unit and self.unit.kind == "power"
        return not is_power and self.varies and looks_like_counter("", self.known.to_numpy())

    @cached_property
    def step_s(self) -> float:
        apart = np.diff(self.known.index.unique())
        return float(np.median(apart)) if len(apart) else HOUR_S

    @cached_property
    def hours(self) -> pd.Series:
        return self.by_hour(0)

    @cached_property
    def hours_ending(self) -> pd.Series:
        return self.by_hour(1)

    def by_hour(self, back_s: int) -> pd.Series:
        """The mean reading, or a counter's rise. A second back, stamps mark their steps' ends."""
        times_s, values = self.known.index.to_numpy(), self.known.to_numpy()
        if not self.counts:
            return hourly(times_s - back_s, values)
        # A counter that comes back from 0 has not risen.
        rises = np.diff(values, prepend=values[0])
        rises[(rises < 0) | (rises > 1000 * np.median(rises[rises > 0]))] = 0
        edges = np.arange(np.ceil(times_s[0] / HOUR_S), times_s[-1] // HOUR_S + 1)
        return pd.Series(np.diff(np.interp(edges * HOUR_S, times_s, rises.cumsum())), edges[:-1])

    def to_kw(self, unit: Unit) -> float:
        is_per_step = unit.kind == "energy" and not self.counts
        return unit.factor * (HOUR_S / self.step_s if is_per_step else 1)

    @property
    def units(self) -> list[Unit]:
        """Those that it may be in."""
        return [self.unit] if self.unit else UNITS[:: 2 if self.counts else 1]

    @cached_property
    def day(self) -> Day:
        """NaN for less than a day, and for stamps in UTC if the home's zone is unknown."""
        stamps, hours = self.column.stamps, self.hours.abs()
        is_utc = stamps.zone == "UTC" or not stamps.offset_s.any()
        at = hours.index.to_numpy(np.int64)
        if not hours.any() or np.ptp(at) < 22 or (is_utc and not self.timezone):
            return Day(np.nan, np.nan, np.nan)
        if is_utc and self.timezone:
            at = at + offsets_in(self.timezone, at * HOUR_S) // HOUR_S
        # An inverter may write nothing in the dark.
        means = np.bincount(at % 24, hours, 24) / np.maximum(np.bincount(at % 24, None, 24), 1)
        return Day(*(np.roll(means, -first)[:5].mean() / means.mean() for first in (23, 10, 17)))

    @property
    def is_sunny(self) -> bool:
        return self.day.night < 0.02 and self.day.noon > 1.5

    @property
    def is_lit_at_night(self) -> bool:
        """More than the midnight sun can explain."""
        return self.day.night > 0.3

    @property
    def is_like_a_load(self) -> bool:
        """Never dark, and highest in the evening. PV on a wrong clock is dark at some time."""
        night, noon, evening = self.day
        return (
            len(self.hours) > 60 and 0.2 < night < 0.75 and evening > 1.3 and 0.2 < noon < evening
        )


def total(traces: list[Trace], unit: Unit | None = None, back_s: int = 0) -> pd.Series:
    """Their hourly sum: in kW, if they have a unit or one is given."""
    parts = [
        (one.hours_ending if back_s else one.hours)
        * (one.to_kw(its) if (its := one.unit or unit) else 1)
        for one in traces
    ]
    if len(parts) == 1:
        return parts[0].fillna(0.0)
    return pd.concat(parts, axis=1).sum(axis=1) if parts else pd.Series([], dtype=float)


def misfit(one: pd.Series, other: pd.Series) -> float:
    """Their difference as a share of their size. NaN if they have too little in common."""
    a, b = (part.to_numpy() for part in one.align(other, join="inner"))
    size = max(np.nansum(np.abs(a)), np.nansum(np.abs(b)))
    return np.nansum(np.abs(a - b)) / size if size and len(a) >= FEWEST_HOURS else np.nan


def units_if_same(one: list[Trace], other: list[Trace]) -> list[Unit]:
    """The units of `one` in which its sum is the same reading as that of `other`."""
    a, b = one[0], other[0]
    # Counters tick and samples miss a little, but two roofs must not pass for one.
    tolerance = 0.15 if a.counts != b.counts else 0.03 if len(one) != len(other) else 0.005
    theirs = [(back_s, total(other, its, back_s)) for its in b.units for back_s in (0, 1)]
    ours = {unit: [total(one, unit, back_s) for back_s in (0, 1)] for unit in a.units}
    return [
        unit
        for unit, sums in ours.items()
        if any(misfit(sums[back_s], its) < tolerance for back_s, its in theirs)
    ]


def gives_way(one: pd.Series, other: pd.Series) -> bool | None:
    """Whether `one` stops while `other` is high, as a meter's other direction does, if known."""
    one, other = one.abs().align(other.abs(), join="inner")
    high = other > other.quantile(0.98) / 2
    if len(one) < 20 or not high.any() or not one.any():
        return None
    return bool(one[high].median() < 0.03 * one.mean())


def follows_from(one: Trace, others: list[Trace]) -> bool:
    """Whether it is a copy, a counter, a sum or a difference of the others, in any unit."""
    if any(units_if_same([one], [other]) for other in others):
        return True
    table = pd.concat([t.hours for t in (one, *others)], axis=1).loc[one.hours.index].fillna(0)
    own, rest = table.iloc[:, 0], table.to_numpy()[:, 1:]
    weights = np.linalg.lstsq(rest, own.to_numpy())[0]
    # A mere multiple may be a second roof.
    is_mix = (np.abs(weights * rest.mean(axis=0)) > 0.01 * own.abs().mean()).sum() > 1
    fitted = pd.Series(rest @ weights, own.index)
    return bool(is_mix and len(own) > 3 * len(others) and misfit(own, fitted) < 0.01)
