"""The series that a scenario's settings name: in a file of their own, or in the site's."""

from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from fqi_battery.readers.channel import PRICES, column_name
from fqi_battery.readers.options import Quantity, ReadOptions
from fqi_battery.readers.read import MissingColumnError, Reading, read_files
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.files import validate
from fqi_battery.scenario.limits import PRICE
from fqi_battery.scenario.settings import Scenario
from fqi_battery.scenario.signals import Source
from fqi_battery.series.align import whole_days
from fqi_battery.series.timeline import Series, covered, stamp
from fqi_battery.sites.price_units import cents_note, is_implausible

QUANTITIES: dict[str, Quantity] = {
    "tariff.buy": "buy",
    "tariff.sell": "sell",
    "thermal.ambient_c": "ambient",
    "regulation.signal": "fr_signal",
}
"""What the reader calls the series of each setting."""
LOWEST_USUAL_PRICE = 0.002
"""Per kWh. A price that `scale` brings below this on average was likely per kWh already."""
CONVERTING_SCALE = 0.05
"""A smaller scale converts a unit, and is no tax or share."""
RANGES = {
    **dict.fromkeys(("buy", "sell"), (-PRICE, PRICE, f"price per kWh, which is within ±{PRICE:g}")),
    "ambient": (-60, 70, "ambient temperature in °C"),
    "fr_signal": (-1, 1, "regulation signal, which runs from -1 to 1"),
}
_OWN = "own:"


def own_column(source: Source) -> str:
    """The name under which a site's series holds a column of its own file, not yet scaled."""
    return f"{_OWN}{source.column}"


def without_own_columns(series: Series) -> Series:
    return series.without_columns([name for name in series.columns if name.startswith(_OWN)])


def grain_s(scenario: Scenario) -> Literal[1, 60]:
    """Only a market battery has a use for steps below a minute."""
    return 1 if scenario.site.kind == "market" else 60


def load_source(key: str, source: Source, scenario: Scenario) -> Series:
    """The series that a setting names. It has one column, `value`, not yet scaled."""
    if source.file is None:
        from fqi_battery.synthetic.series import synthetic_signal

        series = synthetic_signal(key, source.made_up or 0)
        check_range(series, key, source)
        return _with_unit_note(series, key, source, scenario)
    quantity, by_days = QUANTITIES[key], source.match == "days"
    given = {
        "timezone": source.timezone or scenario.time.timezone,
        "columns": [(quantity, source.column)] if source.column else [],
        "grain_s": grain_s(scenario),
    }
    wanted = {quantity, "price"} if quantity in PRICES and not source.column else {quantity}
    options = validate(ReadOptions, given, key)
    try:
        reading = read_files([source.file], options, wanted, keeps_gaps=by_days)
    except InputError as error:
        hint = f'\nIn a scenario, the column is chosen in {key} with column = "NAME".'
        if isinstance(error, MissingColumnError):
            raise InputError(error.issue + hint) from None
        raise InputError(f"{error}{hint * ('--column' in str(error))}") from None
    found = min((one.quantity for one in reading.files[0].profiles), key=quantity.__ne__)
    series = covered(_checked(reading, found, key, source, scenario), ["value"])
    return whole_days(series) if by_days else series


def own_quantities(scenario: Scenario) -> dict[str, Quantity]:
    """The columns to read from a site's own file. Two settings may share one."""
    sources = reversed(scenario.own_sources().items())
    return {str(source.column): QUANTITIES[key] for key, source in sources}


def with_own_columns(site: Series, reading: Reading, scenario: Scenario) -> Series:
    """Add the columns that the scenario takes from the site's own file."""
    quantities = own_quantities(scenario)
    for key, source in scenario.own_sources().items():
        own = _checked(reading, quantities[str(source.column)], key, source, scenario)
        site = site.with_columns(**{own_column(source): own["value"]})
        site = replace(site, notes=tuple(dict.fromkeys(site.notes + own.notes)))
    return site


def check_range(series: Series, key: str, source: Source) -> None:
    scaled, (lowest, highest, meaning) = source.scaled(series["value"]), RANGES[QUANTITIES[key]]
    for row in np.flatnonzero((scaled < lowest - 1e-9) | (scaled > highest + 1e-9))[:1]:
        raise InputError(
            f"{series.origin}, at {stamp(series.local_s[row])}: {scaled[row]:g} is no "
            f"{meaning}. Convert it with scale and add in {key}."
        )


def _checked(
    reading: Reading, quantity: str, key: str, source: Source, scenario: Scenario
) -> Series:
    """One quantity as `value`, if it is plausible for this setting."""
    series = replace(reading.series, columns={"value": reading.series[column_name(quantity)]})
    check_range(series, key, source)
    if QUANTITIES[key] not in PRICES:
        return series
    unit = next(
        one.unit for file in reading.files for one in file.profiles if one.quantity == quantity
    )
    if 0 < source.scale < CONVERTING_SCALE and unit.factor != 1:
        raise InputError(
            f"{series.origin}: the prices are {unit.name}, and become per kWh by themselves. "
            f"Take that conversion out of scale in {key}."
        )
    return _with_unit_note(series, key, source, scenario)


def _with_unit_note(series: Series, key: str, source: Source, scenario: Scenario) -> Series:
    if QUANTITIES[key] not in PRICES:
        return series
    converts = 0 < source.scale < CONVERTING_SCALE
    typical = np.nanmedian(source.scaled(series["value"]))
    found = f"{Path(series.origin).name}: {key} is typically {typical:.4g} per kWh."
    if is_implausible(source.add, scenario):
        return series.with_note(cents_note(f"{key}.add", source.add, scenario))
    if is_implausible(typical, scenario):
        return series.with_note(f"{found} If the file is per MWh or in cents, set scale.")
    if converts and 0 < source.scale * np.nanmean(np.abs(series["value"])) < LOWEST_USUAL_PRICE:
        return series.with_note(
            f"{found} If the file is per kWh already, take scale = {source.scale:g} out."
        )
    return series
