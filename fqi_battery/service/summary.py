"""What the page and the entities both make of a status."""

import datetime as dt
from collections.abc import Sequence
from typing import Literal

from fqi_battery.control.decision import PlannedStep
from fqi_battery.service.status import LedgerDay, Status

Activity = Literal["grid_charge", "pv_charge", "cover", "export"]
ACTIVITIES: dict[Activity, str] = {
    "pv_charge": "Store solar power",
    "grid_charge": "Charge from the grid",
    "cover": "Supply the home",
    "export": "Sell to the grid",
}
_NOTICEABLE_SHARE = 0.25
"""A step counts as a trade if the grid gives or takes this much of the battery's power."""
_NOTICEABLE_KW = 0.05


def activity(step: PlannedStep) -> Activity:
    grid_kw = step.net_load_kw - step.battery_kw
    least_kw = max(_NOTICEABLE_KW, _NOTICEABLE_SHARE * abs(step.battery_kw))
    if step.battery_kw < 0:
        return "grid_charge" if min(grid_kw, -step.battery_kw) > least_kw else "pv_charge"
    return "export" if min(-grid_kw, step.battery_kw) > least_kw else "cover"


def plan_of(status: Status) -> tuple[PlannedStep, ...]:
    return status.decision.plan if status.decision else ()


def start_of(step: PlannedStep, status: Status) -> dt.datetime:
    """In the home's zone."""
    start = dt.datetime.fromisoformat(step.time)
    zone = status.time.tzinfo
    return start.astimezone(zone) if start.tzinfo else start.replace(tzinfo=zone)


def next_trade(status: Status) -> str | None:
    """The plan in a sentence, if there is a plan."""
    for index, step in enumerate(plan_of(status)):
        if (kind := activity(step)) in ("grid_charge", "export"):
            when = f"at {start_of(step, status):%H:%M}" if index else "now"
            return f"{ACTIVITIES[kind]} {when}."
    return "No trade with the grid is planned." if plan_of(status) else None


def problems(status: Status) -> tuple[str, ...]:
    """The faults. A lost connection and the fallback count even if no fault names them."""
    if status.faults:
        return status.faults
    if not status.is_connected:
        return ("Home Assistant cannot be reached.",)
    return status.decision.warnings[:1] if status.decision and status.decision.fallback else ()


def totals(days: Sequence[LedgerDay]) -> dict[str, tuple[float, float]]:
    """The saving on the bill and the cost of wear, for each of the ledger's three batteries."""
    return {
        name: (
            sum(getattr(day, f"{name}_saving") for day in days),
            sum(getattr(day, f"{name}_wear") for day in days),
        )
        for name in ("actual", "ordered", "self_use")
    }
