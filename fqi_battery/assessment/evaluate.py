"""From a home and some quotes to what each battery is worth under each policy."""

from collections.abc import Sequence
from functools import partial
from itertools import count
from typing import NamedTuple

from joblib import delayed

from fqi_battery.assessment.assumptions import assumptions
from fqi_battery.assessment.batteries import Tuned, installed, tune, with_battery
from fqi_battery.assessment.example_weeks import example_weeks
from fqi_battery.assessment.home import AssessedHome
from fqi_battery.assessment.lifetime import (
    Controller,
    Lifetime,
    at_the_meter,
    play_life,
    year_without_battery,
)
from fqi_battery.assessment.own_history import Effort, train_for_all, train_model
from fqi_battery.assessment.ranges import ranges
from fqi_battery.assessment.results import AGENT, ORDINARY, POLICIES, Assessment, Quote, Result
from fqi_battery.assessment.year import FOLDS, ScoredYear
from fqi_battery.evaluation.finance import DEFAULT_TERMS, Terms, appraise
from fqi_battery.learning.value.homes import ValuePolicy
from fqi_battery.policies.rules import ONLY_BATTERY
from fqi_battery.runtime.errors import InputError
from fqi_battery.runtime.parallel import in_order
from fqi_battery.runtime.progress import Progress, silent

EFFORT = Effort()
MOST_JOBS = 2
"""Lives that are played at once. Each takes up to 300 MB."""


class Fold(NamedTuple):
    """All that is learned for one fold, from the weeks which it does not score."""

    year: ScoredYear
    tuned: dict[Quote, Tuned]
    agent: ValuePolicy

    def controller(self, quote: Quote, policy: str) -> Controller:
        tuned = self.tuned[quote]
        site = installed(self.year.site, quote, tuned.wear_price)
        return Controller(site, self.agent if policy == AGENT else tuned.timer)


def evaluate(
    home: AssessedHome,
    quotes: Sequence[Quote],
    terms: Terms = DEFAULT_TERMS,
    progress: Progress = silent,
    effort: Effort | None = None,
) -> Assessment:
    """Run each quoted battery over its life under each policy, and recommend one."""
    if not quotes:
        raise InputError("There is no battery to assess. Give at least one size.")
    effort, year = effort or EFFORT, ScoredYear.of(home)
    quotes = sorted(dict.fromkeys(quotes), key=lambda quote: (quote.size_kwh, quote.cost))
    may_move = home.metering != "import and export"
    folds = learn_folds(year, quotes, terms, effort, may_move, progress)

    runs = [(quote, policy) for quote in quotes for policy in POLICIES]
    tasks = (delayed(play)(year, folds, *run, terms) for run in runs)
    lifetimes, results = {}, {}
    progress("Running each battery's life", 0, len(runs))
    for run, lifetime in zip(runs, in_order(tasks, MOST_JOBS), strict=True):
        lifetimes[run], results[run] = lifetime, _result(*run, lifetime, year, terms)
        progress("Running each battery's life", len(results), len(runs))

    quote, policy = max(runs, key=lambda run: results[run].appraisal.npv)
    wear_price = round(sum(fold.tuned[quote].wear_price for fold in folds) / len(folds), 2)
    site = installed(year.readings, quote, wear_price)
    model = train_model(site, effort, may_move, partial(_renamed, progress, "Training your model"))
    empty = installed(year.site, quote)
    return Assessment(
        home=home,
        terms=terms,
        no_battery=at_the_meter(empty, year_without_battery(empty)),
        results=tuple(results.values()),
        recommended=results[quote, policy],
        weeks=example_weeks(year, {one: lifetimes[quote, one].first_year for one in POLICIES}),
        scenario=with_battery(home.scenario, quote, wear_price),
        model=model,
        assumptions=assumptions(year, terms, site),
    )


def learn_folds(
    year: ScoredYear,
    quotes: Sequence[Quote],
    terms: Terms,
    effort: Effort,
    may_move: bool = True,
    progress: Progress = silent,
) -> list[Fold]:
    done, total = count(), len(FOLDS) * (len(quotes) + effort.iterations)

    def advance(*_: object) -> None:
        progress("Learning from your readings", next(done), total)

    advance()
    folds = []
    for number in FOLDS:
        site, tuned = year.training_site(number), {}
        for quote in quotes:
            tuned[quote] = tune(site, quote, terms)
            advance()
        agent = train_for_all([one.site for one in tuned.values()], effort, may_move, advance)
        folds.append(Fold(year, tuned, agent))
    return folds


def play(
    year: ScoredYear, folds: Sequence[Fold], quote: Quote, policy: str, terms: Terms
) -> Lifetime:
    if policy == ORDINARY:
        return play_life([Controller(installed(year.site, quote), ONLY_BATTERY)], year.fold, terms)
    return play_life([fold.controller(quote, policy) for fold in folds], year.fold, terms)


def _result(
    quote: Quote, policy: str, lifetime: Lifetime, year: ScoredYear, terms: Terms
) -> Result:
    site = installed(year.site, quote)
    total, parts = ranges(quote.cost, lifetime, year, terms)
    by_law = {
        law: appraise(quote.cost, life.savings, life.years, terms)
        for law, life in lifetime.by_law.items()
    }
    return Result(
        quote=quote._replace(power_kw=quote.power_kw or site.plant.pack.max_discharge_kw),
        policy=policy,
        appraisal=next(iter(by_law.values())),
        range=total,
        parts=parts,
        by_law=by_law,
        first_year=at_the_meter(site, lifetime.first_year),
        cycles_per_year=lifetime.cycles_per_year,
    )


def _renamed(progress: Progress, task: str, _: str, done: int, total: int) -> None:
    progress(task, done, total)
