"""The settings behind an assessment, in an owner's words."""

import math

from fqi_battery.assessment import wording
from fqi_battery.assessment.results import Assessment
from fqi_battery.assessment.wording import amount, rate
from fqi_battery.report.wording import listed
from fqi_battery.scenario.settings import Scenario
from fqi_battery.scenario.signals import WEEKDAYS, Period, Schedule, Source
from fqi_battery.scenario.tariff import Peak

_DAYS = {WEEKDAYS: "", WEEKDAYS[:5]: " on weekdays", WEEKDAYS[5:]: " at weekends"}


def facts(assessment: Assessment) -> dict[str, str]:
    """Sentences by their label. Those that do not apply are left out."""
    scenario = assessment.scenario
    can_sell = assessment.home.series["pv_kw"].any() or scenario.grid.export_from_battery
    found = {
        "You pay": _price("buy", assessment),
        "You are paid": _price("sell", assessment) if can_sell else "",
        "Also on the bill": _other_charges(scenario),
        "The battery": _battery(assessment),
        "The grid": _grid(scenario),
        "Money": _money(assessment),
    }
    return {label: text for label, text in found.items() if text}


def _per_kwh(price: float) -> str:
    text = f"{price:,.4f}".replace("-", "−")
    return text[:-2] + text[-2:].rstrip("0")


def _price(side: str, assessment: Assessment) -> str:
    home = assessment.home
    setting, unit = home.conditions.setting(side), f"{home.scenario.tariff.currency} a kWh"
    if isinstance(setting, Schedule):
        periods = "".join(f"{_period(period)}; " for period in setting.periods)
        return f"In {unit}: {periods}{'otherwise ' * bool(periods)}{_per_kwh(setting.default)}."
    if not isinstance(setting, Source):
        return f"{_per_kwh(setting)} {unit}."
    prices = home.conditions.values(side, home.series)
    low, mean, high = (_per_kwh(round(one, 3)) for one in (min(prices), prices.mean(), max(prices)))
    origin = f", as in {setting.file.name}" if setting.file else ""
    return f"Between {low} and {high} {unit}, and {mean} on average{origin}."


def _period(period: Period) -> str:
    days = tuple(day for day in WEEKDAYS if day in period.days)
    text = _per_kwh(period.price)
    if (period.start, period.end) != ("00:00", "24:00"):
        text += f" from {period.start} to {period.end}"
    text += _DAYS.get(days, f" on {listed([day.title() for day in days])}")
    return f"{text} in {wording.months(period.months)}" if len({*period.months}) < 12 else text


def _other_charges(scenario: Scenario) -> str:
    tariff, found = scenario.tariff, []
    if tariff.standing_per_day:
        found.append(f"There is a fixed {amount(tariff.standing_per_day)} {tariff.currency} a day.")
    if tariff.peak:
        found.append(_peak_charge(tariff.peak, tariff.currency))
    if tariff.net_metering:
        found.append(f"What you sell is set against what you buy each {tariff.net_metering}.")
    return " ".join(found)


def _peak_charge(peak: Peak, currency: str) -> str:
    if peak.per_kw is not None:
        charge = f"{amount(peak.per_kw)} {currency} for each kW"
    else:
        ends = (amount(tier.charge) for tier in (peak.tiers[0], peak.tiers[-1]))
        charge = f"{' to '.join(dict.fromkeys(ends))} {currency}"
    days = f", averaged over the {peak.highest} highest days" if peak.highest > 1 else ""
    return f"Each month you pay {charge}, by the highest power that you draw{days}."


def _battery(assessment: Assessment) -> str:
    quote, scenario = assessment.recommended.quote, assessment.scenario
    text = f"It holds {wording.size(quote)}"
    if quote.power_kw and math.isfinite(quote.power_kw):
        text += f" and delivers up to {amount(quote.power_kw)} kW"
    text += "."
    if scenario.inverter.has_curves:
        text += " The losses in its cells and inverter are counted."
    else:
        kept = scenario.battery.charge_efficiency * scenario.battery.discharge_efficiency
        text += f" It gives back {kept:.0%} of what it takes in."
    if not isinstance(ambient_c := scenario.thermal.ambient_c, Source):
        text += f" It stands in a place at {amount(ambient_c)} °C."
    return text


def _grid(scenario: Scenario) -> str:
    grid = scenario.grid
    charge = (
        "may charge from the grid" if grid.charge_from_grid else "charges only from solar power"
    )
    sell = "may sell to the grid" if grid.export_from_battery else "supplies only the home"
    limits = {"draw": grid.import_limit_kw, "feed in": grid.export_limit_kw}
    return f"The battery {charge}, and {sell}." + "".join(
        f" The home may {verb} at most {amount(kw)} kW."
        for verb, kw in limits.items()
        if kw is not None
    )


def _money(assessment: Assessment) -> str:
    terms = assessment.terms
    change = "stay as they are"
    if terms.price_change:
        way = "rise" if terms.price_change > 0 else "fall"
        change = f"{way} by {rate(abs(terms.price_change))} a year"
    return (
        f"Your money could earn {rate(terms.discount_rate)} interest a year elsewhere. "
        f"Electricity prices {change}. Repairs, and a computer to run the smart control, are not "
        "counted."
    )
