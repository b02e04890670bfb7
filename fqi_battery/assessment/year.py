"""The year that is scored, and the two folds that keep its weeks apart from those trained on."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fqi_battery.assessment.home import AssessedHome
from fqi_battery.runtime.compiled import Floats, Ints
from fqi_battery.runtime.errors import InputError
from fqi_battery.series.timeline import DAY_S, YEAR_S, Series, second_of_year
from fqi_battery.sites.site import Site, build_sites

FOLDS = (0, 1)
YEAR_DAYS, FEWEST_DAYS = YEAR_S // DAY_S, 21
LONG_BLOCKS_FROM_DAYS = 120
"""With this many days, folds alternate by fortnight, or by month under a peak charge."""
REUSE_DAYS = 21
"""If it can be helped, a day is not used again this soon, or it would be its own forecast."""
_SOLSTICE_S = 355 * DAY_S


@dataclass(frozen=True, eq=False)
class ScoredYear:
    site: Site
    """The last 365 days. If there are fewer, weeks of a like season stand in for the rest."""
    readings: Site
    """Every real row, of all years."""
    source: Ints
    """For each row of `site`, the row of `readings` that it is or that it copies."""
    held_out_in: Ints
    """For each row of `readings`, the fold that scores it, or -1 in an earlier year."""

    @classmethod
    def of(cls, home: AssessedHome) -> Self:
        """The sites' battery is a placeholder of 1 kWh."""
        time = home.conditions.scenario.time.model_copy(update={"repeat": False})
        once = replace(
            home.conditions, scenario=home.conditions.scenario.model_copy(update={"time": time})
        )
        (readings,) = build_sites([home.series], once, 1, [1.0])
        readings = replace(readings, conditions=home.conditions)
        series, per_day = readings.series, DAY_S // readings.series.step_s
        if (days := len(series) // per_day) < FEWEST_DAYS:
            raise InputError(
                f"{series.origin} has {days} days of readings, too few to judge a battery by. "
                f"Give at least {FEWEST_DAYS}, and a year if you can."
            )
        first = max(days - YEAR_DAYS, 0) * per_day
        site = readings.excerpt(first, days * per_day)
        held_out_in = np.full(len(series), -1)
        held_out_in[first : days * per_day] = _blocks(site) % len(FOLDS)
        source = (per_day * _source_days(site.series)[:, None] + np.arange(per_day)).ravel()
        return cls(_filled(site, source), readings, first + source, held_out_in)

    @property
    def fold(self) -> Ints:
        """For each row of `site`, the fold that scores it."""
        return self.held_out_in[self.source]

    @property
    def is_real(self) -> Ints:
        return self.source == self.source[0] + np.arange(len(self.source))

    @property
    def period(self) -> Ints:
        """For each row, the week of the readings that it comes from; the month if peaks count."""
        if _is_by_month(self.readings):
            return _months(self.readings.series)[self.source]
        return (self.source - self.source[0]) * self.site.series.step_s // (7 * DAY_S)

    @property
    def season_gap(self) -> float:
        """The mean distance in `season` from a row to the one it copies. A whole year has 0."""
        copied_s = self.readings.series.local_s[self.source]
        return float(np.abs(season(self.site.series.local_s) - season(copied_s)).mean())

    def training_site(self, fold: int) -> Site:
        """The readings that this fold does not score, joined up. It has nothing of the others."""
        series = self.readings.series.picked(np.flatnonzero(self.held_out_in != fold))
        return replace(self.readings, series=series, steps=len(series), history=None)


def season(local_s: Ints) -> Floats:
    """From 1 at the December solstice to -1 in June. Days with equal values have the same sun."""
    return np.cos(2 * np.pi * (second_of_year(local_s) - _SOLSTICE_S) / YEAR_S)


def _is_long(site: Site) -> bool:
    return len(site.series) * site.series.step_s >= LONG_BLOCKS_FROM_DAYS * DAY_S


def _is_by_month(site: Site) -> bool:
    return site.conditions.scenario.tariff.peak is not None and _is_long(site)


def _months(series: Series) -> Ints:
    return series.local_s.astype("M8[s]").astype("M8[M]").astype(np.int64)


def _blocks(site: Site) -> Ints:
    if _is_by_month(site):
        return _months(site.series)
    days = np.arange(len(site.series)) * site.series.step_s // DAY_S
    return days // (14 if _is_long(site) else 7)


def _source_days(series: Series) -> Ints:
    """For each day of the year, itself or a day with the same weekday and the most similar sun."""
    days = len(series) * series.step_s // DAY_S
    seasons = season(series.local_s[0] + DAY_S * np.arange(YEAR_DAYS))
    source = np.arange(YEAR_DAYS)
    for first in range(days, YEAR_DAYS, 7):
        wanted = np.arange(first, min(first + 7, YEAR_DAYS))
        choices = np.arange(first % 7, days - len(wanted) + 1, 7)[:, None] + (wanted - first)
        # The year repeats, so its first days follow its last.
        following = source[: max(wanted[-1] + REUSE_DAYS - YEAR_DAYS, 0)]
        nearby = np.append(source[max(first - REUSE_DAYS, 0) : first], following)
        gaps = np.abs(seasons[choices] - seasons[wanted]).mean(axis=1)
        source[wanted] = choices[np.lexsort([gaps, np.isin(choices, nearby).sum(axis=1)])[0]]
    return source


def _filled(site: Site, source: Ints) -> Site:
    """The filled days have their own date's prices if the tariff gives them, or else copies."""
    series, real = site.series, len(site.series)
    if len(source) == real:
        return site
    columns = {name: values[source] for name, values in series.columns.items()}
    offset_s = None if series.offset_s is None else series.offset_s[source]
    filled = replace(series, offset_s=offset_s, columns=columns)
    for name in site.conditions.keys:
        own = site.conditions.values(name, filled)[real:]
        if np.isfinite(own).all():
            columns[name][real:] = own
    return replace(site, series=filled, steps=len(filled))
