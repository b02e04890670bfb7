"""Whether the battery pays, in plain words."""

import math

from fqi_battery.evaluation.economics import break_even_payment, break_even_per_kwh, mean_economics
from fqi_battery.evaluation.intervals import LEVEL
from fqi_battery.evaluation.results import Results
from fqi_battery.report import wording
from fqi_battery.report.answer import compare, money_decimals, money_unit
from fqi_battery.report.certainty import payback_caveat

OVERSTATED = 1.5
"""Wear counts as overstated from this multiple of its even share of a whole life."""


def verdict(results: Results) -> str:
    """Set the agent against the same homes with no battery."""
    if results.is_regulated:
        return _before_payment(results)
    agent, decimals = results.agent, money_decimals(results)
    net = results.over_no_battery(agent)
    shown = round(net.value, decimals)
    outcome = "pays" if shown > 0 else "does not pay"
    earnings = compare(net, "with no battery", "", money_unit(results), decimals)
    sentences = (
        f"Under {agent} the battery {outcome}: after wear, profit is {earnings}.",
        payback_caveat(results, decimals),
        _break_even(results),
        _early_fade(results),
    )
    return " ".join(filter(None, sentences))


def _before_payment(results: Results) -> str:
    """Without a battery there is no contract; with one, its payment is not modelled."""
    agent, decimals = results.agent, money_decimals(results)
    net = results.over_no_battery(agent)
    spread = (
        f" ({LEVEL:.0%} interval {wording.interval(net, decimals)})" if net.has_interval else ""
    )
    total = (
        f"Under {agent}, trading, wear and penalties come to "
        f"{wording.number(net.value, decimals, '+')} {money_unit(results)}{spread}."
    )
    if round(net.value, decimals) >= 0:
        chance = " That it is no loss could be chance." if net.holds_zero else ""
        return f"{total}{chance} The contract's own payment is not modelled, and would come on top."
    return (
        f"{total} The contract's own payment is not modelled: the battery pays only if that is "
        f"over {wording.number(break_even_payment(results, agent), 2)} {results.currency} per MW "
        "of regulation and hour."
    )


def _break_even(results: Results) -> str:
    economics = mean_economics(results, results.agent)
    if round(economics.savings, money_decimals(results)) <= 0:
        if results.is_market:
            return "It earns nothing by trading, so there is no break-even price."
        return "The battery saves nothing on the bill, so no price would make it pay."
    if math.isnan(economics.break_even_per_kwh):
        return "The battery does not wear, so there is no break-even price."
    return (
        f"The break-even battery price is {_per_kwh(economics.break_even_per_kwh, results)}; "
        f"this one costs {results.scenario.battery.price_per_kwh:,g}."
    )


def _early_fade(results: Results) -> str:
    """A caveat for runs in which the fast early fade weighs heavily, or decides the payback."""
    agent, price = results.agent, results.scenario.battery.price_per_kwh
    economics = mean_economics(results, agent)
    billed, even = (
        results.each(agent, f"life.{x}").mean() for x in ("worn_kwh", "evenly_worn_kwh")
    )
    lifelong = break_even_per_kwh(results, economics.savings, even)
    decides = economics.break_even_per_kwh < price < lifelong
    if not (decides or billed * price > OVERSTATED * even * price):
        return ""
    caveat = "A run shorter than the battery's life overstates wear, as a new cell fades fastest"
    if round(economics.savings, money_decimals(results)) <= 0 or math.isnan(lifelong):
        return f"{caveat}."
    gains = "earnings" if results.is_market else "savings"
    return (
        f"{caveat}: at the same {gains} over a whole life, the battery would break even at about "
        f"{_per_kwh(lifelong, results)}{', and it would pay' if decides else ''}."
    )


def _per_kwh(price: float, results: Results) -> str:
    return f"{wording.battery_price(price)} {results.currency} per kWh"
