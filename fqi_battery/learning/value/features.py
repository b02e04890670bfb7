"""x: what the `value` learner knows of the world at a decision. No policy can change any of it.

Power and energy are per kWh of rated capacity. The season enters through the recent sun and load,
not through the date, so a model also serves the other hemisphere.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fqi_battery.forecasting.ensemble import clear_sky
from fqi_battery.policies.planning.lookahead import Lookahead
from fqi_battery.policies.planning.stage_cost import Exogenous
from fqi_battery.runtime.compiled import Floats, Ints, kernel
from fqi_battery.series.timeline import DAY_S, HOUR_S, weekday

DAYS = 14
"""Of history. With less, the features use the days that there are."""
_TINY = 1e-4
_NO_CAP = 2.0
"""Trees cannot take an infinite cap, so this C-rate stands for it."""


class Balance(NamedTuple):
    """What a battery would have to do to cover the net load of the next 24 hours."""

    need: Floats
    """The most energy that it must supply, net of any surplus that comes before."""
    spare: Floats
    """The most energy that it can take up, net of any load that comes before."""
    longest_need: Floats
    """The largest discharge from a peak to a later trough, whenever that starts."""
    longest_spare: Floats
    net_3h: Floats
    net_8h: Floats
    net_24h: Floats


PvCorrection: TypeAlias = Callable[[Lookahead, Floats], tuple[Floats, dict[str, Floats]]]
"""Corrects each origin's expected PV of the next 24 hours, and adds features of its own."""


def home_features(lookahead: Lookahead, correct: PvCorrection | None = None) -> dict[str, Floats]:
    """The present step, the last hours, and the energy that recent days needed from this hour."""
    window, origins, rated_kwh = lookahead.window, lookahead.origins, lookahead.plant.pack.rated_kwh
    load, pv = (
        window.hourly(values)[: origins[-1] + 1] / rated_kwh
        for values in (window.load_kw, window.pv_kw)
    )
    usual_load, clear = _mean_day(load), clear_sky(pv)
    usual_before = np.concatenate([usual_load[:24], usual_load[:-24]])
    level = {h: _smoothed_ratio(load, usual_before, h)[origins] for h in (1, 4, 24)}
    clearness = {h: _smoothed_ratio(pv, clear, h)[origins] for h in (1, 4, 24)}
    expected_load = _day_ahead(usual_load, origins, level[1], level[24], 0.7)
    expected_pv = _day_ahead(clear, origins, clearness[1], clearness[24], 0.85)
    expected_pv, weather = correct(lookahead, expected_pv) if correct else (expected_pv, {})
    expected = _balance(expected_load - expected_pv)
    past = _balance(sliding_window_view(np.append(load - pv, np.zeros(24))[1:], 24).copy())
    summaries = _summarise_days(past, origins, expected)
    by_origin = {
        **{f"load_{h}h": _smoothed(load, h)[origins] for h in (3, 24)},
        "pv_24h": _smoothed(pv, 24)[origins],
        "net_3h": _smoothed(load - pv, 3)[origins],
        **{f"load_level_{h}h": values for h, values in level.items()},
        **{f"clearness_{h}h": values for h, values in clearness.items()},
        **{
            f"{summary}_{name}": values
            for summary, columns in zip(("low", "mean", "high", "last"), summaries, strict=True)
            for name, values in zip(Balance._fields, columns, strict=True)
        },
        **{f"expected_{name}": v for name, v in zip(Balance._fields, expected, strict=True)},
    }
    net, *_, temp_factor, pv_now = lookahead.exogenous.T
    local_s = window.local_s[lookahead.steps]
    return {
        "net": net,
        "pv": pv_now,
        "load": net + pv_now,
        "temp_factor": temp_factor,
        "hour": local_s % DAY_S / HOUR_S,
        "weekday": weekday(local_s).astype(float),
        **_by_step(lookahead, by_origin | weather),
    }


def price_features(lookahead: Lookahead, side: str) -> dict[str, Floats]:
    """The buying or the selling price, and how those to come differ from it."""
    ahead = getattr(lookahead, f"{side}_ahead")
    now = lookahead.exogenous[:, Exogenous._fields.index(side)]
    by_origin = {f"{side}_in_1h": ahead[:, 0], f"{side}_in_2h": ahead[:, 1]}
    for hours in (6, 24):
        soon = np.ascontiguousarray(ahead[:, :hours].T)
        by_origin[f"lowest_{side}_{hours}h"] = soon.min(axis=0)
        by_origin[f"highest_{side}_{hours}h"] = soon.max(axis=0)
        by_origin[f"mean_{side}_{hours}h"] = soon.mean(axis=0)
    return {side: now} | {k: v - now for k, v in _by_step(lookahead, by_origin).items()}


def plan_features(slopes: Floats) -> dict[str, Floats]:
    return {f"plan_{knot}": slopes[:, knot] for knot in range(0, slopes.shape[1], 3)}


