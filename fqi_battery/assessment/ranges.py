"""How far the figures could be off: by the ageing law, the weeks, the seasons and the prices."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from fqi_battery.assessment.lifetime import Life, Lifetime
from fqi_battery.assessment.results import Range, Source, Span
from fqi_battery.assessment.year import ScoredYear
from fqi_battery.evaluation.finance import HIGHEST_RATE, Appraisal, Terms, appraise
from fqi_battery.evaluation.intervals import resample_means
from fqi_battery.runtime.compiled import Floats
from fqi_battery.scenario.settings import Scenario
from fqi_battery.scenario.signals import PriceSource

TAIL, DRAWS = 0.05, 400
"""This share of the draws is cut from each end of a range."""
PRICE_DRIFT = 0.02
"""Prices may change by this much more, or less, each year than the terms say."""
MARKET_SPREAD = 0.25
"""Under prices from a series, other years may save this share more or less."""
MISSING_SPREAD, GAP_SPREAD = 0.25, 0.6
"""The saving may be off by these shares of the missing part of the year and of its `season_gap`."""


class Case(NamedTuple):
    """One way in which things could turn out."""

    life: Life
    extra_saving: float = 0.0
    """Added to each year's."""
    price_level: float = 1.0
    price_drift: float = 0.0


def ranges(
    cost: float, lifetime: Lifetime, year: ScoredYear, terms: Terms
) -> tuple[Range, dict[Source, Range]]:
    """Return the range from all sources together, and from each alone."""

    def appraised(case: Case) -> Appraisal:
        change = np.clip(terms.price_change + case.price_drift, -HIGHEST_RATE, HIGHEST_RATE)
        savings = case.price_level * (case.life.savings + case.extra_saving)
        return appraise(cost, savings, case.life.years, replace(terms, price_change=float(change)))

    own, lives = lifetime.own, list(lifetime.by_law.values())
    weeks, seasons = _week_errors(lifetime, year), season_error(lifetime.step_savings, year)
    level = MARKET_SPREAD * has_market_prices(year.site.conditions.scenario)
    ends: dict[Source, list[Case]] = {
        "ageing": [Case(life) for life in lives if len(lives) > 1],
        "weeks": [Case(own, error) for error in np.quantile(weeks, [TAIL, 1 - TAIL])],
        "seasons": [Case(own, sign * seasons) for sign in (-1, 1) if year.season_gap],
        "prices": [Case(own, 0.0, 1 + sign * level, sign * PRICE_DRIFT) for sign in (-1, 1)],
    }
    alone = {source: list(map(appraised, cases)) for source, cases in ends.items() if cases}
    of_seasons, of_prices = np.random.default_rng(0).standard_normal((2, DRAWS)) / -ndtri(TAIL)
    draws = [
        Case(lives[n % len(lives)], weeks[n] + seasons * x, 1 + level * y, PRICE_DRIFT * y)
        for n, (x, y) in enumerate(zip(of_seasons, of_prices, strict=True))
    ]
    central = _figures([appraised(Case(own))])
    likely = np.quantile(_figures(map(appraised, draws)), [TAIL, 1 - TAIL], 0, method="nearest")
    parts = {source: np.vstack([central, _figures(some)]) for source, some in alone.items()}
    return _spanning(np.vstack([likely, *parts.values()])), {
        source: _spanning(figures) for source, figures in parts.items()
    }


def has_market_prices(scenario: Scenario) -> bool:
    return any(isinstance(x, PriceSource) for x in (scenario.tariff.buy, scenario.tariff.sell))


def season_error(step_savings: Floats, year: ScoredYear) -> float:
    """How far a year's saving could be from that of the weeks which stand in for missing ones."""
    share = MISSING_SPREAD * (1 - year.is_real.mean()) + GAP_SPREAD * year.season_gap
    return float(share * np.abs(_by_period(step_savings, year)).sum())


def _week_errors(lifetime: Lifetime, year: ScoredYear) -> Floats:
    """Draws of the error in a year's saving. A week is drawn together with all its copies."""
    savings = lifetime.step_savings
    totals = np.column_stack([_by_period(savings, year), _by_period(np.ones(len(savings)), year)])
    saved, steps = resample_means(totals)[:DRAWS].T
    return saved / steps * len(savings) - savings.sum()


def _by_period(amounts: Floats, year: ScoredYear) -> Floats:
    return np.bincount(np.unique(year.period, return_inverse=True)[1], amounts).astype(float)


def _figures(appraisals: Iterable[Appraisal]) -> Floats:
    """A row of the fields of `Range` for each. A payback that never comes sorts last."""
    rows = np.array([[getattr(one, name) for name in Range._fields] for one in appraisals])
    return np.where(np.isnan(rows), np.inf, rows)


def _spanning(figures: Floats) -> Range:
    ends = np.column_stack([figures.min(axis=0), figures.max(axis=0)])
    return Range(*(Span(*pair) for pair in np.where(np.isinf(ends), np.nan, ends).tolist()))
