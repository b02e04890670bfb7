"""What the batteries cost: the owner's quotes, their costs, or defaults that are stated."""

from dataclasses import dataclass
from statistics import fmean

from fqi_battery.assessment.home import AssessedHome
from fqi_battery.assessment.options import AssessOptions, MissingOptionError
from fqi_battery.assessment.results import Quote
from fqi_battery.assessment.scenario import Stated
from fqi_battery.assessment.sizes import default_sizes
from fqi_battery.evaluation.finance import purchase_cost
from fqi_battery.sites.price_units import MAJOR_CURRENCIES

USUAL_COST_PER_KWH, USUAL_FIXED_COST = 500.0, 1500.0
"""Round figures for an installed battery, in a currency that is worth about a euro."""


@dataclass(frozen=True)
class Costs:
    per_kwh: float
    """With nothing but quotes, their mean."""
    fixed: float = 0.0
    assumptions: tuple[str, ...] = ()
    is_default: bool = False


def battery_costs(options: AssessOptions, stated: Stated, currency: str) -> Costs:
    if options.quotes and not options.sizes:
        return Costs(fmean(cost / size_kwh for size_kwh, _, cost in options.quotes))
    per_kwh, fixed = options.cost_per_kwh, options.fixed_cost
    # A scenario's price of 0 only switches the cost of wear off.
    if per_kwh is None and (its_price := stated.tables["battery"].get("price_per_kwh")):
        taken = (
            f"A battery is taken to cost {its_price:,g} {currency} per kWh, as in the scenario, "
            f"plus {fixed or 0:,g} {currency}. --cost-per-kwh and --fixed-cost change that."
        )
        return Costs(its_price, fixed or 0.0, (taken,))
    if per_kwh is not None:
        whole = (
            f"{per_kwh:,g} {currency} per kWh is taken to be the whole installed price. "
            "--fixed-cost adds what does not grow with the size, such as the fitting."
        )
        return Costs(per_kwh, fixed or 0.0, (whole,) * (fixed is None))
    if currency.upper() not in MAJOR_CURRENCIES:
        raise MissingOptionError(
            "cost_per_kwh",
            f"There is no default cost for a battery in {currency}. Give the installed cost of a "
            "kWh with --cost-per-kwh, and any fixed part with --fixed-cost; or give your offers "
            "with --quote KWH:KW:PRICE.",
        )
    fixed = USUAL_FIXED_COST if fixed is None else fixed
    assumed = (
        f"A battery is assumed to cost {USUAL_COST_PER_KWH:,g} {currency} per kWh plus {fixed:,g} "
        f"{currency}, installed. That is a round figure and not an offer, so give your own with "
        "--cost-per-kwh and --fixed-cost, or with --quote."
    )
    return Costs(USUAL_COST_PER_KWH, fixed, (assumed,), is_default=True)


def quotes_to_try(
    home: AssessedHome, options: AssessOptions, stated: Stated, costs: Costs
) -> list[Quote]:
    """The owner's quotes and sizes; without either, the scenario's size or else a range."""
    quotes = [Quote(size_kwh, cost, power_kw) for size_kwh, power_kw, cost in options.quotes]
    sizes, its_kwh = options.sizes, stated.scenario.battery.capacity_kwh
    if not quotes and not sizes:
        sizes = (its_kwh,) if its_kwh else default_sizes(home)
    quotes += [Quote(size, purchase_cost(size, costs.per_kwh, costs.fixed)) for size in sizes]
    return sorted(dict.fromkeys(quotes), key=lambda quote: (quote.size_kwh, quote.cost))
