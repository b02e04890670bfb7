"""Whether a report's battery pays over its life, as a mean over the sites and with intervals."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product
from operator import itemgetter
from typing import TypeAlias

import numpy as np
import pandas as pd
from joblib import delayed

from fqi_battery.evaluation import finance
from fqi_battery.evaluation.finance import Appraisal, Terms, appraise
from fqi_battery.evaluation.intervals import Bootstrap, Estimate, bootstrap
from fqi_battery.evaluation.lifetime import Lifetime, Requested, lifetimes, played_once
from fqi_battery.evaluation.policies import FOLLOW
from fqi_battery.evaluation.results import NEGLIGIBLE_MONEY, Results
from fqi_battery.evaluation.rollouts import threads_for
from fqi_battery.evaluation.scores import common_calendar, played_weeks
from fqi_battery.policies.planning.mpc import MPC
from fqi_battery.policies.rules import BASELINES, Follow
from fqi_battery.runtime.compiled import Floats
from fqi_battery.runtime.parallel import Cluster, in_order
from fqi_battery.runtime.progress import Progress, silent
from fqi_battery.series.timeline import HOUR_S, YEAR_S
from fqi_battery.simulation.episode import Policy
from fqi_battery.sites.site import Site

ORDINARY = "OnlyBattery"
_NEVER = 1e9
"""Stands for a payback that never comes, since quantiles cannot interpolate to infinity."""


@dataclass(frozen=True, eq=False)
class Payback:
    """One policy under one ageing law. Money is a mean over the sites."""

    sites: Sequence[Site]
    lifetimes: Sequence[Lifetime]
    """One for each site."""
    terms: Terms

    @cached_property
    def appraisals(self) -> list[Appraisal]:
        price = self.sites[0].conditions.scenario.battery.price_per_kwh
        return [
            appraise(price * one.bought_kwh, one.yearly_savings, one.life_years, self.terms)
            for one in self.lifetimes
        ]

    def mean(self, field: str) -> float:
        """The mean of a field of `Appraisal`."""
        return float(np.mean([getattr(one, field) for one in self.appraisals]))

    @cached_property
    def npv(self) -> Estimate:
        npvs = np.array([[one.npv] for one in self.appraisals])
        per_saving = np.array([[one.npv] for one in self._annuities])
        return self._bootstrap(npvs, per_saving).estimate(itemgetter((..., 0)))

    @cached_property
    def payback_years(self) -> Estimate:
        """When the mean site's cash reaches zero. Never is NaN, or infinite in the interval.

        Sites are averaged at equal shares of their lives, so this cannot exceed the mean life.
        """
        life = self.mean("life_years")
        shares = np.append(np.arange(math.ceil(life)), life) / life

        def cash_of(one: Appraisal) -> Floats:
            return np.interp(shares * one.life_years, one.years, one.cumulative_cash)

        def years_until_paid(life_and_cash: Floats) -> float:
            years = finance.payback_years(shares * life_and_cash[0], life_and_cash[1:])
            return _NEVER if math.isnan(years) else years

        by_site = np.array([[one.life_years, *cash_of(one)] for one in self.appraisals])
        per_saving = np.array([[0.0, *cash_of(one)] for one in self._annuities])
        drawn = self._bootstrap(by_site, per_saving)
        found = drawn.estimate(partial(np.apply_along_axis, years_until_paid, -1))
        low, high = (math.inf if x > self.terms.longest_life_years else x for x in found[1:])
        return Estimate(math.nan if found.value == _NEVER else found.value, low, high)

    @property
    def break_even_per_kwh(self) -> float:
        """The battery price at which `npv` is zero; NaN if nothing is saved."""
        bought_kwh = float(np.mean([one.bought_kwh for one in self.lifetimes]))
        saved = self.mean("break_even_cost")
        return saved / bought_kwh if saved > NEGLIGIBLE_MONEY else math.nan

    @property
    def break_even_payment(self) -> float:
        """What a regulation contract must pay, per MW and hour, to make up a negative `npv`."""
        mw = [site.plant.contract.capacity_kw / 1000 for site in self.sites]
        mwh = YEAR_S / HOUR_S * np.mean(np.multiply(mw, [one.npv for one in self._annuities]))
        return float(-self.npv.value / mwh) if self.npv.value < 0 < mwh else math.nan

    @cached_property
    def _annuities(self) -> list[Appraisal]:
        """For each site, what a saving of 1 a year comes to over the battery's life."""
        return [appraise(0.0, [1.0], one.life_years, self.terms) for one in self.lifetimes]

    def _bootstrap(self, by_site: Floats, per_saving: Floats) -> Bootstrap:
        """Both are by site and figure. A week moves a figure by its savings above the mean's."""
        weekly = np.array([one.weekly_savings for one in self.lifetimes])
        above = weekly - weekly.mean(axis=1, keepdims=True)
        by_week = by_site.mean(axis=0) / weekly.shape[1] + above.T @ per_saving / len(weekly)
        return bootstrap(by_site, by_week, bool(self.sites[0].conditions.scenario.tariff.peak))


