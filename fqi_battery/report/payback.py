"""Whether the battery pays, in plain words and as the text of a table."""

import math
from collections.abc import Mapping

import pandas as pd

from fqi_battery.evaluation.intervals import LEVEL, Estimate
from fqi_battery.evaluation.payback import Payback, Paybacks, under_own_law
from fqi_battery.evaluation.results import Results
from fqi_battery.report import wording
from fqi_battery.report.answer import money_unit
from fqi_battery.series.timeline import YEAR_S
from fqi_battery.sites.site import NEARLY_A_YEAR_S


def verdict(results: Results, paybacks: Paybacks) -> str:
    """Set the agent against the same sites with no battery, over the battery's life."""
    agent, one = results.agent, under_own_law(paybacks, results.agent)
    if results.is_regulated:
        sentences = [f"Under {agent}, {_npv(one, results)}.", _cash(one, results)]
        sentences.append(_payment(one, results))
    else:
        outcome = "pays" if _pays(one) else "does not pay"
        chance = ", so that could be chance" if _is_unsure(one) else ""
        sentences = [f"Under {agent} the battery {outcome}: {_npv(one, results)}{chance}."]
        sentences += [_cash(one, results), _payback(one), _break_even(one, results)]
    return " ".join(filter(None, [*sentences, _other_laws(paybacks[agent]), _short_data(one)]))


def payback_cells(table: pd.DataFrame) -> dict[str, dict[str, str]]:
    """The text of `Report.payback`, by policy and column."""
    cells = {}
    for row in table.to_dict("records"):
        npv, years = (
            Estimate(row[x], row[f"{x}_low"], row[f"{x}_high"]) for x in ("npv", "payback_years")
        )
        decimals = wording.npv_decimals(row["cost"], npv.value)
        cells[row["policy"]] = {
            "saving_first_year": wording.number(row["saving_first_year"], decimals),
            "life_years": _years(row["life_years"]),
            "payback_years": _years(years.value),
            "payback_interval": _span(years) or wording.NOTHING,
            "npv": wording.number(npv.value, decimals, "+"),
            "npv_interval": wording.interval(npv, decimals),
            "break_even_per_kwh": wording.battery_price(row["break_even_per_kwh"]),
            "break_even_payment": wording.number(row["break_even_payment"], 2),
        }
    return cells


def npv_classes(results: Results, paybacks: Paybacks) -> dict[str, str]:
    """The page colours a net present value only if it settles whether the battery pays."""
    if results.is_regulated:
        return {}
    own = {name: under_own_law(paybacks, name) for name in paybacks}
    sure = {name: one for name, one in own.items() if _shown_npv(one) and not _is_unsure(one)}
    return {name: "good" if _pays(one) else "bad" for name, one in sure.items()}


def _decimals(one: Payback) -> int:
    return wording.npv_decimals(one.mean("cost"), one.npv.value)


def _shown_npv(one: Payback) -> float:
    return round(one.npv.value, _decimals(one))


def _pays(one: Payback) -> bool:
    return _shown_npv(one) > 0


def _is_unsure(one: Payback) -> bool:
    return one.npv.holds_zero and round(one.npv.high - one.npv.low, _decimals(one)) > 0


def _npv(one: Payback, results: Results) -> str:
    npv, decimals = one.npv, _decimals(one)
    spread = f" ({LEVEL:.0%} interval {wording.interval(npv, decimals)})"
    return (
        f"over a life of {wording.duration(one.mean('life_years'))}, "
        f"{'the battery has a' if results.is_regulated else 'it has a'} net present value at "
        f"{wording.rate(one.terms.discount_rate)} of {wording.number(npv.value, decimals, '+')} "
        f"{money_unit(results)}{spread if npv.has_interval else ''}"
    )


def _cash(one: Payback, results: Results) -> str:
    saving, decimals = one.mean("saving_first_year"), _decimals(one)
    verb = "loses" if round(saving, decimals) < 0 else "earns" if results.is_market else "saves"
    is_new = results.scenario.battery.initial_health == 1
    return (
        f"{'It costs' if is_new else 'What is left of it costs'} "
        f"{wording.number(one.mean('cost'), decimals)}, and it {verb} "
        f"{wording.number(abs(saving), decimals)} in the first year"
        f"{' by trading and penalties' if results.is_regulated else ''}."
    )


def _payback(one: Payback) -> str:
    years = one.payback_years
    if not one.mean("cost"):
        return ""
    spread = f" ({span})" if (span := _span(years)) else ""
    if math.isnan(years.value):
        return f"It never earns its cost back{spread and f' (at best in {years.low:.1f} years)'}."
    rate = wording.rate(one.terms.discount_rate)
    late = "" if _pays(one) else f", too late to return {rate} a year"
    return f"It earns its cost back in {_years(years.value)} years{spread}{late}."


def _break_even(one: Payback, results: Results) -> str:
    if math.isnan(price := one.break_even_per_kwh):
        gains = "earns nothing by trading" if results.is_market else "saves nothing on the bill"
        return f"Over its life it {gains}, so no price would make it pay."
    return (
        f"The break-even battery price is {wording.battery_price(price)} {results.currency} per "
        f"kWh; this one costs {results.scenario.battery.price_per_kwh:,g}."
    )


def _payment(one: Payback, results: Results) -> str:
    """Without a battery there is no contract; with one, its payment is not modelled."""
    if _shown_npv(one) >= 0:
        chance = "That it is no loss could be chance. " if _is_unsure(one) else ""
        return f"{chance}The contract's own payment is not modelled, and would come on top."
    return (
        "The contract's own payment is not modelled: the battery pays only if that is over "
        f"{wording.number(one.break_even_payment, 2)} {results.currency} per MW of regulation "
        "and hour."
    )


def _other_laws(by_law: Mapping[str, Payback]) -> str:
    """Nothing, unless another law would turn the verdict."""
    if len({_pays(one) for one in by_law.values()}) == 1:
        return ""
    amounts = [
        f"{wording.number(one.npv.value, _decimals(one), '+')} under {law}"
        for law, one in by_law.items()
    ]
    return (
        "Whether it pays depends on the ageing law: the net present value is "
        f"{wording.listed(amounts)}."
    )


def _short_data(one: Payback) -> str:
    years = max(site.years for site in one.sites)
    if years * YEAR_S >= NEARLY_A_YEAR_S:
        return ""
    return f"This takes the whole life to be like {wording.duration(years)} of data."


def _years(years: float) -> str:
    return wording.number(years, 1) if math.isfinite(years) else "never"


def _span(years: Estimate) -> str:
    return f"{_years(years.low)} to {_years(years.high)}" if math.isfinite(years.low) else ""
