"""From a history, prices and forecasts to the window that a planner takes."""

import datetime as dt
from dataclasses import replace
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from fqi_battery.control import signals
from fqi_battery.control.forecasts import forecast_columns, forecast_warnings, takes_forecasts
from fqi_battery.control.signals import UntrustedError
from fqi_battery.forecasting.typical_day import TYPICAL_DAYS
from fqi_battery.learning.model import Model
from fqi_battery.readers.read import check_powers
from fqi_battery.runtime.compiled import Floats, Records
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.settings import Scenario, Time
from fqi_battery.series import align
from fqi_battery.series.gaps import from_nearby_days
from fqi_battery.series.timeline import DAY_S, HOUR_S, YEAR_S, Series, offsets_in, stamp
from fqi_battery.series.window import AHEAD_HOURS, MEMORY_DAYS, Window
from fqi_battery.sites.conditions import Conditions
from fqi_battery.sites.homes import without_negatives
from fqi_battery.sites.price_units import given_price_notes
from fqi_battery.sites.site import common_step_s

FROZEN_HOURS = 6


class Inputs(NamedTuple):
    window: Window
    series: Series
    """The window's columns and any regulation signal, with their times."""
    warnings: list[str]


def prepare(
    history: Series,
    prices: Series | None,
    forecast: Series | None,
    model: Model,
    now_s: float | None = None,
) -> Inputs:
    """The window's last step to decide is the one that the history's last row falls in."""
    scenario, warnings = model.conditions.scenario, list(history.notes)
    is_market = scenario.site.kind == "market"
    remembered = MEMORY_DAYS * DAY_S // history.step_s
    recent = history.rows(max(len(history) - remembered, 0), len(history))
    past = _on_whole_steps(recent if is_market else _checked(recent, warnings), scenario)
    clock, steps = _extended(past, scenario.time.timezone), len(past)

    given = [one for one in (prices, forecast, past) if one is not None]
    world = {side: signals.price(side, given, model, clock, steps - 1) for side in ("buy", "sell")}
    if setting := scenario.regulation.signal:
        world["fr_signal"] = signals.regulation_signal(setting, past, clock, steps - 1)
    if is_market:
        missing = np.logical_or.reduce([np.isnan(values[:steps]) for values in world.values()])
        _check_gaps(missing, clock.step_s, warnings)
    world["ambient_c"] = signals.ambient_c(given, model, clock, steps - 1, warnings)
    for values in world.values():
        values[:steps] = from_nearby_days(values[:steps], DAY_S // clock.step_s)

    columns = {name: clock[name] for name in ("load_kw", "pv_kw")} | world
    if takes_forecasts(model):
        columns |= forecast_columns(given, clock, now_s)
    columns |= model.conditions.clock_shifts(clock, by_time=True)
    window = model.conditions.window(clock.step_s, clock.local_s, columns)
    if scenario.tariff.net_metering == "year" and len(history) > len(recent):
        window = replace(window, earlier_net_kw=_earlier_net_kw(history, past))
    warnings += given_price_notes({side: world[side] for side in ("buy", "sell")}, scenario)
    if takes_forecasts(model):
        warnings += forecast_warnings(window)
    elif forecast is not None:
        warnings.append(
            "The model was trained without forecasts, and does not use this one. Train it on a "
            "dataset from `fqi-battery collect --simulate-forecasts`."
        )
    return Inputs(window, replace(clock, columns=columns), warnings + _late_prices(window))


def present_sell(
    prices: Series | None, history: Series | None, model: Model, now: dt.datetime | None
) -> float | None:
    """The selling price at `now`, or else at the history's last row. None if it is not known."""
    given = [one for one in (prices, history) if one is not None]
    if now is not None:
        zone = model.conditions.scenario.time.timezone
        is_zoned = now.tzinfo is not None and all(one.offset_s is not None for one in given)
        local = now.astimezone(ZoneInfo(zone)) if zone and now.tzinfo else now
        local_s = int(local.replace(tzinfo=dt.UTC).timestamp()) // 60 * 60
        offset_s = int((local.utcoffset() or dt.timedelta()).total_seconds()) * is_zoned
        offsets = np.array([offset_s]) if is_zoned else None
        clock = Series("now", "now", local_s - offset_s, 60, offsets, {"": np.zeros(1)})
    elif history is not None:
        clock = history.rows(len(history) - 1, len(history))
    else:
        return None
    try:
        return float(signals.price("sell", given, model, clock, 0)[0])
    except (UntrustedError, InputError):
        return None


def _earlier_net_kw(history: Series, past: Series) -> Floats:
    """Load less PV in the steps of the last twelve months that come before `past`, but for gaps."""
    steps = (past.start_s - max(history.start_s, past.end_s - YEAR_S)) // past.step_s
    net_kw, start_s = history["load_kw"] - history["pv_kw"], past.start_s - steps * past.step_s
    means = align.means(history, net_kw, start_s, past.step_s, steps) if steps > 0 else np.empty(0)
    return means[~np.isnan(means)]


def _check_gaps(missing: Records, step_s: int, warnings: list[str]) -> None:
    per_day = max(DAY_S // step_s, 1)
    if missing[-per_day:].mean() > 0.5:
        raise UntrustedError("Over half of the last day's readings are missing.")
    if missing.any():
        hours = missing.sum() * step_s / HOUR_S
        warnings.append(f"{hours:.3g} hours of readings are missing; nearby days fill them.")
    if len(missing) < TYPICAL_DAYS * per_day:
        days = len(missing) / per_day
        warnings.append(
            f"There are only {days:.2g} days of history. Give {MEMORY_DAYS} if you can."
        )


def _checked(history: Series, warnings: list[str]) -> Series:
    """Fill the history's gaps, or raise if too much is missing."""
    load, pv = history["load_kw"], history["pv_kw"]
    missing, per_day = np.isnan(load) | np.isnan(pv), max(DAY_S // history.step_s, 1)
    if missing[-1]:
        raise UntrustedError("The present load or PV is missing.")
    _check_gaps(missing, history.step_s, warnings)
    latest = load[-FROZEN_HOURS * per_day // 24 - 1 :]
    if len(history) > len(latest) and (latest == latest[0]).all():
        warnings.append(f"The load has not changed for {FROZEN_HOURS} hours. Is its sensor stuck?")
    filled = history.with_columns(
        load_kw=from_nearby_days(load, per_day), pv_kw=from_nearby_days(pv, per_day)
    )
    try:
        check_powers(filled)
        return without_negatives(filled)
    except InputError as error:
        raise UntrustedError(str(error)) from None


def _on_whole_steps(history: Series, scenario: Scenario) -> Series:
    """A last step that has only begun is taken to go on as its latest reading."""
    if scenario.regulation.signal:
        # Each of the signal's values wants its own answer, whatever the step in training.
        scenario = scenario.model_copy(update={"time": Time()})
    step_s = common_step_s([history], Conditions(scenario, {}))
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


def _late_prices(window: Window) -> list[str]:
    present = np.array([window.stop - 1])
    for prices, known in ((window.buy, window.buy_known), (window.sell, window.sell_known)):
        last = min(window.last_known(known, present)[0], len(prices) - window.per_hour - 1)
        for step in np.flatnonzero(np.isnan(prices[: last + 1]))[:1]:
            missing_from = stamp(window.local_s[step])
            return [f"Prices are missing from {missing_from}; the day before's stand in for them."]
    return []
