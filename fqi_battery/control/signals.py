"""Prices, ambient temperature and a regulation signal: as given, or else from the model."""

from collections.abc import Sequence

import numpy as np

from fqi_battery.battery.thermal import ZERO_C_IN_K
from fqi_battery.learning.model import Model
from fqi_battery.runtime.compiled import Floats
from fqi_battery.scenario.limits import PRICE
from fqi_battery.scenario.signals import Source
from fqi_battery.series import align
from fqi_battery.series.timeline import HOUR_S, Series, stamp
from fqi_battery.sites.conditions import SIGNAL_KEYS, Conditions
from fqi_battery.sites.sources import RANGES, own_column

OTHER_UNIT_FACTOR = 30
"""Cents are a hundred times as many, but a day may be three times as cheap as the mean."""
SPIKE_HOURS = 6
DEAR_SALE = 3
"""A selling price of up to this many times the usual buying price is never taken for cents."""


class UntrustedError(Exception):
    """The readings do not support a decision. The message says why."""


def first_known(names: Sequence[str], tables: Sequence[Series], clock: Series) -> Floats:
    """Take each step's value from the first table that has one under any of these names."""
    values = np.full(len(clock), np.nan)
    for table in tables:
        for name in filter(table.columns.__contains__, names):
            values = np.where(np.isnan(values), align.by_time(table, table[name], clock), values)
    return values


def price_columns(conditions: Conditions) -> set[str]:
    """The names under which a table may hold prices."""
    settings = (conditions.setting(side) for side in ("buy", "sell"))
    return {"buy", "sell", "price", *(own_column(x) for x in settings if isinstance(x, Source))}


def price(
    name: str, tables: Sequence[Series], model: Model, clock: Series, now: int, warnings: list[str]
) -> Floats:
    setting = model.conditions.setting(name)
    if isinstance(setting, Source):
        raw = first_known([own_column(setting), "price"], tables, clock)
        _check_unit(raw, _usual_size(name, setting, model), np.isfinite(raw).sum() >= 12, warnings)
    final, buy = first_known([name], tables, clock), abs(_trained_mean("buy", model))
    # A kWh may sell for next to nothing, whatever it did in training.
    if name == "buy" or (np.abs(final) > DEAR_SALE * buy).any():
        is_long = np.isfinite(final).sum() * clock.step_s >= SPIKE_HOURS * HOUR_S
        _check_unit(final, abs(_trained_mean(name, model)) or buy / 10, is_long, warnings)
    values = _given_or_stored(name, tables, model, clock)
    for step in np.flatnonzero(np.abs(values) > PRICE)[-1:]:
        fault = f"The {name} price for {stamp(clock.local_s[step])} is {values[step]:g}"
        if step >= now:
            raise UntrustedError(f"{fault}, and the limit is ±{PRICE:g}.")
        warnings.append(f"{fault}. Such prices are left out.")
        values[np.abs(values) > PRICE] = np.nan
    if np.isnan(values[now]):
        raise UntrustedError(
            f"There is no {name} price for {stamp(clock.local_s[now])}. Give it with --prices."
        )
    return values


def ambient_c(
    tables: Sequence[Series], model: Model, clock: Series, now: int, warnings: list[str]
) -> Floats:
    values = _given_or_stored("ambient_c", tables, model, clock)
    lowest, highest, _ = RANGES["ambient"]
    if (is_absurd := (values < lowest) | (values > highest)).any():
        warnings.append(f"Temperatures such as {values[is_absurd][-1]:g} °C are left out.")
        values[is_absurd] = np.nan
    if np.isnan(values[now]):
        values[now] = _trained_mean("ambient_c", model)
        warnings.append(f"There is no ambient_c for now, so {values[now]:.0f} °C is assumed.")
    return values


def regulation_signal(setting: Source, history: Series, clock: Series, now: int) -> Floats:
    """Read it from the history only, as no stored series says what the operator asks for now."""
    values = setting.scaled(first_known([own_column(setting), "fr_signal"], [history], clock))
    if np.isnan(values[now]):
        raise UntrustedError(
            "The present regulation signal is missing. Give it in the history, as "
            f"{setting.column if setting.is_own else 'fr_signal'}."
        )
    if abs(values[now]) > 1 + 1e-9:
        raise UntrustedError(f"The regulation signal is {values[now]:g}, but runs from -1 to 1.")
    return values


def supplied(name: str, tables: Sequence[Series], model: Model, clock: Series) -> Floats:
    """The column `name` is taken as it is. Raw ones are scaled as the scenario says."""
    setting, values = model.conditions.setting(name), np.full(len(clock), np.nan)
    for table in tables:
        values = np.where(np.isnan(values), first_known([name], [table], clock), values)
        if isinstance(setting, Source):
            raw_names = [own_column(setting)] + ["price"] * (name != "ambient_c")
            raw = first_known(raw_names, [table], clock)
            values = np.where(np.isnan(values), setting.scaled(raw), values)
    return values


def _given_or_stored(name: str, tables: Sequence[Series], model: Model, clock: Series) -> Floats:
    conditions, values = model.conditions, supplied(name, tables, model, clock)
    setting = conditions.setting(name)
    if not isinstance(setting, Source):
        usable = True
    elif setting.is_own:
        usable = False
    elif conditions.by_calendar(name) or setting.match == "days":
        # Another year's market prices are not today's.
        usable = conditions.known(name) == "always"
    else:
        stored = conditions.series[SIGNAL_KEYS[name]]
        usable = (stored.offset_s is None) == (clock.offset_s is None)
    return np.where(np.isnan(values), conditions.values(name, clock), values) if usable else values


def _trained_mean(name: str, model: Model) -> float:
    means = {key: float(np.mean(ends)) for key, ends in model.experience.ranges.items()}
    if name == "ambient_c":
        return means["ambient"] - ZERO_C_IN_K
    return means["buy"] if name == "buy" else means["buy"] - means["spread"]


def _usual_size(name: str, setting: Source, model: Model) -> float:
    """The size of the raw price in training. Of a site's own column, a model keeps the mean."""
    if not setting.is_own:
        return float(np.abs(model.conditions.series[SIGNAL_KEYS[name]]["value"]).mean())
    return abs((_trained_mean(name, model) - setting.add) / setting.scale) if setting.scale else 0.0


def _check_unit(given: Floats, usual: float, is_long: bool, warnings: list[str]) -> None:
    """Prices that are far off for long are in another unit. For a few steps, it may be a spike."""
    sizes = np.abs(given[~np.isnan(given)])
    if not (usual and sizes.any()):
        return
    is_large = np.median(sizes) > OTHER_UNIT_FACTOR * usual
    fault = f"The prices average {sizes.mean():.3g}, but {usual:.3g} in training."
    if is_long and (is_large or sizes.mean() < usual / (3 * OTHER_UNIT_FACTOR)):
        raise UntrustedError(
            f"{fault} Give them in that unit, or state theirs, as with --unit ct/kWh. The columns "
            "buy and sell are final prices per kWh."
        )
    if is_large:
        warnings.append(f"{fault} If they are in cents or per MWh, state that with --unit.")
