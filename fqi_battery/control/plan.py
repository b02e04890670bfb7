"""A step's plan, from which orders follow quickly while the readings change."""

import datetime as dt
from dataclasses import dataclass
from typing import Protocol

from fqi_battery.control.decision import Decision


@dataclass(frozen=True)
class Constraints:
    """What the owner asks for now, beyond the model's scenario."""

    reserve_soc: float | None = None
    target_soc: float | None = None
    target_time: dt.datetime | None = None


NO_CONSTRAINTS = Constraints()


class Plan(Protocol):
    @property
    def valid_until(self) -> dt.datetime:
        """Make a new plan by then, or when the prices, forecast or constraints change."""

    def decide(
        self,
        now: dt.datetime,
        soc: float | None,
        load_kw: float | None,
        pv_kw: float | None,
        excluded_kw: float = 0.0,
    ) -> Decision:
        """The order for the rest of the step. The battery must not serve `excluded_kw`."""
