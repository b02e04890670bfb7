"""Our entities, and their states for a status. See docs/reference/serve.md."""

import datetime as dt
import json
from collections.abc import Mapping
from statistics import fmean
from typing import Any, NamedTuple

from fqi_battery.service.status import Status
from fqi_battery.service.summary import next_trade, plan_of, problems, start_of, totals

DEVICE = "fqi-battery"
LONGEST_STATE = 255
LARGEST_ATTRIBUTES_BYTES = 16_000
"""Home Assistant records up to 16,384, and adds a few attributes of its own."""
PLAN_EVERY_S = 900
_MOST_FAULTS = 10


class Entity(NamedTuple):
    """Home Assistant makes its id from the device's name and this name."""

    name: str
    icon: str
    unit: str | None = None
    device_class: str | None = None
    state_class: str | None = None
    domain: str = "sensor"

    @property
    def key(self) -> str:
        return self.name.lower().replace(" ", "_").replace("-", "_")

    @property
    def id(self) -> str:
        return f"{self.domain}.fqi_battery_{self.key}"

    def description(self, currency: str) -> dict[str, str]:
        """The keys are the same in a state's attributes and in MQTT discovery."""
        described = {
            "icon": f"mdi:{self.icon}",
            "unit_of_measurement": self.unit and self.unit.format(currency=currency),
            "device_class": self.device_class,
            "state_class": self.state_class,
        }
        return {key: value for key, value in described.items() if value}


class Value(NamedTuple):
    state: str | None
    """None is `unknown`."""
    attributes: Mapping[str, Any] = {}


EXPIRES = Entity("Order expires", "timer-sand", device_class="timestamp")
ORDER = Entity("Order", "home-battery")
REASON = Entity("Reason", "message-text")
PLAN = Entity("Plan", "chart-timeline-variant")
POWER = Entity("Power", "flash", "kW", "power", "measurement")
TARGET_SOC = Entity("Target SoC", "battery-charging", "%")
STORED_VALUE = Entity("Stored kWh value", "cash", "{currency}/kWh", None, "measurement")
CHANGES = Entity("Changes today", "counter")
PROBLEM = Entity("Problem", "alert-circle", device_class="problem", domain="binary_sensor")
SAVINGS = {
    name: Entity(f"{label} saving", "piggy-bank", "{currency}", "monetary", "total")
    for name, label in (("actual", "Actual"), ("ordered", "Ordered"), ("self_use", "Self-use"))
}
SWITCH = Entity("Drive", "steering", domain="switch")


class Values:
    """Each tick moves the plan a little. It is held back, to spare Home Assistant's database."""

    def __init__(self) -> None:
        self._occasion: object = None
        self._plan = Value(None)

    def of(self, status: Status) -> dict[Entity, Value]:
        """The expiry comes first, since the blueprint depends on it."""
        order, faults = status.order, problems(status)
        occasion = (status.time.timestamp() // PLAN_EVERY_S, order.mode, bool(plan_of(status)))
        if occasion != self._occasion:
            self._occasion, self._plan = occasion, Value(next_trade(status), _columns(status))
        expires = status.expires.astimezone(dt.UTC).isoformat() if status.expires else None
        reason = status.decision.reason if status.decision else None
        bounds = status.decision.order if status.decision else None
        limits = {key: getattr(bounds, key, None) for key in ("import_limit_kw", "export_limit_kw")}
        return {
            EXPIRES: Value(expires),
            ORDER: Value(order.mode, {"driving": status.is_driving, **limits}),
            REASON: Value(_clipped(status.reason)),
            PLAN: self._plan,
            POWER: Value(_number(order.power_kw, 2)),
            TARGET_SOC: Value(_number(order.target_soc and 100 * order.target_soc, 0)),
            STORED_VALUE: Value(_number(reason.stored_kwh_worth if reason else None, 3)),
            CHANGES: Value(str(status.changes_today)),
            PROBLEM: Value(
                "on" if faults else "off", {"faults": list(map(_clipped, faults[:_MOST_FAULTS]))}
            ),
            **{
                SAVINGS[name]: Value(_number(saving - wear, 2), {"wear": round(wear, 2)})
                for name, (saving, wear) in totals(status.ledger).items()
            },
        }


def as_json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False)


def _number(value: float | None, decimals: int) -> str | None:
    return None if value is None else f"{value:z.{decimals}f}"


def _clipped(text: str) -> str:
    text = text.encode(errors="replace").decode()
    return text if len(text) <= LONGEST_STATE else f"{text[: LONGEST_STATE - 1]}…"


def _columns(status: Status, merged: int = 1) -> dict[str, Any]:
    """The plan as a list for each quantity. Steps are merged until it is small enough."""
    plan = plan_of(status)
    if len(plan) < 2:
        return {}
    starts = [start_of(step, status) for step in plan[:2]]
    groups = [plan[first : first + merged] for first in range(0, len(plan), merged)]
    columns = {
        "start": starts[0].isoformat(),
        "step_minutes": merged * (starts[1].timestamp() - starts[0].timestamp()) / 60,
        "soc": [round(100 * group[-1].soc) for group in groups],
    }
    for name, decimals in (("battery_kw", 2), ("net_load_kw", 2), ("buy", 4), ("sell", 4)):
        means = (fmean([getattr(step, name) for step in group]) for group in groups)
        columns[name] = [round(mean, decimals) for mean in means]
    fits = len(as_json(columns)) <= LARGEST_ATTRIBUTES_BYTES
    return columns if fits else _columns(status, merged + 1)
