"""All that a report found, and the comparisons drawn from it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter

import numpy as np

from fqi_battery.evaluation import policies
from fqi_battery.evaluation.cycling import Depths
from fqi_battery.evaluation.intervals import Bootstrap, Estimate, bootstrap
from fqi_battery.evaluation.policies import HINDSIGHT, RECORDED, left_out, simple_rules
from fqi_battery.evaluation.samples import Sample, Values
from fqi_battery.evaluation.scores import CURVES, NoBattery, Score
from fqi_battery.evaluation.usage import Scales, Usage
from fqi_battery.forecasting.protocol import Forecaster
from fqi_battery.learning.model import Model
from fqi_battery.policies.timer import TimerRule
from fqi_battery.runtime.compiled import Floats, Ints
from fqi_battery.scenario.settings import Scenario
from fqi_battery.sites.other_laws import own_law
from fqi_battery.sites.site import Site

NEGLIGIBLE_MONEY = 1e-6
LEAST_OF_SPREAD, LEAST_OF_WEAR = 0.02, 0.001
"""Gain needs Hindsight's lead over the best simple rule to exceed these shares of its lead over
the worst one, and of the cost of its wear."""


@dataclass(frozen=True, eq=False)
class Results:
    """The mappings are by the policy's name."""

    models: Mapping[str, Model]
    sites: Sequence[Site]
    marks_s: Ints
    scores: Mapping[str, Sequence[Score]]
    """One for each site."""
    by_week: Floats
    """The mean home's profit, by week of distinct data and policy."""
    no_battery: Sequence[NoBattery]
    """One for each site."""
    no_battery_by_week: Floats
    usage: Mapping[str, Usage]
    scales: Scales
    samples: Mapping[str, Sample]
    """Of the first site."""
    values: Mapping[str, Values]
    """Of the models that estimate one, on the first site."""
    own: policies.UserFunctions = policies.NO_FUNCTIONS
    timer: TimerRule | None = None
    """The one that was scored. A market has none."""
    under_other_laws: Mapping[str, "Results"] = field(default_factory=dict)
    """By the law's name: the same runs, with the scores that they have under it."""
    requests: Mapping[str, Sequence[Floats]] = field(default_factory=dict)
    """For each of the user's policies and each site: the kW asked for, until the data repeat."""

    @property
    def by_law(self) -> dict[str, "Results"]:
        """The scenario's own law comes first."""
        return {own_law(self.scenario): self, **self.under_other_laws}

    @property
    def names(self) -> list[str]:
        return list(self.scores)

    @property
    def shown(self) -> list[str]:
        """The names that the page and its pictures hold."""
        return [name for name in self.scores if name not in left_out(self.scenario)]

    @property
    def candidates(self) -> list[str]:
        """The models and the user's policies, which are compared with the baselines."""
        return [*self.models, *self.own.policies]

    @property
    def forecasters(self) -> dict[str, Forecaster]:
        return policies.forecasters_to_score(self.models, self.scenario, self.own)

    @property
    def kind(self) -> str:
        """What a site is called: home, building or market."""
        return self.scenario.site.kind

    @property
    def is_market(self) -> bool:
        return self.kind == "market"

    @property
    def is_regulated(self) -> bool:
        return self.scenario.regulation.signal is not None

    @property
    def reference(self) -> str:
        """The usual rule of thumb."""
        return simple_rules(self.scenario)[-1]

    @property
    def has_recordings(self) -> bool:
        return RECORDED in self.scores

    @property
    def scenario(self) -> Scenario:
        return self.sites[0].conditions.scenario

    @property
    def currency(self) -> str:
        return self.scenario.tariff.currency

    @property
    def no_battery_profit(self) -> Floats:
        """For each site."""
        return np.array([home.profit for home in self.no_battery])

    @cached_property
    def agent(self) -> str:
        """The policy that the report is about: the candidate that earned the most, or else MPC."""
        return self._best(self.candidates or ["MPC"])

    @cached_property
    def best_rule(self) -> str:
        """The best of the simple rules, which gains are measured from."""
        return self._best(simple_rules(self.scenario))

    @cached_property
    def best_of_all_rules(self) -> str:
        tuned = (name for name in ("TunedRule", self.timer_name) if name in self.shown)
        return self._best([*simple_rules(self.scenario), *tuned])

    @property
    def planners(self) -> list[str]:
        """Those that could run a real battery."""
        return [name for name in ("MPC", self.scenario_mpc_name) if name in self.scores]

    @cached_property
    def best_planner(self) -> str:
        return self._best(self.planners)

    @property
    def timer_name(self) -> str:
        return policies.baseline_name(policies.TIMER_RULE, self.candidates)

    @property
    def scenario_mpc_name(self) -> str:
        return policies.baseline_name(policies.SCENARIO_MPC, self.candidates)

    @cached_property
    def bootstrap(self) -> Bootstrap:
        """A column for each policy, and a last one for having no battery."""
        by_home = [*map(self.compared, self.names), self.no_battery_profit]
        by_week = np.column_stack([self.by_week, self.no_battery_by_week])
        return bootstrap(np.column_stack(by_home), by_week, bool(self.scenario.tariff.peak))

    def final(self, name: str, kpi: str = "profit") -> Floats:
        """A KPI at the end of the run, for each site."""
        return np.array([score.curves[CURVES.index(kpi), -1] for score in self.scores[name]])

    def compared(self, name: str) -> Floats:
        """What all comparisons rest on: each site's profit, plus the change in stored energy."""
        return self.final(name) + self.each(name, "stored_energy_value")

    def each(self, name: str, field: str) -> Floats:
        """A field of the score, such as "life.end_year", for each site."""
        return np.array(list(map(attrgetter(field), self.scores[name])))

    def curve(self, name: str, kpi: str) -> Floats:
        """The mean over the sites at each mark."""
        return np.mean([score.curves[CURVES.index(kpi)] for score in self.scores[name]], axis=0)

    def depths(self, name: str) -> Depths:
        """The mean over the sites."""
        return Depths(*self.each(name, "depths").mean(axis=0))

    def lead(self, name: str, over: str) -> Estimate:
        return self.bootstrap.difference(self.names.index(name), self.names.index(over))

    def leads_by_law(self, pick: Callable[["Results"], str]) -> dict[str, Estimate]:
        """The agent's lead under each law, over the policy that is picked under that law."""
        return {law: one.lead(self.agent, pick(one)) for law, one in self.by_law.items()}

    def best_planner_beside(self, name: str) -> str:
        """The best planner but this policy, or the policy itself if it is the only one."""
        return self._best([one for one in self.planners if one != name] or [name])

    def over_no_battery(self, name: str) -> Estimate:
        """Profit, after wear, less that of the same homes with no battery."""
        return self.bootstrap.difference(self.names.index(name), -1)

    def wins(self, name: str, over: str) -> int:
        """On how many sites the first earns more."""
        return int((self.compared(name) - self.compared(over) > NEGLIGIBLE_MONEY).sum())

    def gain(self, name: str) -> Estimate:
        """Profit over the best simple rule as a share of Hindsight's; NaN if that is tiny."""
        column, rules = self.names.index, simple_rules(self.scenario)
        wear = -self.final(HINDSIGHT, "battery_cost").mean()
        least = max(LEAST_OF_WEAR * wear, NEGLIGIBLE_MONEY)

        def share(means: Floats) -> Floats:
            of_rules = means[..., [column(rule) for rule in rules]]
            floor, ceiling = of_rules.max(axis=-1), means[..., column(HINDSIGHT)]
            spread, room = ceiling - of_rules.min(axis=-1), ceiling - floor
            room = np.where(room > np.maximum(LEAST_OF_SPREAD * spread, least), room, np.nan)
            return (means[..., column(name)] - floor) / room

        gain = self.bootstrap.estimate(share)
        return Estimate(np.nan) if np.isnan(gain.value) else gain

    def ends_of_life(self, name: str) -> int:
        """On how many sites the battery reaches its end of life."""
        return int(np.isfinite(self.each(name, "life.end_year")).sum())

    def _best(self, names: Iterable[str]) -> str:
        return max(names, key=lambda name: self.compared(name).mean())
