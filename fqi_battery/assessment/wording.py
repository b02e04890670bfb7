"""Money, years and names as an owner would say them."""

import calendar
import math
from collections.abc import Sequence
from itertools import groupby

from fqi_battery.assessment.results import AGENT, ORDINARY, TIMER, Quote, Span
from fqi_battery.report.wording import listed, number
from fqi_battery.runtime.plurals import counted

POLICY_TITLES = {ORDINARY: "Ordinary battery", TIMER: "Timer", AGENT: "Smart control"}
POLICY_PHRASES = {
    ORDINARY: "as an ordinary battery",
    TIMER: "with a timer",
    AGENT: "with smart control",
}
NEVER = "never"


def rounded(amount: float) -> float:
    """To whole numbers below 100, to tens below 2,000, to hundreds below 20,000, and so on."""
    if abs(amount) < 100:
        return round(amount)
    return round(amount, -max(math.floor(math.log10(abs(amount) / 20)), 1))


def about(amount: float, sign: str = "") -> str:
    """An estimate, such as a saving."""
    return number(rounded(amount), 0, sign)


def price(cost: float) -> str:
    """A cost is not an estimate, so it stays as it was quoted."""
    return number(cost, 0)


def money_span(span: Span, sign: str = "") -> str:
    return " to ".join(dict.fromkeys(about(end, sign) for end in span))


def _rounded_years(length: float) -> float:
    return max(round(2 * length) / 2, 0.5) if length < 10 else round(length)


def years(length: float) -> str:
    """To half a year below ten years. A payback that never comes is NaN."""
    return NEVER if math.isnan(length) else counted(_rounded_years(length), "year")


def bare_years(length: float) -> str:
    """For a table whose heading gives the unit."""
    return years(length).split()[0]


def years_span(span: Span) -> str:
    return " to ".join(dict.fromkeys(map(bare_years, span)))


def rate(share: float) -> str:
    return f"{round(100 * share, 2):g}%"


def amount(value: float) -> str:
    """A size or power, such as 13.5."""
    return f"{round(value, 2):,.10g}"


def size(quote: Quote) -> str:
    return f"{amount(quote.size_kwh)} kWh"


def offer(quote: Quote, quotes: Sequence[Quote]) -> str:
    """Its place among the offers of the same size, from the cheapest up, if there are others."""
    alike = [one for one in quotes if size(one) == size(quote)]
    return f" (offer {alike.index(quote) + 1})" if alike[1:] else ""


def quote_title(quote: Quote, quotes: Sequence[Quote]) -> str:
    return size(quote) + offer(quote, quotes)


def months(numbers: Sequence[int]) -> str:
    """Such as "November to February and June". January is 1."""
    first_absent = next((month for month in range(1, 13) if month not in numbers), 1)
    in_order = [(first_absent + later - 1) % 12 + 1 for later in range(12)]
    runs = (
        [calendar.month_name[month] for month in run]
        for is_named, run in groupby(in_order, numbers.__contains__)
        if is_named
    )
    return listed([" to ".join(dict.fromkeys((run[0], run[-1]))) for run in runs])
