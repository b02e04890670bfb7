"""Weeks that training leaves out, so that it can show what the policy earns on unseen data."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import Annotated, Self, TypeVar

import numpy as np
from joblib import delayed
from numpy.typing import NDArray
from pydantic import Field, model_validator

from fqi_battery.forecasting.typical_day import TypicalDay
from fqi_battery.policies.excerpts import Excerpt
from fqi_battery.policies.idle import SIMPLE_RULES
from fqi_battery.policies.planning.backup import value_of_stored
from fqi_battery.policies.planning.lookahead import Lookahead
from fqi_battery.policies.planning.market import MPC_FADE_PER_HOUR, Market, trades_fast
from fqi_battery.policies.planning.mpc import MPC
from fqi_battery.policies.planning.stage_cost import KNOTS
from fqi_battery.policies.rules import Follow
from fqi_battery.runtime.compiled import Floats, Ints
from fqi_battery.runtime.parallel import in_order
from fqi_battery.scenario.base import Number, Settings
from fqi_battery.series.timeline import DAY_S, HOUR_S, WEEK_S, stamp
from fqi_battery.series.window import AHEAD_HOURS
from fqi_battery.simulation.episode import Policy
from fqi_battery.sites.site import Site
from fqi_battery.storage.contents import require

SHARE, FEWEST_WEEKS = 0.04, 20
"""This share of the distinct weeks is held out, if there are at least this many."""
MOST_WEEKS, MOST_STEPS = 52, 35_000
"""Scoring more than this would slow training down."""
HISTORY_WEEKS = 2
"""A site's first weeks are never held out, as a policy would start them with little history."""
GOLDEN_RATIO = (5**0.5 - 1) / 2

_Fit = TypeVar("_Fit")


class HeldOutWeek(Settings):
    home: str
    start: str


class HoldoutRecord(Settings):
    """What a model stores, so that a report can draw the baselines beside its log."""

    weeks: Annotated[tuple[HeldOutWeek, ...], Field(min_length=1)]
    profits: dict[str, Number]
    """Each baseline's mean profit in a held-out week."""
    simple_rule: str
    """The best of the simple rules, which is the only one among `profits`."""

    @model_validator(mode="after")
    def _has_its_rule(self) -> Self:
        require(self.simple_rule in self.profits, "simple_rule has no profit")
        return self


@dataclass(frozen=True, eq=False)
class Holdout:
    """A method keeps the rows that this `covers` out of its fit, and logs the `scorer`'s result."""

    weeks: Sequence[Excerpt] = ()

    @classmethod
    def of(cls, sites: Sequence[Site]) -> Self:
        """Spread the weeks evenly over the sites and their seasons, alike for every seed."""
        per_week = WEEK_S // sites[0].series.step_s
        ahead = AHEAD_HOURS * HOUR_S // sites[0].series.step_s
        lengths = np.array([min(len(site.series), site.steps) for site in sites])
        choices = np.maximum((lengths - ahead) // per_week - HISTORY_WEEKS, 0)
        total = lengths.sum() / per_week
        if total < FEWEST_WEEKS:
            return cls()
        most = min(MOST_WEEKS, max(MOST_STEPS // per_week, 1), choices.sum())
        count, ends = min(round(SHARE * total), most), np.cumsum(choices)
        picks = set()
        for number in range(count):
            index = int(np.searchsorted(ends, (number + 0.5) / count * ends[-1], "right"))
            # Multiples of the golden ratio fill the unit interval evenly.
            place = (0.5 + GOLDEN_RATIO * number) % 1
            picks.add((index, (HISTORY_WEEKS + int(place * choices[index])) * per_week))
        return cls([_week(sites[index], first, per_week, ahead) for index, first in sorted(picks)])

    @classmethod
    def last(cls, site: Site, count: int) -> Self:
        """The site's last weeks that still have the prices ahead of them."""
        step_s = site.series.step_s
        per_week, ahead = WEEK_S // step_s, AHEAD_HOURS * HOUR_S // step_s
        firsts = len(site.series) - ahead - per_week * np.arange(count, 0, -1)
        return cls([_week(site, int(first), per_week, ahead) for first in firsts])

    def covers(self, home: str, local_s: Ints) -> NDArray[np.bool_]:
        """Mark the held-out weeks, and the day before each, whose targets look into the week."""
        covered = np.zeros(len(local_s), bool)
        for first_s in self._starts_s.get(home, ()):
            covered |= (local_s >= first_s - DAY_S) & (local_s < first_s + WEEK_S)
        return covered

    def profit(self, policy: Policy) -> float:
        """The mean profit in a week, with a credit for the charge that is left at its end."""
        return fmean(self._profit_in(week, policy) for week in self.weeks)

    def scorer(self, policy_of: Callable[[_Fit], Policy]) -> Callable[[_Fit], float] | None:
        """The `score` of a `TrainingLog`, which is None if no week is held out."""
        return (lambda fit: self.profit(policy_of(fit))) if self.weeks else None

    def record(self, others: Mapping[str, Policy]) -> HoldoutRecord:
        """Score the best simple rule and these other baselines."""
        rules: dict[str, Policy] = {**SIMPLE_RULES}
        if self.weeks[0].conditions.scenario.regulation.signal:
            rules["Follow"] = Follow()
        simple = {name: self.profit(rule) for name, rule in rules.items()}
        best = max(simple, key=simple.__getitem__)
        profits = {best: simple[best]}
        for name, policy in others.items():
            tasks = (delayed(self._profit_in)(week, policy) for week in self.weeks)
            profits[name] = fmean(in_order(tasks))
        return HoldoutRecord(
            weeks=tuple(
                HeldOutWeek(home=one.name, start=stamp(one.series.local_s[0])) for one in self.weeks
            ),
            profits=profits,
            simple_rule=best,
        )

    def _profit_in(self, week: Excerpt, policy: Policy) -> float:
        outcomes = week.play(policy)
        return week.profit(outcomes) + float(np.interp(outcomes["soc"][-1], *self._credits[week]))

    @cached_property
    def _starts_s(self) -> dict[str, list[int]]:
        starts: dict[str, list[int]] = {}
        for week in self.weeks:
            starts.setdefault(week.name, []).append(int(week.series.local_s[0]))
        return starts

    @cached_property
    def _credits(self) -> dict[Excerpt, tuple[Floats, Floats]]:
        return {week: _final_values(week) for week in self.weeks}


NO_HOLDOUT = Holdout()


def _week(site: Site, first: int, steps: int, ahead: int) -> Excerpt:
    """Its series goes on after its last step, since prices are published in advance."""
    part = site.excerpt(first, first + steps + ahead)
    return Excerpt(
        part.series, site.conditions, site.plant, steps, history=part.history, run_years=site.years
    )


def _final_values(week: Excerpt) -> tuple[Floats, Floats]:
    """Some SoCs, and what MPC expects each to be worth after the week's last step."""
    if trades_fast(week.conditions.scenario):
        market, rows = Market.over(week)
        costs, slopes = market.costs.costs, market.plan_slopes(rows[-1:], MPC_FADE_PER_HOUR)
    else:
        window, rows = week.window()
        lookahead = Lookahead(window, week.plant, week.years, TypicalDay(), rows[-1:])
        costs, slopes = lookahead.costs, MPC().slopes(lookahead)
    pack = week.plant.pack
    socs = np.linspace(pack.min_soc, pack.max_soc, KNOTS)
    return socs, pack.rated_kwh * value_of_stored(costs, slopes, np.zeros(KNOTS, int), socs)