def cap_features(lookahead: Lookahead) -> dict[str, Floats]:
    """The room under the cap: now, of late, and in the forecast."""
    window, cap = lookahead.window, min(lookahead.cap.c_rate, _NO_CAP)
    net = window.hourly(window.load_kw - window.pv_kw) / lookahead.plant.pack.rated_kwh
    by_origin = {f"room_{h}h": cap - _smoothed(net, h)[lookahead.origins] for h in (3, 24, 96)}
    by_origin["room_next_24h"] = cap - lookahead.expected[:, :24, 0].mean(axis=1)
    return {"room": cap - lookahead.exogenous[:, 0], **_by_step(lookahead, by_origin)}


def price_level(lookahead: Lookahead) -> tuple[Floats, Floats]:
    """For each step, the buying price's recent mean, and a measure of how much it varies."""
    buy = lookahead.window.hourly(lookahead.window.buy)[: lookahead.origins[-1] + 1]
    ahead, usual = lookahead.buy_ahead[:, :24], _smoothed(buy, 96)
    varies = _smoothed(np.abs(buy - usual), 96)[lookahead.origins] + ahead.std(axis=1)
    mean = usual[lookahead.origins]
    spread = varies / 2 + 0.1 * np.abs(mean) + _TINY
    return mean[lookahead.origin_of_step], spread[lookahead.origin_of_step]


def matrix(columns: Mapping[str, Floats]) -> Floats:
    return np.ascontiguousarray(np.array(list(columns.values()), np.float32).T)


def _by_step(lookahead: Lookahead, by_origin: dict[str, Floats]) -> dict[str, Floats]:
    if lookahead.window.per_hour == 1:
        return by_origin
    return {name: values[lookahead.origin_of_step] for name, values in by_origin.items()}


@kernel
def _smoothed(hourly: Floats, hours: float) -> Floats:
    """The exponentially weighted mean, with this time constant."""
    means = hourly.copy()
    for hour in range(1, len(hourly)):
        weight = max(1 / hours, 1 / (hour + 1))
        means[hour] = weight * hourly[hour] + (1 - weight) * means[hour - 1]
    return means


def _smoothed_ratio(hourly: Floats, usual: Floats, hours: float) -> Floats:
    return (_smoothed(hourly, hours) + _TINY) / (_smoothed(usual, hours) + _TINY)


@kernel
def _mean_day(hourly: Floats) -> Floats:
    """For each hour, the mean of its time of day over the days up to it."""
    means = np.zeros(len(hourly))
    for hour in range(len(hourly)):
        days = min(hour // 24 + 1, DAYS)
        for day in range(days):
            means[hour] += hourly[np.uint64(hour - 24 * day)]
        means[hour] /= days
    return means


@kernel
def _day_ahead(profile: Floats, origins: Ints, now: Floats, usual: Floats, fade: float) -> Floats:
    """The last 24 hours of a profile, times a factor that fades from `now` to `usual`."""
    paths = np.empty((len(origins), 24))
    for row, origin in enumerate(origins):
        excess = now[row] - usual[row]
        for ahead in range(24):
            excess *= fade
            paths[row, ahead] = profile[max(origin + ahead - 23, 0)] * (usual[row] + excess)
    return paths


@kernel
def _balance(net: Floats) -> Floats:
    """The fields of `Balance` for each row of 24 hourly net loads."""
    fields = np.empty((7, len(net)))
    for row in range(len(net)):
        total = highest = lowest = net[row, 0]
        rise = fall = 0.0
        for hour in range(1, 24):
            total += net[row, hour]
            highest, lowest = max(highest, total), min(lowest, total)
            rise, fall = max(rise, total - lowest), max(fall, highest - total)
            if hour == 2 or hour == 7:
                fields[4 if hour == 2 else 5, row] = total
        fields[0, row], fields[1, row], fields[6, row] = highest, -lowest, total
        fields[2, row], fields[3, row] = rise, fall
    return fields


@kernel
def _summarise_days(past: Floats, origins: Ints, fallback: Floats) -> Floats:
    """Over the days before each origin: the third lowest, the mean, the third highest, the last."""
    summaries = np.empty((4, len(past), len(origins)))
    for field in range(len(past)):
        for row, origin in enumerate(origins):
            days = min(origin // 24, DAYS)
            last = past[field, origin - 24] if days else fallback[field, row]
            low1 = low2 = low3 = np.inf
            high1 = high2 = high3 = -np.inf
            total = 0.0
            for day in range(1, days + 1):
                value = past[field, np.uint64(origin - 24 * day)]
                total += value
                low3, low2 = min(low3, max(low2, value)), min(low2, max(low1, value))
                high3, high2 = max(high3, min(high2, value)), max(high2, min(high1, value))
                low1, high1 = min(low1, value), max(high1, value)
            mean = total / days if days else last
            summaries[0, field, row] = low3 if days > 6 else min(low1, mean)
            summaries[2, field, row] = high3 if days > 6 else max(high1, mean)
            summaries[1, field, row], summaries[3, field, row] = mean, last
    return summaries
