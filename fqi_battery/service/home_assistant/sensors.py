"""A home's readings at one moment, from its sensors or else from its meters' last minutes."""

import datetime as dt
import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

from fqi_battery.control.constraints import Constraints
from fqi_battery.service.home_assistant.connection import State
from fqi_battery.service.home_assistant.meters import Flows
from fqi_battery.service.settings import Meters, Sensors

_KW = {"W": 1e-3, "kW": 1.0, "MW": 1e3, "mW": 1e-6}
_NO_VALUE = ("unavailable", "unknown", "")
CHARGING_KW = 1.0
"""A car charges with 1.4 kW or more. Less is its charger's own draw."""


@dataclass(frozen=True)
class Present:
    """Power is in kW and shares run from 0 to 1. NaN means that there is no such reading now."""

    soc: float
    net_kw: float
    """Load less PV, with the car."""
    pv_kw: float
    battery_kw: float
    """Positive when discharging."""
    car_kw: float
    is_car_charging: bool
    is_live: bool
    """Whether the battery's power is a sensor's, and not a mean of the last minutes."""
    health: float | None
    wanted: Constraints
    faults: Mapping[str, str]
    """A sentence for each lost or unreadable sensor, by its key under [sensors]."""


def needs_meters(sensors: Sensors, meters: Meters) -> bool:
    """Whether a meter has to stand in for a sensor."""
    pairs = (
        (meters.pv, sensors.pv_power),
        (meters.charge or meters.discharge, sensors.battery_power),
        (meters.car, sensors.car_power),
        (meters.grid_import, sensors.grid_power or sensors.load_power),
    )
    return any(metered and not sensed for metered, sensed in pairs)


def read_present(
    sensors: Sensors, meters: Meters, states: Mapping[str, State], recent: Flows, now: dt.datetime
) -> Present:
    """`now` is in the home's zone."""
    read = _Reader(sensors, states)
    net_kw, pv_kw, battery_kw, car_kw = (float(one[0]) for one in recent)
    has_battery = bool(meters.charge or meters.discharge)
    pv_kw = read.power_kw("pv_power") if sensors.pv_power else pv_kw if meters.pv else 0.0
    if sensors.battery_power or not has_battery:
        battery_kw = read.power_kw("battery_power") if sensors.battery_power else math.nan
    # A sensor's reading and a meter's mean are never added up, as they are of different times.
    if sensors.grid_power and (sensors.battery_power or not has_battery):
        net_kw = read.power_kw("grid_power") + (battery_kw if sensors.battery_power else 0.0)
    elif sensors.load_power and (sensors.pv_power or not meters.pv):
        net_kw = read.power_kw("load_power") - (0.0 if math.isnan(pv_kw) else pv_kw)
    elif math.isnan(net_kw):
        read.faults["meters"] = "The meters have no statistics for the last quarter of an hour."
    car_kw = read.power_kw("car_power", may_rest=True) if sensors.car_power else car_kw
    car_kw = car_kw if car_kw > 0 else 0.0
    is_charging = read.text("car_charging", may_rest=True).lower() in ("on", "charging")
    health, reserve = read.share("health", highest=1.1), read.share("reserve_soc")
    target, due = read.share("target_soc", may_rest=True), read.time("target_time", now)
    return Present(
        soc=read.share("soc"),
        net_kw=net_kw,
        pv_kw=pv_kw,
        battery_kw=battery_kw,
        car_kw=car_kw,
        is_car_charging=is_charging or car_kw >= CHARGING_KW,
        is_live=bool(sensors.battery_power),
        health=health if health >= 0.1 else None,
        wanted=Constraints(
            reserve if reserve > 0 else None, *((target, due) if target > 0 and due else ())
        ),
        faults=read.faults,
    )


class _Reader:
    """Each method takes a key of [sensors]. One that `may_rest` is at no fault without a value."""

    def __init__(self, sensors: Sensors, states: Mapping[str, State]) -> None:
        self._sensors, self._states = sensors, states
        self.faults: dict[str, str] = {}

    def text(self, key: str, may_rest: bool = False, entity: str | None = None) -> str:
        entity = entity or getattr(self._sensors, key)
        state = self._states.get(entity) if entity else None
        if entity and state is None:
            self.faults[key] = f"Home Assistant has no {entity}. Check sensors.{key}."
        elif state and state.state in _NO_VALUE and not may_rest:
            self.faults[key] = f"{entity} is {state.state or 'empty'}."
        return "" if state is None or state.state in _NO_VALUE else state.state

    def share(self, key: str, may_rest: bool = False, highest: float = 1.0) -> float:
        percent = self._number(key, getattr(self._sensors, key), may_rest)
        if percent < -1 or percent > 100 * highest + 1:
            entity = getattr(self._sensors, key)
            self.faults[key] = f"{entity} is {percent:g}, which is not a percentage."
            return math.nan
        return percent if math.isnan(percent) else min(max(percent / 100, 0.0), highest)

    def power_kw(self, key: str, may_rest: bool = False) -> float:
        listed: str | Iterable[str] = getattr(self._sensors, key)
        total_kw = 0.0
        for entity in [listed] if isinstance(listed, str) else listed:
            if math.isnan(number := self._number(key, entity, may_rest)):
                return math.nan
            unit = str(self._states[entity].attributes.get("unit_of_measurement"))
            if unit not in _KW:
                self.faults[key] = f"The unit of {entity} is {unit[:20]}. Choose one in W or kW."
            total_kw += number * _KW.get(unit, math.nan)
        return total_kw

    def time(self, key: str, now: dt.datetime) -> dt.datetime | None:
        """A time of day alone is the next such. A moment that has passed is none."""
        if not (text := self.text(key, may_rest=True)):
            return None
        with suppress(ValueError):
            moment = dt.datetime.fromisoformat(text)
            moment = moment if moment.tzinfo else moment.replace(tzinfo=now.tzinfo)
            return moment if moment.timestamp() > now.timestamp() else None
        with suppress(ValueError):
            today = dt.datetime.combine(now.date(), dt.time.fromisoformat(text), now.tzinfo)
            return today if today > now else today + dt.timedelta(days=1)
        self.faults[key] = f"{getattr(self._sensors, key)} is {text[:40]!r}, which is not a time."
        return None

    def _number(self, key: str, entity: str | None, may_rest: bool) -> float:
        if not (text := self.text(key, may_rest, entity)):
            return math.nan
        with suppress(ValueError):
            if math.isfinite(number := float(text)):
                return number
        self.faults[key] = f"{entity} is {text[:40]!r}, which is not a number."
        return math.nan
