"""What an assessment finds: for each battery and policy, its money and the range of that."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from fqi_battery.assessment.home import AssessedHome
from fqi_battery.evaluation.finance import Appraisal, Terms
from fqi_battery.learning.model import Model
from fqi_battery.runtime.compiled import Floats, Ints
from fqi_battery.scenario.settings import Scenario

ORDINARY, TIMER, AGENT = POLICIES = ("OnlyBattery", "TimerRule", "Agent")

Source = Literal["ageing", "weeks", "seasons", "prices"]
"""Why a figure is uncertain. "seasons" are those that the readings lack."""


class Quote(NamedTuple):
    """A battery that could be bought."""

    size_kwh: float
    cost: float
    """The whole price, installed."""
    power_kw: float | None = None
    """The limit for charging and for discharging. Without it, the scenario's holds."""


class Span(NamedTuple):
    low: float
    high: float


class Range(NamedTuple):
    """A payback that never comes is NaN, so `payback_years.high` may be NaN, or both ends."""

    saving_first_year: Span
    life_years: Span
    payback_years: Span
    npv: Span


class Year(NamedTuple):
    """The first year at the meter."""

    bill: float
    """What the home pays, less what it earns."""
    import_kwh: float
    export_kwh: float


@dataclass(frozen=True, eq=False)
class Result:
    """One battery under one policy, over its life."""

    quote: Quote
    """Its `power_kw` is filled in."""
    policy: str
    appraisal: Appraisal
    range: Range
    """From all sources together."""
    parts: dict[Source, Range]
    """From each source alone. A source that does not apply is left out."""
    by_law: dict[str, Appraisal]
    """The same decisions, if the cells follow each ageing law of their chemistry."""
    first_year: Year
    cycles_per_year: float


class ExampleWeek(NamedTuple):
    """Seven days of the first year, with the recommended size. Power is positive for discharge."""

    season: str
    """Either "summer" and "winter" or, if the readings lack that season, the month's name."""
    local_s: Ints
    load_kw: Floats
    pv_kw: Floats
    buy: Floats
    battery_kw: dict[str, Floats]
    """By policy, as is `soc`."""
    soc: dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Assessment:
    home: AssessedHome
    terms: Terms
    no_battery: Year
    results: tuple[Result, ...]
    """For each quote from the smallest up, one for each of `POLICIES`."""
    recommended: Result
    """The highest net present value. If no battery `pays`, it is the one that loses least."""
    weeks: tuple[ExampleWeek, ...]
    scenario: Scenario
    """The home's, with the recommended battery and the price of wear that `model` acts on."""
    model: Model
    """For the recommended battery. It has seen every week, so no figure comes from it."""
    assumptions: tuple[str, ...]
    """How the figures were made, in whole sentences for the owner."""

    @property
    def pays(self) -> bool:
        return self.recommended.appraisal.npv > 0

    @property
    def quotes(self) -> tuple[Quote, ...]:
        return tuple(dict.fromkeys(result.quote for result in self.results))

    def result(self, quote: Quote, policy: str) -> Result:
        return next(one for one in self.results if (one.quote, one.policy) == (quote, policy))

    def best(self, policy: str) -> Result:
        """The battery with the highest net present value under this policy."""
        results = (one for one in self.results if one.policy == policy)
        return max(results, key=lambda one: one.appraisal.npv)
