"""The plan's picture as shapes. The template stretches them to any width, and leaves text as it is.

Along x a step is 1 wide. Along y a panel runs from 0 at its top to 100.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from fqi_battery.service.status import Status
from fqi_battery.service.summary import ACTIVITIES, activity, plan_of, start_of

_LABELLED_HOURS = 4


class Shape(NamedTuple):
    kind: str
    """Its class in the style sheet."""
    label: str
    path: str


class Panel(NamedTuple):
    title: str
    ticks: dict[str, float]
    shapes: list[Shape]


class Chart(NamedTuple):
    steps: int
    hours: list[tuple[str, float]]
    """Local times, and their places in percent of the width."""
    panels: list[Panel]


class _Axis:
    """Round numbers that take in 0 and all the values."""

    def __init__(self, values: Sequence[float]) -> None:
        low, high = min(0, *values), max(0, *values)
        rough = max(high - low, 0.01) / 4
        power = 10 ** math.floor(math.log10(rough))
        step = next(power * factor for factor in (1, 2, 2.5, 5, 10) if power * factor >= rough)
        first = math.floor(low / step)
        last = max(math.ceil(high / step), first + 1)
        self._low, self._high = first * step, last * step
        self.ticks = {
            f"{count * step:g}".replace("-", "−"): self.y(count * step)
            for count in range(first, last + 1)
        }

    def y(self, value: float) -> float:
        return round(100 * (self._high - value) / (self._high - self._low), 1)

    def stairs(self, values: Sequence[float]) -> str:
        return f"M0 {self.y(values[0])}" + "".join(f"V{self.y(value)}h1" for value in values)


def plan_chart(status: Status) -> Chart | None:
    plan = plan_of(status)
    if not plan or status.decision is None:
        return None
    starts = enumerate(start_of(step, status) for step in plan)
    hours = [
        (f"{start:%H:%M}", round(100 * index / len(plan), 2))
        for index, start in starts
        if start.hour % _LABELLED_HOURS == 0 and start.minute == start.second == 0
    ]
    socs = [status.decision.battery.soc or 0.0, *(step.soc for step in plan)]
    return Chart(len(plan), hours, [_prices(status), _power(status), _soc(socs)])


def _prices(status: Status) -> Panel:
    buy, sell = [step.buy for step in plan_of(status)], [step.sell for step in plan_of(status)]
    axis = _Axis(buy + sell)
    shapes = [
        Shape("buy", "You pay", axis.stairs(buy)),
        Shape("sell", "You get", axis.stairs(sell)),
    ]
    return Panel(f"Price, {status.currency} per kWh", axis.ticks, shapes)


def _power(status: Status) -> Panel:
    """Charging points up, as the SoC below it then does."""
    plan = plan_of(status)
    axis, shapes = _Axis([-step.battery_kw for step in plan]), []
    for kind, label in ACTIVITIES.items():
        charging_kw = [-step.battery_kw * (activity(step) == kind) for step in plan]
        if any(charging_kw):
            shapes.append(Shape(kind, label, f"{axis.stairs(charging_kw)}V{axis.y(0)}H0z"))
    return Panel("Power into the battery, kW", axis.ticks, shapes)


def _soc(socs: Sequence[float]) -> Panel:
    axis = _Axis([100])
    line = "".join(f"L{index} {axis.y(100 * soc)}" for index, soc in enumerate(socs))
    return Panel("How full the battery is, %", axis.ticks, [Shape("soc", "", f"M0 100{line}V100z")])
