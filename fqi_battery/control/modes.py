"""The modes that inverters take, and the one that comes closest to an order."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

from fqi_battery.battery.cell import Pack, power_for
from fqi_battery.control.decision import Decision
from fqi_battery.simulation.step import capacity_kwh
from fqi_battery.sites.plant import Connection, Plant

InverterMode = Literal["self_use", "hold", "charge", "no_charge", "export"]
MODES: tuple[InverterMode, ...] = get_args(InverterMode)

DEADBAND_C_RATE = 0.01
"""A difference in power that is not worth a write to the inverter."""
HYSTERESIS = 0.25
"""A mode is left only for one whose error is less than this share of its own."""
HEADROOM, SLOWEST_KW = 1.25, 0.1
"""A fixed power slows self-use down only while the net load is this many times as large."""
REACTION_HOURS = 2 / 60
"""How long a battery may run on before a new order reaches it."""


@dataclass(frozen=True)
class InverterOrder:
    """In `self_use` the battery follows the meter both ways.

    In `hold` it stores surplus PV but does not discharge, and in `no_charge` it covers the load but
    does not charge. `charge` and `export` run at `power_kw` until the SoC is `target_soc`.
    """

    mode: InverterMode
    power_kw: float | None = None
    """Above 0, whichever the direction."""
    target_soc: float | None = None


SELF_USE = InverterOrder("self_use")


def battery_kw(
    order: InverterOrder,
    net_load_kw: float,
    soc: float,
    plant: Plant | None = None,
    health: float = 1.0,
) -> float:
    """The power that an inverter asks of its battery, before the battery's own limits.

    With `plant`, it is the mean over one step, within which the target SoC may be reached.
    """
    if order.power_kw is None or order.target_soc is None:
        low = 0.0 if order.mode == "no_charge" else -math.inf
        return min(max(net_load_kw, low), 0.0 if order.mode == "hold" else math.inf)
    sign, change = (1 if order.mode == "export" else -1), order.target_soc - soc
    if sign * change >= 0:
        return 0.0
    if plant is None:
        return sign * order.power_kw
    to_target_kw = power_for(change, capacity_kwh(1 - health, plant), plant.step_hours, plant.pack)
    return sign * min(order.power_kw, abs(to_target_kw))


def inverter_order(
    decision: Decision,
    available: Collection[InverterMode] = MODES,
    previous: InverterOrder | None = None,
    *,
    plant: Plant | None = None,
    net_load_kw: float | None = None,
    is_car_charging: bool = False,
    is_recent: bool = False,
    may_slow: bool = True,
) -> InverterOrder:
    """The mode that keeps the reserve, then the grid's limits, and then is nearest to the order.

    `plant` has the inverter's own limits, and the trades that are allowed. `net_load_kw` is what
    the meter sees, a car included; the default is the plan's. While a car charges, the battery
    discharges only for the grid's limit. A `previous` order that `is_recent` is kept if it is safe.
    """
    now = _Situation.of(decision, plant.pack if plant else None, net_load_kw)
    if now is None:
        return SELF_USE
    now = now._replace(is_car_charging=is_car_charging)
    forced = [*now.forced_orders(), *(now.slowed_orders(plant.grid) if plant and may_slow else ())]
    options = [SELF_USE, *(one for one in forced if one.mode in available)]
    # What no mode can do must not count against leaving one for a nearer.
    powers_kw = [battery_kw(one, now.net_kw, now.soc) for one in options]
    now = now._replace(wanted_kw=min(max(now.wanted_kw, min(powers_kw)), max(powers_kw)))
    best = min(options, key=lambda one: (now.breaches(one), now.error_kw(one)))
    current = previous if previous and previous.mode in {one.mode for one in options} else SELF_USE
    if is_recent and current == previous and now.is_safe(current, best):
        return current
    if now.is_safe(SELF_USE, best) and now.can_return_to_self_use():
        return SELF_USE
    for one in (current, SELF_USE):
        gain_kw = now.error_kw(one) * (HYSTERESIS if one is current else 1) - now.error_kw(best)
        if now.is_safe(one, best) and (gain_kw <= 0 or now.error_kw(one) <= now.deadband_kw):
            return one
    return best


class _Situation(NamedTuple):
    decision: Decision
    soc: float
    capacity_kwh: float
    net_kw: float
    wanted_kw: float
    floor_soc: float
    low_kw: float
    high_kw: float
    """The range of mean power that the battery can keep up for an hour."""
    is_car_charging: bool = False

    @staticmethod
    def of(decision: Decision, pack: Pack | None, net_kw: float | None) -> "_Situation | None":
        battery, order, wanted_kw = decision.battery, decision.order, decision.battery_kw
        if wanted_kw is None or battery.soc is None or not battery.capacity_kwh:
            return None
        if net_kw is None:
            net_kw = decision.plan[0].net_load_kw if decision.plan else wanted_kw
        kwh, floor = battery.capacity_kwh * battery.health, pack.min_soc if pack else 0.0
        low = min(max(order.max_soc - battery.soc, 0) * kwh, pack.max_charge_kw if pack else kwh)
        high = min(max(battery.soc - floor, 0) * kwh, pack.max_discharge_kw if pack else kwh)
        return _Situation(decision, battery.soc, kwh, net_kw, wanted_kw, floor, -low, high)

    @property
    def deadband_kw(self) -> float:
        return DEADBAND_C_RATE * self.capacity_kwh

    def feasible(self, power_kw: float) -> float:
        return min(max(power_kw, self.low_kw), self.high_kw)

    def error_kw(self, one: InverterOrder) -> float:
        power_kw = battery_kw(one, self.net_kw, self.soc)
        return abs(self.feasible(power_kw) - self.feasible(self.wanted_kw))

    def breaches(self, one: InverterOrder) -> tuple[bool, float, bool]:
        """Whether it eats into a reserve, how far it passes a grid limit, and if it feeds a car."""
        order, power_kw = self.decision.order, battery_kw(one, self.net_kw, self.soc)
        lowest_soc = one.target_soc
        if lowest_soc is None:
            lowest_soc = self.soc - power_kw * REACTION_HOURS / self.capacity_kwh
        drains = power_kw > 0 and max(lowest_soc, self.floor_soc) < order.min_soc
        over_kw = 0.0
        if order.import_limit_kw is not None:
            over_kw = self.net_kw - power_kw - order.import_limit_kw
        if order.export_limit_kw is not None and power_kw > 0:
            over_kw = max(over_kw, power_kw - self.net_kw - order.export_limit_kw)
        feeds_car = self.is_car_charging and one.mode not in ("hold", "charge")
        return drains, round(max(over_kw, 0.0), 3), feeds_car

    def is_safe(self, one: InverterOrder, best: InverterOrder) -> bool:
        return self.breaches(one) <= self.breaches(best)

    def can_return_to_self_use(self) -> bool:
        """Whether self-use obeys the order at the present net load and at the next ones planned."""
        order = self.decision.order
        loads_kw = [step.net_load_kw for step in self.decision.plan[1:4]]
        errors_kw = [
            abs(self.feasible(kw) - self.feasible(min(max(kw, order.min_kw), order.max_kw)))
            for kw in loads_kw
        ]
        return max([self.error_kw(SELF_USE), *errors_kw]) <= self.deadband_kw

    def forced_orders(self) -> Iterator[InverterOrder]:
        """A fixed power trades if the load moves, so it needs an order to trade or to shave."""
        order, room_kw = self.decision.order, math.inf
        if order.import_limit_kw is not None:
            room_kw = order.import_limit_kw - self.net_kw
        yield InverterOrder("hold")
        yield InverterOrder("no_charge")
        if order.max_kw < 0 and (power_kw := min(-self.wanted_kw, room_kw)) >= 0.01:
            yield InverterOrder("charge", math.floor(100 * power_kw) / 100, self.target_soc(-1))
        if (order.min_kw > 0 or room_kw < 0) and self.wanted_kw >= 0.01:
            yield InverterOrder("export", round(self.wanted_kw, 3), self.target_soc(1))

    def slowed_orders(self, grid: Connection) -> Iterator[InverterOrder]:
        """Slower than self-use, for less wear. It trades if the net load falls."""
        order, power_kw = self.decision.order, round(abs(self.wanted_kw), 2)
        if power_kw < SLOWEST_KW or self.net_kw / self.wanted_kw < HEADROOM:
            return
        if self.wanted_kw < 0 <= order.max_kw and grid.charge_from_grid:
            yield InverterOrder("charge", power_kw, order.max_soc)
        if (
            order.min_kw <= 0 < self.wanted_kw
            and grid.export_from_battery
            and not grid.export_only_pv
        ):
            yield InverterOrder("export", power_kw, order.min_soc)

    def target_soc(self, sign: int) -> float:
        """Where the plan's trade in this direction ends, in whole percent."""
        order = self.decision.order
        soc = order.min_soc if sign > 0 else order.max_soc
        for index, step in enumerate(self.decision.plan):
            if index and sign * step.battery_kw <= max(sign * step.net_load_kw, 0.0):
                break
            soc = step.soc
        whole = (math.floor if sign > 0 else math.ceil)(round(100 * soc, 2)) / 100
        return min(max(whole, order.min_soc), order.max_soc)
