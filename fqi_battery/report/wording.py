"""Numbers and lists as a reader sees them, alike on the page, in figures and in the terminal."""

import math
from collections.abc import Iterable, Sequence

from fqi_battery.evaluation.intervals import Estimate
from fqi_battery.runtime.plurals import counted
from fqi_battery.sites.site import Site

NOTHING = "–"
MOST_LISTED = 6
FORECAST_TITLES = {
    "vmd-lstm": "VMD + LSTM",
    "user": "Your forecaster",
    "weather": "The weather forecast",
}


def decimals_for(amounts: Iterable[float]) -> int:
    """How many decimals a table of such amounts of money needs."""
    largest = max(map(abs, amounts))
    return sum(largest < limit for limit in (10_000, 100, 1))


def npv_decimals(cost: float, npv: float) -> int:
    """Money over a battery's life is too uncertain for decimals, unless the amounts are tiny."""
    return 0 if max(abs(cost), abs(npv)) >= 100 else 2


def rate(share: float) -> str:
    return f"{100 * share:g}%".replace("-", "−")


def number(value: float, decimals: int, sign: str = "") -> str:
    """With `sign="+"`, a positive number shows its sign. Zero never has one."""
    if math.isnan(value):
        return NOTHING
    if round(value, decimals) == 0:
        return f"{0:.{decimals}f}"
    return f"{value:{sign},.{decimals}f}".replace("-", "−")


def percent(share: float, decimals: int = 0) -> str:
    return NOTHING if math.isnan(share) else f"{number(100 * share, decimals)}%"


def battery_price(per_kwh: float) -> str:
    """No battery sells for nothing or less, so such a break-even price is not shown."""
    return number(per_kwh, 0 if per_kwh >= 10 else 2) if per_kwh > 0 else NOTHING


def interval(estimate: Estimate, decimals: int) -> str:
    if not estimate.has_interval:
        return NOTHING
    return f"{number(estimate.low, decimals, '+')} to {number(estimate.high, decimals, '+')}"


def listed(names: Sequence[str]) -> str:
    if len(names) > MOST_LISTED:
        names = [*names[: MOST_LISTED - 1], f"{len(names) - MOST_LISTED + 1} more"]
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)


def duration(years: float) -> str:
    days = 365 * years
    if days >= 364.5:
        return counted(round(years, 1), "year")
    return counted(round(days), "day") if days > 0.999 else counted(round(24 * days, 1), "hour")


def run_length(sites: Sequence[Site]) -> str:
    shortest, longest = (duration(pick(site.years for site in sites)) for pick in (min, max))
    return longest if shortest == longest else f"{shortest} to {longest}"


def counted_sites(sites: Sequence[Site]) -> str:
    """So many homes, buildings or markets."""
    kind = sites[0].conditions.scenario.site.kind
    all_synthetic = all(site.series.synthetic for site in sites)
    return counted(len(sites), f"synthetic {kind}" if all_synthetic else kind)
