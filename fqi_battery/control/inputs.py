"""From a history, prices and forecasts to the window that a planner takes."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fqi_battery.control import readings, signals, steps
from fqi_battery.control.forecasts import forecast_columns, forecast_warnings, takes_forecasts
from fqi_battery.learning.model import Model
from fqi_battery.learning.value.homes import SlopePolicy, ValuePolicy
from fqi_battery.runtime.compiled import Floats
from fqi_battery.series import align
from fqi_battery.series.gaps import from_nearby_days
from fqi_battery.series.publication import Supplied
from fqi_battery.series.timeline import DAY_S, YEAR_S, Series, stamp, step_in_words
from fqi_battery.series.window import MEMORY_DAYS, Window
from fqi_battery.sites.price_units import given_price_notes


class Tables(NamedTuple):
    """The history's last row is the present."""

    history: Series | None
    prices: Series | None = None
    forecast: Series | None = None


class Inputs(NamedTuple):
    window: Window
    series: Series
    """The window's columns and any regulation signal, with their times."""
    warnings: list[str]
    present_s: float
    load_kw: float
    pv_kw: float
    """The latest readings, where the window has the means over the step."""
    coarse: Window | None = None
    """The same on the model's longer steps, if it knows W only at their ends."""


def prepare(tables: Tables, model: Model, now_s: float | None = None) -> Inputs:
    """The window's last step to decide is the one that the present falls in."""
    inputs, policy, trained_s = _prepare(tables, model, now_s), model.policy, model.info.step_s
    is_finer = inputs.window.step_s < trained_s and trained_s % inputs.window.step_s == 0
    if is_finer and isinstance(policy, ValuePolicy) and not policy.features.plan:
        with suppress(signals.UntrustedError):
            return inputs._replace(coarse=_prepare(tables, model, now_s, trained_s).window)
    return inputs


def _prepare(tables: Tables, model: Model, now_s: float | None, step_s: int = 0) -> Inputs:
    (history, prices, forecast), scenario = tables, model.conditions.scenario
    assert history is not None
    warnings = [*history.notes, *(prices.notes if prices else ())]
    is_market, remembered = scenario.site.kind == "market", MEMORY_DAYS * DAY_S // history.step_s
    recent = history.rows(max(len(history) - remembered, 0), len(history))
    recent = recent if is_market else readings.filled(recent, warnings)
    present_s = _present_s(recent, prices, model, now_s)
    step_s = step_s or _step_s(recent, prices, model, present_s, warnings)
    past = steps.on_whole_steps(recent, step_s, present_s)
    clock, now = steps.with_time_ahead(past, scenario.time.timezone), len(past) - 1

    given = [one for one in (prices, forecast, past) if one is not None]
    world = {x: signals.price(x, given, model, clock, now, warnings) for x in ("buy", "sell")}
    if setting := scenario.regulation.signal:
        world["fr_signal"] = signals.regulation_signal(setting, past, clock, now)
    if is_market:
        missing = np.logical_or.reduce([np.isnan(values[: now + 1]) for values in world.values()])
        readings.check_gaps(missing, step_s, warnings)
    world["ambient_c"] = signals.ambient_c(given, model, clock, now, warnings)
    for values in world.values():
        values[: now + 1] = from_nearby_days(values[: now + 1], DAY_S // step_s)

    columns = {name: clock[name] for name in ("load_kw", "pv_kw")} | world
    if takes_forecasts(model):
        columns |= forecast_columns(given, clock, now_s)
    columns |= model.conditions.clock_shifts(clock, by_time=True)
    window = model.conditions.window(step_s, clock.local_s, columns)
    if prices is not None:
        window = _knowing_supplied(window, prices, clock, model, warnings)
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
    warnings = list(dict.fromkeys(warnings + _late_prices(window)))
    latest = float(recent["load_kw"][-1]), float(recent["pv_kw"][-1])
    return Inputs(window, replace(clock, columns=columns), warnings, present_s, *latest)


def _present_s(history: Series, prices: Series | None, model: Model, now_s: float | None) -> float:
    """The last load and PV may stand for a later step, but a price or a signal may not."""
    last_s = history.end_s - history.step_s
    if now_s is None:
        return last_s
    has_prices = bool(signals.price_columns(model.conditions) & history.columns.keys())
    is_bound = model.conditions.scenario.regulation.signal or (has_prices and prices is None)
    return last_s if is_bound and now_s >= history.end_s else max(now_s, last_s)


def _step_s(
    history: Series, prices: Series | None, model: Model, present_s: float, warnings: list[str]
) -> int:
    step_s = steps.models_step_s(history, model.conditions.scenario)
    local_s = int(present_s + history.local_s[-1] - history.times_s[-1])
    tables = [one for one in (prices, history) if one is not None]
    finer_s = steps.prices_step_s(step_s, local_s - local_s % step_s, tables, model.conditions)
    if isinstance(model.policy, SlopePolicy):
        return finer_s
    if finer_s < step_s:
        warnings.append(
            f"The prices change within the model's step of {step_in_words(step_s)}, and it sees "
            "only their mean. A model by `value` decides at the step of the prices."
        )
    return step_s


def _knowing_supplied(
    window: Window, prices: Series, clock: Series, model: Model, warnings: list[str]
) -> Window:
    """Publication times keep a simulation from peeking. What a user supplies is known."""
    present = np.array([window.stop - 1])
    for side in ("buy", "sell"):
        known = getattr(window, f"{side}_known")
        supplied = np.flatnonzero(~np.isnan(signals.supplied(side, [prices], model, clock)))
        usual = window.last_known(known, window.last_step_of(window.hour_of(present)))[0]
        is_real_time = known == "real-time"
        if not len(supplied) or supplied[-1] <= usual + 2 * window.per_hour * is_real_time:
            continue
        if is_real_time and not isinstance(model.policy, SlopePolicy):
            warnings.append("The model was trained on real-time prices, and uses no later ones.")
            continue
        known = Supplied(clock.times_s, until_s=int(clock.times_s[supplied[-1]]))
        window = replace(window, **{f"{side}_known": known})  # type: ignore[arg-type]
    return window


def _earlier_net_kw(history: Series, past: Series) -> Floats:
    """Load less PV in the steps of the last twelve months that come before `past`, but for gaps."""
    rows = (past.start_s - max(history.start_s, past.end_s - YEAR_S)) // past.step_s
    net_kw, start_s = history["load_kw"] - history["pv_kw"], past.start_s - rows * past.step_s
    means = align.means(history, net_kw, start_s, past.step_s, rows) if rows > 0 else np.empty(0)
    return means[~np.isnan(means)]


def _late_prices(window: Window) -> list[str]:
    present = np.array([window.stop - 1])
    for prices, known in ((window.buy, window.buy_known), (window.sell, window.sell_known)):
        last = min(window.last_known(known, present)[0], len(prices) - window.per_hour - 1)
        for step in np.flatnonzero(np.isnan(prices[: last + 1]))[:1]:
            missing_from = stamp(window.local_s[step])
            return [f"Prices are missing from {missing_from}; the day before's stand in for them."]
    return []
