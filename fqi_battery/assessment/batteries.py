"""A quoted battery at the home, and the price of wear that its controller acts on."""

from dataclasses import replace
from typing import Any, NamedTuple

from fqi_battery.assessment.results import Quote
from fqi_battery.battery.ageing import stress_at
from fqi_battery.evaluation.finance import Terms, appraise
from fqi_battery.evaluation.scores import without_battery
from fqi_battery.policies.excerpts import Excerpt
from fqi_battery.policies.rules import ONLY_GRID
from fqi_battery.policies.timer import TimerRule
from fqi_battery.policies.tuning import tune_rule, tune_timer
from fqi_battery.scenario import limits
from fqi_battery.scenario.settings import Scenario
from fqi_battery.series.timeline import YEAR_S
from fqi_battery.simulation.episode import simulate
from fqi_battery.sites.plant import build_plant
from fqi_battery.sites.site import Site

PLANNED_YEARS = 10.0
"""Planners take the battery to be halfway through a run this long, however long it is played."""
NEAR_THE_LONGEST = 0.9
"""From this share of the longest life on, a longer life of the cells is worth less and less."""
HIGHEST_OVER_FIRST, BISECTIONS = 2.0, 3
"""The price is sought up to this multiple of what a timer that ignores wear makes a life worth."""


class Tuned(NamedTuple):
    """A battery at the weeks that it may learn from, with the price of wear that they suggest."""

    site: Excerpt
    timer: TimerRule

    @property
    def wear_price(self) -> float:
        return self.site.conditions.scenario.battery.price_per_kwh


def with_battery(scenario: Scenario, quote: Quote, wear_price: float) -> Scenario:
    """`wear_price` is what the whole life of one kWh of capacity is worth."""
    changes: dict[str, Any] = {"capacity_kwh": float(quote.size_kwh), "price_per_kwh": wear_price}
    if quote.power_kw:
        changes |= dict.fromkeys(("max_charge_kw", "max_discharge_kw"), float(quote.power_kw))
        changes["max_c_rate"] = None
    return scenario.model_copy(update={"battery": scenario.battery.model_copy(update=changes)})


def installed(site: Site, quote: Quote, wear_price: float = 0.0) -> Excerpt:
    scenario = with_battery(site.conditions.scenario, quote, wear_price)
    conditions = replace(site.conditions, scenario=scenario)
    plant = build_plant(scenario, quote.size_kwh, site.series.step_s)
    return Excerpt(
        site.series, conditions, plant, site.steps, history=site.history, run_years=PLANNED_YEARS
    )


def best_timer(site: Site) -> TimerRule:
    return tune_timer([site], tune_rule([site]))


def tune(site: Site, quote: Quote, terms: Terms) -> Tuned:
    """Find the price of wear at which the timer saves just enough to justify that price.

    A year of the site's latest rows is enough for a timer's few settings.
    """
    site = site.excerpt(max(site.steps - YEAR_S // site.series.step_s, 0), site.steps)
    bill = simulate(without_battery(installed(site, quote)), ONLY_GRID)["cash"].sum()
    years = site.steps * site.series.step_s / YEAR_S

    def at(price: float) -> Tuned:
        priced = installed(site, quote, round(min(price, limits.BATTERY_PRICE), 2))
        return Tuned(priced, best_timer(priced))

    def implied_price(tuned: Tuned) -> float:
        outcomes, plant = tuned.site.play(tuned.timer), tuned.site.plant
        left = stress_at(plant.cell.end_of_life, plant.cell) - plant.initial_stress
        used = max(outcomes["stress"][-1] - outcomes["stress"][0], 1e-12 * left) / left
        saving = (outcomes["cash"].sum() - bill) / years
        return value_of_life(saving, years / used, terms) / quote.size_kwh

    careless = at(0.0)
    low, high = 0.0, HIGHEST_OVER_FIRST * implied_price(careless)
    if not high:
        return careless
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if implied_price(at(middle)) > middle else (low, middle)
    return at((low + high) / 2)


def value_of_life(yearly_saving: float, life_years: float, terms: Terms) -> float:
    """The price of a whole life at which a controller maximises the net present value.

    The buyer has paid already, so wear costs only the savings that it cuts from the life's end.
    Wearing 1% faster loses the last 1% of the years. That loss is spread over the life as an
    annuity. Cells that outlast the longest life lose nothing by wear.
    """
    life = terms.counted_life(life_years)
    growth = (1 + terms.price_change) / (1 + terms.discount_rate)
    last_year = max(yearly_saving, 0.0) * growth**life
    annuity = appraise(0.0, [1.0], life, terms).npv
    to_spare = (1 - life / terms.longest_life_years) / (1 - NEAR_THE_LONGEST)
    return float(min(to_spare, 1.0) * last_year * life * life / annuity)
