"""Giving the inverter its orders through the owner's actions, and checking that it obeys."""

import datetime as dt
import math
from typing import Annotated, Any

from pydantic import Field

from fqi_battery.battery.cell import Pack
from fqi_battery.control.modes import SELF_USE, InverterOrder
from fqi_battery.series.timeline import HOUR_S
from fqi_battery.service.home_assistant.connection import (
    CommandError,
    Connection,
    DisconnectedError,
    call_action,
)
from fqi_battery.service.home_assistant.sensors import Present
from fqi_battery.service.settings import Inverter
from fqi_battery.service.state import StateFolder, Stored

FILE = "inverter.json"
PATIENCE_S, METERED_PATIENCE_S = 180, 1500
"""How long a battery may disobey, by its power sensor and by its meters' statistics."""
PAUSE_S = 3600
"""After a mode has failed, no other is ordered for so long."""
SHORTEST_REST_S = 300
RETRY_S, LONGEST_RETRY_S = 30, 1800
TOLERANCE_C_RATE, SOC_MARGIN, TAPER_SOC = 0.04, 0.05, 0.9


class Writes(Stored):
    date: dt.date = dt.date.min
    changes: Annotated[int, Field(ge=0)] = 0
    is_forced: bool = False
    """Whether the inverter may be out of self-use. This is stored before a mode is ordered."""


class Driver:
    def __init__(self, settings: Inverter, connection: Connection, folder: StateFolder) -> None:
        self._settings, self._connection, self._folder = settings, connection, folder
        self._writes = folder.read(FILE, Writes)
        self.order = None if self._writes.is_forced else SELF_USE
        """What the inverter was last told. None if that is not known."""
        self.fault: str | None = None
        self._paused_until_s = self._retry_at_s = self._resent_s = -math.inf
        self._disobeys_since_s, self._failures = math.inf, 0

    @property
    def is_forced(self) -> bool:
        return self.order != SELF_USE

    def changes_on(self, date: dt.date) -> int:
        return self._writes.changes if date == self._writes.date else 0

    def refusal(self, order: InverterOrder, now: dt.datetime) -> str | None:
        """Why this order cannot be given now."""
        if order == SELF_USE:
            return None
        if now.timestamp() < self._paused_until_s:
            return self.fault
        if order != self.order and not self._has_changes_left(now):
            return (
                f"The inverter has had its {self._settings.daily_changes} changes for today. "
                "inverter.daily_changes allows more."
            )
        return self._folder.fault

    def rest_s(self, now: dt.datetime) -> float:
        """How long a safe order is kept within one plan. It grows as the day's budget runs out."""
        left = max(self._settings.daily_changes - self.changes_on(now.date()), 1)
        return max(SHORTEST_REST_S, (24 - now.hour) * HOUR_S / left / 4)

    def forget(self) -> None:
        """The blueprint may have restored self-use."""
        self.order = None if self.is_forced else SELF_USE

    def retry_now(self) -> None:
        self._retry_at_s = -math.inf

    async def give(self, order: InverterOrder, now: dt.datetime) -> None:
        """Write the order if it is a change. If that fails, go back to self-use."""
        if not self._connection.is_connected:
            return
        if order != self.order and order != SELF_USE and not await self._write(order, now):
            self._paused_until_s, order = now.timestamp() + PAUSE_S, SELF_USE
        if order == SELF_USE and self.is_forced and now.timestamp() >= self._retry_at_s:
            self._failures = 0 if await self._write(order, now) else self._failures + 1
            wait_s = min(RETRY_S * (2 ** min(self._failures, 10) - 1), LONGEST_RETRY_S)
            self._retry_at_s = now.timestamp() + wait_s
        if self.order and now.timestamp() >= self._paused_until_s:
            self.fault = None

    def check(self, present: Present, pack: Pack, now: dt.datetime) -> None:
        """An order that is not obeyed is sent once more, and is then given up for a while."""
        order, now_s = self.order, now.timestamp()
        if order is None or not disobeys(order, present, pack):
            self._disobeys_since_s = math.inf
            return
        self._disobeys_since_s = min(self._disobeys_since_s, now_s)
        if now_s - self._disobeys_since_s < (PATIENCE_S if present.is_live else METERED_PATIENCE_S):
            return
        if now_s - self._resent_s > PAUSE_S and self._has_changes_left(now):
            self.order, self._resent_s = None, now_s
            return
        self._paused_until_s = now_s + PAUSE_S
        self.fault = (
            f"The battery did not obey the order {order.mode}. Check its actions in the settings, "
            "and that sensors.battery_power is positive while it discharges."
        )

    def _has_changes_left(self, now: dt.datetime) -> bool:
        """One is always kept for the way back to self-use."""
        return self.changes_on(now.date()) + 2 <= self._settings.daily_changes

    async def _write(self, order: InverterOrder, now: dt.datetime) -> bool:
        # Self-use is restored even if the disk is full.
        if not self._store(self.changes_on(now.date()) + 1, True, now) and order != SELF_USE:
            self._store(self.changes_on(now.date()) - 1, self.is_forced, now)
            self.fault = self._folder.fault
            return False
        if self.order is None or self.order.mode != order.mode:
            self._disobeys_since_s = math.inf
        self.order = None
        for action in self._settings.actions.get(order.mode, ()):
            data = _filled_in(action.data, order)
            try:
                await call_action(
                    self._connection, action.action, service_data=data, target=action.target
                )
            except (CommandError, DisconnectedError) as error:
                self.fault = f"The action {action.action} for {order.mode} failed: {error}"
                return False
        self.order = order
        if order == SELF_USE:
            self._store(self.changes_on(now.date()), False, now)
        return True

    def _store(self, changes: int, is_forced: bool, now: dt.datetime) -> bool:
        self._writes = Writes(date=now.date(), changes=changes, is_forced=is_forced)
        return self._folder.write(FILE, self._writes)


