"""Warnings for prices that look as if they were typed in cents, or per MWh."""

import numpy as np

from fqi_battery.runtime.compiled import Floats
from fqi_battery.scenario.settings import Battery, Scenario
from fqi_battery.scenario.signals import Schedule, Source

HIGHEST_USUAL_PRICE = 0.01
"""As a share of the battery's price per kWh, so that it holds in any currency."""
HIGHEST_USUAL_CHARGES = {"standing_per_day": 0.04, "peak.per_kw": 0.25}
"""As shares of the same price."""
HIGHEST_USUAL_RATIO = 5
"""Of the selling price to the buying price."""
MAJOR_CURRENCIES = ("EUR", "USD", "GBP", "CHF", "AUD", "CAD", "NZD", "€", "$", "£")
USUAL_BATTERY_PRICE = Battery().price_per_kwh
"""In those currencies."""


def is_implausible(price: float, scenario: Scenario, share: float = HIGHEST_USUAL_PRICE) -> bool:
    """A free or very cheap battery is no measure of a currency, but its name may be."""
    reference = scenario.battery.price_per_kwh
    if scenario.tariff.currency.upper() in MAJOR_CURRENCIES and reference < USUAL_BATTERY_PRICE:
        reference = USUAL_BATTERY_PRICE
    return price > share * reference > 0


def typed_price_notes(scenario: Scenario) -> list[str]:
    """Check the numbers in the tariff. A series is checked when it is read."""
    tariff, notes = scenario.tariff, []
    for side in ("buy", "sell"):
        setting, key = getattr(tariff, side), f"tariff.{side}"
        prices = {key: setting} if isinstance(setting, float) else {}
        if isinstance(setting, Schedule):
            prices = {f"{key}.default": setting.default}
            prices |= {f"period {n} of {key}": x.price for n, x in enumerate(setting.periods, 1)}
        suspects = [one for one in prices.items() if is_implausible(abs(one[1]), scenario)]
        notes += [cents_note(name, price, scenario) for name, price in suspects[:1]]
    buy, sell = _usual(tariff.buy), _usual(tariff.sell)
    if not notes and sell >= 1 and sell > HIGHEST_USUAL_RATIO * buy > 0:
        notes.append(cents_note("tariff.sell", sell, scenario))
    charges = {"standing_per_day": tariff.standing_per_day}
    charges["peak.per_kw"] = (tariff.peak and tariff.peak.per_kw) or 0.0
    return notes + [
        f"tariff.{key} is {charge:g} {tariff.currency}. If it is in cents, write {charge / 100:g}."
        for key, charge in charges.items()
        if is_implausible(charge, scenario, HIGHEST_USUAL_CHARGES[key])
    ]


def _usual(price: float | Schedule | Source) -> float:
    if isinstance(price, Schedule):
        return price.default
    return 0.0 if isinstance(price, Source) else price


def cents_note(name: str, price: float, scenario: Scenario) -> str:
    currency = scenario.tariff.currency
    return (
        f"{name} is {price:.4g} {currency} per kWh, beside a battery at "
        f"{scenario.battery.price_per_kwh:g} per kWh. If that is in cents, write "
        f"{price / 100:.4g}; if per MWh, {price / 1000:.4g}. If it is right, set tariff.currency, "
        "and give battery.price_per_kwh in that currency."
    )


def given_price_notes(prices: dict[str, Floats], scenario: Scenario) -> list[str]:
    """Check the prices that a decision is made on."""
    typical = {side: float(np.nanmedian(values)) for side, values in prices.items()}
    return [
        cents_note(f"The usual {side} price", price, scenario)
        for side, price in typical.items()
        if is_implausible(price, scenario)
    ]
