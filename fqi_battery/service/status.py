"""What `serve` shows of itself, on its page and as entities."""

import datetime as dt
from dataclasses import dataclass
from typing import Protocol

from fqi_battery.control.decision import Decision
from fqi_battery.control.modes import InverterOrder


@dataclass(frozen=True)
class LedgerDay:
    """A local day's savings on the bill against no battery, and the cost of the battery's wear."""

    date: dt.date
    hours: float
    """How much of the day had readings and prices."""
    actual_saving: float
    """What the real battery did."""
    actual_wear: float
    ordered_saving: float
    """What a simulated battery did under our orders."""
    ordered_wear: float
    self_use_saving: float
    """What a simulated battery did in self-use."""
    self_use_wear: float


@dataclass(frozen=True)
class Status:
    time: dt.datetime
    """In the home's zone."""
    order: InverterOrder
    reason: str
    """One sentence."""
    expires: dt.datetime | None
    """Unless it is renewed, the inverter's mode ends then. None if it is in self-use."""
    decision: Decision | None
    is_driving: bool
    is_connected: bool
    faults: tuple[str, ...]
    """What is wrong now, in sentences."""
    changes_today: int
    """How often the inverter has been written to."""
    ledger: tuple[LedgerDay, ...]
    """Oldest first."""
    currency: str


class Entities(Protocol):
    """Our entities in Home Assistant."""

    @property
    def is_switched_on(self) -> bool:
        """The state of the switch that allows driving. It is off while it is not known."""

    @property
    def faults(self) -> tuple[str, ...]:
        """Why they cannot be published, or why there is no switch."""

    async def publish(self, status: Status) -> bool:
        """Return whether Home Assistant has been told, so that the blueprint knows the expiry."""