def disobeys(order: InverterOrder, present: Present, pack: Pack) -> bool:
    """Only what no limit of the battery explains counts. A reading that is NaN never does."""
    power_kw, net_kw, soc = present.battery_kw, present.net_kw, present.soc
    slack_kw = max(TOLERANCE_C_RATE * pack.rated_kwh, 0.2)
    if order.power_kw is not None and order.target_soc is not None:
        sign = 1 if order.mode == "export" else -1
        target = order.target_soc if sign > 0 else min(order.target_soc, TAPER_SOC)
        has_to_go = sign * (soc - target) > SOC_MARGIN
        return has_to_go and sign * power_kw < order.power_kw / 2 - slack_kw / 2
    highest_kw = 0.0 if order.mode == "hold" else max(net_kw, 0.0)
    lowest_kw = 0.0 if order.mode == "no_charge" else min(net_kw, 0.0)
    # An inverter may have a reserve of its own, and charges an empty battery to protect it.
    is_held = order.mode != "hold" and soc > 0.5 and net_kw > 2 * slack_kw and power_kw <= 0
    is_charging = power_kw < lowest_kw - slack_kw and soc > pack.min_soc + SOC_MARGIN
    return not math.isnan(net_kw) and (power_kw > highest_kw + slack_kw or is_charging or is_held)


def _filled_in(value: Any, order: InverterOrder) -> Any:
    if isinstance(value, dict):
        return {key: _filled_in(inner, order) for key, inner in value.items()}
    if isinstance(value, list):
        return [_filled_in(inner, order) for inner in value]
    power_kw, soc = order.power_kw or 0.0, order.target_soc or 0.0
    numbers = {
        "{power_w}": round(1000 * power_kw),
        "{power_kw}": round(power_kw, 2),
        "{target_soc}": round(100 * soc),
    }
    return numbers.get(value, value) if isinstance(value, str) else value
