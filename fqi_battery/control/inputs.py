"""From a history, prices and forecasts to the window that a planner takes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fqi_battery.compiled import Floats
from fqi_battery.errors import InputError
from fqi_battery.scenario.signals import Source
from fqi_battery.series import align
from fqi_battery.series.conditions import SIGNAL_KEYS, Conditions
from fqi_battery.series.forecast import TYPICAL_DAYS
from fqi_battery.series.gaps import from_nearby_days
from fqi_battery.series.homes import FORECAST_COLUMNS, without_negatives
from fqi_battery.series.timeline import DAY_S, HOUR_S, Series, offsets_in, stamp
from fqi_battery.series.window import AHEAD_HOURS, MEMORY_DAYS, Window
from fqi_battery.simulation.site import simulation_step_s

FROZEN_HOURS = 6


class UntrustedError(Exception):
    """The readings do not support a decision. The message says why."""


class Inputs(NamedTuple):
    window: Window
    clock: Series
    """On the window's steps."""
    warnings: list[str]


def prepare(
    history: Series, prices: Series | None, forecast: Series | None, conditions: Conditions
) -> Inputs:
    """The window's last step to decide is the one that the history's last row falls in."""
    warnings = list(history.notes)
    recent = history.rows(
        max(len(history) - MEMORY_DAYS * DAY_S // history.step_s, 0), len(history)
    )
    past = _on_whole_steps(_checked(recent, warnings), conditions)
    clock = _extended(past, conditions.scenario.time.timezone)

    given = [one for one in (prices, forecast, past) if one is not None]
    columns = {name: clock[name] for name in ("load_kw", "pv_kw")}
    for name in SIGNAL_KEYS:
        columns[name] = _signal(name, given, conditions, clock, len(past), warnings)
    if conditions.scenario.forecast.method == "columns":
        columns |= {name: _first_known(name, given, clock) for name in FORECAST_COLUMNS}
        if all(np.isnan(columns[name][len(past) :]).all() for name in FORECAST_COLUMNS):
            warnings.append("No forecast was given, so the typical day stands in for it.")
    known = conditions.known
    window = Window(
        clock.step_s, clock.local_s, buy_known=known("buy"), sell_known=known("sell"), **columns
    )
    return Inputs(window, clock, warnings + _late_prices(window))


def _checked(history: Series, warnings: list[str]) -> Series:
    """The history with its holes filled, if few enough to go on."""
    load, pv = history["load_kw"], history["pv_kw"]
    missing, per_day = np.isnan(load) | np.isnan(pv), max(DAY_S // history.step_s, 1)
    if missing[-1]:
        raise UntrustedError("The present load or PV is missing.")
    if missing[-per_day:].mean() > 0.5:
        raise UntrustedError("Over half of the last day's readings are missing.")
    if missing.any():
        hours = missing.sum() * history.step_s / HOUR_S
        warnings.append(f"{hours:.3g} hours of readings are missing; nearby days fill them.")
    if len(history) < TYPICAL_DAYS * per_day:
        days = len(history) / per_day
        warnings.append(
            f"There are only {days:.2g} days of history. Give {MEMORY_DAYS} if you can."
        )
    latest = load[-FROZEN_HOURS * per_day // 24 - 1 :]
    if len(history) > len(latest) and (latest == latest[0]).all():
        warnings.append(f"The load has not changed for {FROZEN_HOURS} hours. Is its sensor stuck?")
    filled = history.with_columns(
        load_kw=from_nearby_days(load, per_day), pv_kw=from_nearby_days(pv, per_day)
    )
    try:
        return without_negatives(filled)
    except InputError as error:
        raise UntrustedError(str(error)) from None


def _on_whole_steps(history: Series, conditions: Conditions) -> Series:
    """A last step that has only begun is taken to go on as its latest reading."""
    minutes = conditions.scenario.time.step_minutes
    step_s = 60 * minutes if minutes else simulation_step_s(history)
    before = -(-int(history.local_s[0] % step_s) // history.step_s)
    after = -(-int(-(history.local_s[-1] + history.step_s) % step_s) // history.step_s)
    if before or after:
        offset_s = history.offset_s
        history = replace(
            history,
            start_s=history.start_s - before * history.step_s,
            offset_s=None if offset_s is None else np.pad(offset_s, (before, after), "edge"),
            columns={k: np.pad(v, (before, after), "edge") for k, v in history.columns.items()},
        )
    return align.resample(history, step_s)


def _extended(past: Series, timezone: str | None) -> Series:
    ahead = AHEAD_HOURS * HOUR_S // past.step_s
    unknown = np.full(ahead, np.nan)
    clock = replace(past, columns={k: np.append(v, unknown) for k, v in past.columns.items()})
    if past.offset_s is None:
        return clock
    if timezone:
        return replace(clock, offset_s=offsets_in(timezone, clock.times_s))
    return replace(clock, offset_s=np.pad(past.offset_s, (0, ahead), "edge"))


def _first_known(name: str, tables: list[Series], clock: Series) -> Floats:
    values = np.full(len(clock), np.nan)
    for table in tables:
        if name in table.columns:
            values = np.where(np.isnan(values), align.by_time(table, table[name], clock), values)
    return values


def _signal(
    name: str,
    tables: list[Series],
    conditions: Conditions,
    clock: Series,
    steps: int,
    warnings: list[str],
) -> Floats:
    """What was given, or else what the model's scenario says. The past has no holes."""
    setting, values = conditions.setting(name), _first_known(name, tables, clock)
    if not isinstance(setting, Source):
        return np.where(np.isnan(values), conditions.values(name, clock), values)
    is_price, stored = name != "ambient_c", conditions.series[SIGNAL_KEYS[name]]
    if is_price:
        raw = _first_known("price", tables, clock)
        _check_unit(raw, stored["value"])
        values = np.where(np.isnan(values), setting.scaled(raw), values)
    if conditions.by_calendar(name):
        # Another year's market prices are not today's.
        usable = conditions.known(name) == "always"
    else:
        usable = (stored.offset_s is None) == (clock.offset_s is None)
    if usable:
        values = np.where(np.isnan(values), conditions.values(name, clock), values)
    if np.isnan(values[steps - 1]):
        if is_price:
            now = stamp(clock.local_s[steps - 1])
            raise UntrustedError(f"There is no {name} price for {now}. Give it with --prices.")
        values[steps - 1] = setting.scaled(stored["value"]).mean()
        warnings.append(f"There is no ambient_c for now, so {values[steps - 1]:.0f} °C is assumed.")
    values[:steps] = from_nearby_days(values[:steps], DAY_S // clock.step_s)
    return values


def _check_unit(given: Floats, trained: Floats) -> None:
    """A day of prices that is a hundred times off is in another unit than the model's."""
    given, usual = np.abs(given[~np.isnan(given)]), np.abs(trained).mean()
    if len(given) >= 12 and not usual / 100 <= given.mean() <= 100 * usual:
        raise UntrustedError(
            f"The prices average {given.mean():.3g}, but {usual:.3g} in training. Give them in "
            "that unit, or give the final prices per kWh as the columns buy and sell."
        )


def _late_prices(window: Window) -> list[str]:
    present = np.array([window.stop - 1])
    for prices, known in ((window.buy, window.buy_known), (window.sell, window.sell_known)):
        last = min(window.last_known(known, present)[0], len(prices) - window.per_hour - 1)
        for step in np.flatnonzero(np.isnan(prices[: last + 1]))[:1]:
            missing_from = stamp(window.local_s[step])
            return [f"Prices are missing from {missing_from}; the day before's stand in for them."]
    return []
