"""A buyer's arithmetic: payback time, net present value and the cost that would break even.

The battery is paid for at the start. Wear shortens its life, and is not charged a second time.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fqi_battery.runtime.compiled import Floats
from fqi_battery.runtime.errors import InputError

HIGHEST_RATE, LONGEST_LIFE_YEARS = 0.5, 100.0


@dataclass(frozen=True)
class Terms:
    discount_rate: float = 0.03
    """A share a year."""
    price_change: float = 0.0
    """The share by which energy prices, and so the savings, grow each year after the first."""
    longest_life_years: float = 20.0
    """Some ageing laws give the cells 60 years, but the electronics fail sooner."""

    def __post_init__(self) -> None:
        rates = {"discount rate": self.discount_rate, "yearly price change": self.price_change}
        for name, rate in rates.items():
            if not abs(rate) <= HIGHEST_RATE:
                raise InputError(
                    f"The {name} is {rate:g}, but it must lie between -{HIGHEST_RATE} and "
                    f"{HIGHEST_RATE}. Give it as a share, for example 0.03 for 3% a year."
                )
        if not 0 < self.longest_life_years <= LONGEST_LIFE_YEARS:
            raise InputError(
                f"The longest life is {self.longest_life_years:g} years. Give a number of years "
                f"above 0 and up to {LONGEST_LIFE_YEARS:g}, for example 20."
            )

    def counted_life(self, life_years: float) -> float:
        """The years in which a battery saves. Cells that do not age have a life of NaN."""
        return float(np.clip(np.fmin(life_years, self.longest_life_years), 0.0, None))


DEFAULT_TERMS = Terms()


@dataclass(frozen=True)
class Appraisal:
    cost: float
    saving_first_year: float
    life_years: float
    """At most the terms' longest life."""
    payback_years: float
    """When the savings, not discounted, have covered the cost; NaN if they never do."""
    npv: float
    """The discounted savings less the cost."""
    break_even_cost: float
    """The cost at which `npv` would be zero. It is negative if the battery raises the bill."""
    years: tuple[float, ...]
    """0, the end of each whole year, and the end of the life."""
    cumulative_cash: tuple[float, ...]
    """At each of `years`, not discounted. It starts at minus the cost."""

    @property
    def pays(self) -> bool:
        return self.npv > 0

    def break_even_per_kwh(self, size_kwh: float, fixed_cost: float = 0.0) -> float:
        """The price of a kWh at which `npv` would be zero; NaN if no price is low enough."""
        left = self.break_even_cost - fixed_cost
        return left / size_kwh if left > 0 else math.nan


def purchase_cost(size_kwh: float, cost_per_kwh: float, fixed_cost: float = 0.0) -> float:
    return fixed_cost + size_kwh * cost_per_kwh


def appraise(
    cost: float,
    yearly_savings: Sequence[float] | Floats,
    life_years: float,
    terms: Terms = DEFAULT_TERMS,
) -> Appraisal:
    """Set a battery's cost against what it saves on the bill over its life.

    `yearly_savings` holds what each whole year would save at today's prices; the last goes on for
    the rest of the life. A part year at the end saves its share. A year's saving is discounted
    from the year's end.
    """
    life = terms.counted_life(life_years)
    years = np.append(np.arange(math.ceil(life), dtype=float), life)
    index = np.arange(len(years) - 1)
    savings = np.asarray(yearly_savings, dtype=float)
    whole = savings[np.minimum(index, len(savings) - 1)] * (1 + terms.price_change) ** index
    cash = whole * np.diff(years)
    cumulative = np.append(0.0, np.cumsum(cash)) - cost
    present_value = float(np.sum(cash / (1 + terms.discount_rate) ** years[1:]))
    return Appraisal(
        cost=float(cost),
        saving_first_year=float(savings[0]),
        life_years=life,
        payback_years=payback_years(years, cumulative),
        npv=present_value - float(cost),
        break_even_cost=present_value,
        years=tuple(years.tolist()),
        cumulative_cash=tuple(cumulative.tolist()),
    )


def payback_years(years: Floats, cumulative: Floats) -> float:
    """The time from which the cash stays at or above zero; a year's saving comes in evenly."""
    if not cumulative[-1] >= 0:
        return math.nan
    owing = np.flatnonzero(cumulative < 0)
    if not len(owing):
        return 0.0
    crossing = slice(owing[-1], owing[-1] + 2)
    return float(np.interp(0.0, cumulative[crossing], years[crossing]))
