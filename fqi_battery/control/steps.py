"""A decision's clock: the home's zone, the present moment, and the length of a step."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import get_args
from zoneinfo import ZoneInfo

import numpy as np

from fqi_battery.control.signals import UntrustedError, price_columns
from fqi_battery.runtime.compiled import Floats
from fqi_battery.scenario.settings import Scenario, StepMinutes, Time
from fqi_battery.scenario.signals import Schedule, minute_of_day
from fqi_battery.series import align
from fqi_battery.series.timeline import DAY_S, HOUR_S, Series, offsets_in, stamp
from fqi_battery.series.window import AHEAD_HOURS
from fqi_battery.sites.conditions import SIGNAL_KEYS, Conditions
from fqi_battery.sites.site import common_step_s

STALE_STEPS = 1
"""How long after the last row's step has ended it still stands for the present."""
SHORTEST_STEP_S, SHORTEST_REGULATED_STEP_S = 300, 5
"""In judging the last row's age, a shorter step counts as this."""


def seconds(history: Series, moment: dt.datetime) -> float:
    """The moment on the scale of `history.times_s`. Unless both have a zone, the clock counts."""
    if history.offset_s is not None and moment.tzinfo is not None:
        return moment.timestamp()
    offset_s = history.local_s[-1] - history.times_s[-1]
    return moment.replace(tzinfo=dt.UTC).timestamp() - float(offset_s)


def on_homes_clock(history: Series, now: dt.datetime | None, scenario: Scenario) -> Series:
    """A schedule is in local time, which stamps in UTC do not show. The zone of `now` may."""
    tariff, offset_s = scenario.tariff, history.offset_s
    has_schedule = isinstance(tariff.buy, Schedule) or isinstance(tariff.sell, Schedule)
    if not has_schedule or scenario.time.timezone or offset_s is None or offset_s.any():
        return history
    zone, mend = now and now.tzinfo, "Give --timezone, or time.timezone in the scenario."
    if isinstance(zone, ZoneInfo) and zone.key != "UTC":
        return replace(history, offset_s=offsets_in(zone.key, history.times_s))
    if now and (offset := now.utcoffset()):
        history = replace(history, offset_s=offset_s + int(offset.total_seconds()))
        return history.with_note(
            f"The history is in UTC, so the home's clock is taken to be that of --now. {mend}"
        )
    return history.with_note(
        f"The history is in UTC, so the tariff's schedule is taken to be in UTC too. {mend}"
    )


def check_age(history: Series, now: dt.datetime | None, scenario: Scenario) -> list[str]:
    """Raise if the history does not end near `now`. Without `now`, only return a warning."""
    moment = now or dt.datetime.now().astimezone()
    age_s = seconds(history, moment) - history.times_s[-1]
    shortest_s = SHORTEST_REGULATED_STEP_S if scenario.regulation.signal else SHORTEST_STEP_S
    slack_s = max(history.step_s, shortest_s)
    if -slack_s < age_s <= (1 + STALE_STEPS) * slack_s:
        return []
    size = abs(age_s)
    amount = f"{size / DAY_S:.0f} days" if size > 2 * DAY_S else f"{size / 60:.0f} minutes"
    amount = amount if size >= 120 else f"{size:.0f} seconds"
    fault = f"{amount} old" if age_s > 0 else f"{amount} ahead"
    fault = f"The last reading, of {stamp(history.local_s[-1])}, is {fault}"
    if now:
        raise UntrustedError(f"{fault}: the history is stale, or its clock is wrong.")
    return [f"{fault} by this machine's clock. It is taken as the present; --now would refuse it."]


def models_step_s(history: Series, scenario: Scenario) -> int:
    if scenario.regulation.signal:
        # Each of the signal's values wants its own answer, whatever the step in training.
        scenario = scenario.model_copy(update={"time": Time()})
    return common_step_s([history], Conditions(scenario, {}))


def prices_step_s(step_s: int, since_s: int, tables: Sequence[Series], terms: Conditions) -> int:
    """The longest step, up to `step_s`, within which no price changes after that local time."""
    changes_s = [step_s]
    for table in tables:
        for name in price_columns(terms) & table.columns.keys():
            changes_s.append(_grain_s(table, table[name], since_s))
    for side in ("buy", "sell"):
        if isinstance(setting := terms.setting(side), Schedule):
            times = (time for one in setting.periods for time in (one.start, one.end))
            changes_s += [60 * minute_of_day(time) for time in times]
        elif (stored := terms.series.get(SIGNAL_KEYS[side])) and not terms.by_calendar(side):
            changes_s.append(_grain_s(stored, stored["value"], since_s))
    grain_s = math.gcd(*changes_s)
    fitting = (60 * minutes for minutes in get_args(StepMinutes) if grain_s % (60 * minutes) == 0)
    return max(fitting, default=min(step_s, SHORTEST_STEP_S))


def _grain_s(table: Series, prices: Floats, since_s: int) -> int:
    changes_s = table.local_s[1:][np.diff(np.nan_to_num(prices, nan=1e99)) != 0]
    return int(np.gcd.reduce(changes_s[changes_s > since_s], initial=0))


def on_whole_steps(history: Series, step_s: int, present_s: float) -> Series:
    """Up to the step of `present_s`. After its last row, the history is taken to go on as that."""
    offset_s = int(history.local_s[-1] - history.times_s[-1])
    end_s = (int(present_s) + offset_s) // step_s * step_s + step_s - offset_s
    before = -(-int(history.local_s[0] % step_s) // history.step_s)
    after = max(-(-(end_s - history.end_s) // history.step_s), 0)
    if before or after:
        offsets = history.offset_s
        history = replace(
            history,
            start_s=history.start_s - before * history.step_s,
            offset_s=None if offsets is None else np.pad(offsets, (before, after), "edge"),
            columns={k: np.pad(v, (before, after), "edge") for k, v in history.columns.items()},
        )
    steps = align.resample(history, step_s)
    return steps.rows(0, (end_s - steps.start_s) // step_s)


def with_time_ahead(past: Series, timezone: str | None) -> Series:
    ahead = AHEAD_HOURS * HOUR_S // past.step_s
    unknown = np.full(ahead, np.nan)
    clock = replace(past, columns={k: np.append(v, unknown) for k, v in past.columns.items()})
    if past.offset_s is None:
        return clock
    if timezone:
        return replace(clock, offset_s=offsets_in(timezone, clock.times_s))
    return replace(clock, offset_s=np.pad(past.offset_s, (0, ahead), "edge"))
