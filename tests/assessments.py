"""Assessments with chosen savings, so that each kind of answer can be had without training."""

from functools import cache
from pathlib import Path

import numpy as np

from fqi_battery.assessment.home import AssessedHome
from fqi_battery.assessment.results import (
    POLICIES,
    Assessment,
    ExampleWeek,
    Quote,
    Range,
    Result,
    Span,
    Year,
)
from fqi_battery.evaluation.finance import Terms, appraise
from fqi_battery.learning.model import load_model
from fqi_battery.scenario.settings import Scenario
from fqi_battery.series.timeline import Series
from fqi_battery.sites.conditions import load_conditions

NEW_YEAR_S = 1_672_531_200
PAYING = {Quote(5, 3000, 2.5): (400, 400, 450), Quote(10, 5000, 5): (600, 600, 700)}
PAYING |= {Quote(15, 7000, 7.5): (650, 650, 760)}


def invented(savings=PAYING, *, lives=(15, 15, 15), spread=0.2, scenario=None, days=365, **home):
    """`savings` and `lives` are by policy. The range is that of savings off by `spread`."""
    scenario, terms = scenario or Scenario(battery={"preset": "home-lfp"}), Terms()
    hours = np.arange(24 * days)
    sun = np.maximum(-np.cos(hours * np.pi / 12), 0)
    columns = {"load_kw": 1 + np.sin(hours) / 2, "pv_kw": 3 * sun}
    series = Series("home", "home.csv", NEW_YEAR_S, 3600, None, columns)
    conditions = load_conditions(scenario)
    results = tuple(
        _result(quote, policy, saving, life, spread, terms)
        for quote in savings
        for policy, saving, life in zip(POLICIES, savings[quote], lives, strict=True)
    )
    week, by_policy = series.rows(0, 168), dict.fromkeys(POLICIES, np.roll(sun[:168], 3))
    readings = week.local_s, week["load_kw"], week["pv_kw"], conditions.values("buy", week)
    return Assessment(
        home=AssessedHome(series, conditions, scenario, **home),
        terms=terms,
        no_battery=Year(1500, 5000, 3000),
        results=results,
        recommended=max(results, key=lambda one: one.appraisal.npv),
        weeks=(ExampleWeek("winter", *readings, by_policy, by_policy),),
        scenario=scenario,
        model=_some_model(),
        assumptions=("The savings are invented.",),
    )


@cache
def _some_model():
    return load_model(Path(__file__).parent / "formats/v3/value")


def _result(quote, policy, saving, life, spread, terms):
    low, likely, high = (
        appraise(quote.cost, [saving * (1 + off)], life, terms) for off in (-spread, 0, spread)
    )
    ends = Range(
        Span(low.saving_first_year, high.saving_first_year),
        Span(life, life),
        Span(high.payback_years, low.payback_years),
        Span(low.npv, high.npv),
    )
    year = Year(1500 - saving, 3000, 800)
    return Result(quote, policy, likely, ends, {"prices": ends}, {"own": likely}, year, 250)