Paybacks: TypeAlias = Mapping[str, Mapping[str, Payback]]
"""By policy and then by ageing law, with the scenario's own law first."""


def appraise_policies(
    results: Results,
    terms: Terms = finance.DEFAULT_TERMS,
    progress: Progress = silent,
    cluster: Cluster = None,
) -> Paybacks:
    """Appraise the candidates, or else MPC, and the rule that such a battery usually follows."""
    sites = [played_once(site) for site in results.sites]
    calendar, policies = common_calendar(sites), _policies(results)
    play = partial(lifetimes, calendar=calendar, longest_years=terms.longest_life_years)
    weeks, pairs = played_weeks(sites, calendar), list(product(policies, range(len(sites))))

    def task(name: str, at: int) -> object:
        site, policy = sites[at], policies[name][at]
        if isinstance(policy, Requested):
            site = replace(site, steps=len(policy.powers_kw))
        return delayed(play)(site, policy)

    if any(map(results.own.are_called_by, policies.keys() - results.requests.keys())):
        threads, cluster = 1, None
    else:
        threads = threads_for(sites)
    runs = in_order((task(*pair) for pair in pairs), threads, cluster)
    found: dict[str, dict[str, list[Lifetime]]] = {name: {} for name in policies}
    for done, ((name, _), by_law) in enumerate(zip(pairs, runs, strict=True), 1):
        for law, one in by_law.items():
            played = one._replace(weekly_savings=one.weekly_savings[weeks])
            found[name].setdefault(law, []).append(played)
        progress("Appraising", done, len(pairs))
    return {
        name: {law: Payback(sites, each, terms) for law, each in by_law.items()}
        for name, by_law in found.items()
    }


def under_own_law(paybacks: Paybacks, name: str) -> Payback:
    return next(iter(paybacks[name].values()))


def payback_table(paybacks: Paybacks, regulated: bool) -> pd.DataFrame:
    """A row for each policy, under the scenario's own law."""
    rows = []
    for name in paybacks:
        one = under_own_law(paybacks, name)
        rows.append(
            {
                "policy": name,
                **{x: one.mean(x) for x in ("cost", "saving_first_year", "life_years")},
                **one.payback_years.as_columns("payback_years"),
                **one.npv.as_columns("npv"),
                "break_even_per_kwh": math.nan if regulated else one.break_even_per_kwh,
                "break_even_payment": one.break_even_payment if regulated else math.nan,
                "discount_rate": one.terms.discount_rate,
            }
        )
    return pd.DataFrame(rows)


def _policies(results: Results) -> dict[str, Sequence[Policy]]:
    """For each site. A user's policy may keep state, so it is not asked again."""
    count = len(results.sites)
    found: dict[str, Sequence[Policy]] = {
        **{name: [model.policy] * count for name, model in results.models.items()},
        **{name: [Requested(x) for x in powers] for name, powers in results.requests.items()},
    }
    if not found:
        found["MPC"] = [MPC(next(iter(results.forecasters.values())))] * count
    if results.is_regulated:
        found[FOLLOW] = [Follow()] * count
    elif not results.is_market:
        found[ORDINARY] = [BASELINES[ORDINARY]] * count
    return found
