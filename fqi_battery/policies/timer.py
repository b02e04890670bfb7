"""The timer that people set on their inverter for a tariff with cheap and dear hours."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field

from fqi_battery.policies.rules import Rule, Timetable, follow_timetable
from fqi_battery.runtime.compiled import Floats, Ints
from fqi_battery.series.publication import Publication
from fqi_battery.series.timeline import DAY_S
from fqi_battery.series.window import MEMORY_DAYS
from fqi_battery.simulation.episode import Episode
from fqi_battery.simulation.peak_charge import PeakRates
from fqi_battery.sites.site import Site

ROUNDING = 1e-9
"""Prices that differ by less than this are the same."""
_Optional = Annotated[float, Field(exclude_if=lambda value: not value)]


class DailyPrices(NamedTuple):
    """The buying price of each row of a site's series, set against those of its market day."""

    day: Ints
    spread: Floats
    """The day's highest price less its lowest."""
    position: Floats
    """From 0 at the day's lowest price to 1 at its highest."""

    @classmethod
    def of(cls, site: Site) -> Self:
        """Real-time prices are not known in advance, so those of the day before stand in."""
        series, prices = site.series, site.series["buy"]
        if site.conditions.known("buy") == "real-time":
            first_day = np.full(DAY_S // series.step_s, prices[0])
            prices = np.concatenate([first_day, prices])[: len(series)]
        known = site.conditions.publication("buy", series.local_s, series.columns)
        dates = (known.clock_s if isinstance(known, Publication) else series.local_s) // DAY_S
        begins = np.append(True, dates[1:] != dates[:-1])
        day, firsts = np.cumsum(begins) - 1, np.flatnonzero(begins)
        lowest = np.minimum.reduceat(prices, firsts)[day]
        spread = np.maximum.reduceat(prices, firsts)[day] - lowest
        return cls(day, spread, (prices - lowest) / np.maximum(spread, ROUNDING))


@dataclass(frozen=True)
class TimerRule(Rule):
    """Charge from the grid to `level` in the cheap hours, and keep `reserve` for the dear ones.

    Otherwise it acts as the plain rule. It does so all day if the battery may not charge from the
    grid, or if the day's prices differ by no more than `min_spread`.
    """

    level: float = 0.0
    reserve: float = 0.0
    cheap_up_to: float = 0.0
    dear_from: float = 1.0
    """This and `cheap_up_to` are positions in the day's range of prices, from 0 to 1."""
    min_spread: float = 0.0
    peak_share: _Optional = 0.0
    """Under a peak charge, imports are capped at this share of the recent peak; 0 is for no cap."""
    peak_reserve: _Optional = 0.0

    @property
    def is_set(self) -> bool:
        return bool(self.level or self.reserve)

    def is_in_range(self) -> bool:
        shares = self.level, self.reserve, self.cheap_up_to, self.dear_from, self.peak_reserve
        is_positive = self.min_spread >= 0 and self.peak_share >= 0
        return super().is_in_range() and all(0 <= x <= 1 for x in shares) and is_positive

    def play(self, site: Site, episode: Episode) -> None:
        if self._shaves(site) or (self.is_set and site.plant.grid.charge_from_grid):
            follow_timetable(episode, self._timetable(site))
        else:
            super().play(site, episode)

    def _shaves(self, site: Site) -> bool:
        return bool(self.peak_share and site.conditions.scenario.tariff.peak)

    def _timetable(self, site: Site) -> Timetable:
        day, spread, position = DailyPrices.of(site)
        runs = (spread > self.min_spread + ROUNDING) & site.plant.grid.charge_from_grid
        cheap = runs & (position <= self.cheap_up_to + ROUNDING)
        dear = runs & ~cheap & (position >= self.dear_from - ROUNDING)
        ends_day = np.append(day[1:] != day[:-1], True)
        holds = ~dear & dear[_next(cheap | dear | ends_day)]
        floors = np.where(cheap, max(self.level, self.reserve), holds * self.reserve)
        so_far = np.cumsum(cheap)
        steps_left = cheap * (so_far[_next(dear | ends_day)] - so_far + 1)
        caps_kw, kept = np.full(len(floors), np.inf), 0.0
        if self._shaves(site):
            caps_kw, kept = peak_caps_kw(site, self.peak_share), float(self.peak_reserve)
        floors = np.maximum(floors, max(float(self.floor), kept))
        level, rest_kw = float(self.level), float(self.rest_below_kw)
        return Timetable(floors, self.ceilings(site), level, steps_left, rest_kw, caps_kw, kept)


def peak_caps_kw(site: Site, share: float) -> Floats:
    """A share of the highest net load since four weeks before the month, raised to a tier."""
    whole = site.series_with_history()
    net_kw, per_day = np.maximum(whole["load_kw"] - whole["pv_kw"], 0.0), DAY_S // whole.step_s
    months = whole.local_s.astype("M8[s]").astype("M8[M]")
    firsts = np.flatnonzero(np.append(True, months[1:] != months[:-1]))
    caps_kw = np.empty(len(net_kw))
    for first, stop in pairwise([*firsts, len(net_kw)]):
        highest_kw = np.maximum.accumulate(net_kw[max(first - MEMORY_DAYS * per_day, 0) : stop])
        caps_kw[first:stop] = share * highest_kw[first - stop :]
    rates = PeakRates.of(site.conditions.scenario.tariff.peak)
    if not rates.per_kw:
        limits_kw = np.append(rates.up_to_kw[:-1], np.inf)
        caps_kw = limits_kw[np.searchsorted(limits_kw, caps_kw)]
    return caps_kw[-len(site.series) :]


def has_use_for_timer(site: Site) -> bool:
    return site.plant.grid.charge_from_grid and DailyPrices.of(site).spread.max() > ROUNDING


def _next(marked: Ints) -> Ints:
    """For each row, the first marked row from it on. The last row must be marked."""
    return np.flatnonzero(marked)[np.cumsum(marked) - marked]
