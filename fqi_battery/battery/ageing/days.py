"""The inputs of the laws from NREL's BLAST-Lite, which ages a cell one day at a time."""

from typing import NamedTuple

import numpy as np

from fqi_battery.battery.ageing.losses import copy_loss
from fqi_battery.runtime.compiled import Floats, Record, inner_kernel

Rates = tuple[float, float, float]
"""The coefficients that a law finds at each sample, and averages over the day."""


class Day(NamedTuple):
    """The day so far. Cycles and the C-rate are in rated capacities."""

    days: float
    depth: float
    cycles: float
    c_rate: float
    """The mean over the whole day, rests included."""
    rates: Rates


def _anode_potential_v(soc: Floats) -> Floats:
    """Graphite against lithium. Safari and Delacourt (2011), doi 10.1149/1.3567007."""
    x = 0.0085 + 0.7715 * soc
    return (
        0.6379
        + 0.5416 * np.exp(-305.5309 * x)
        - 0.044 * np.tanh((x - 0.1958) / 0.1088)
        - 0.1978 * np.tanh((x - 1.0571) / 0.0854)
        - 0.6875 * np.tanh((x + 0.0117) / 0.0529)
        - 0.0175 * np.tanh((x - 0.5692) / 0.0875)
    )


SOCS = np.linspace(0, 1, 2001)
KELVINS = np.linspace(173.15, 473.15, 1201)
ANODE_V = _anode_potential_v(SOCS)
ANODE_CUBE_ROOT = np.cbrt(ANODE_V)


@inner_kernel
def at_soc(table: Floats, soc: float) -> float:
    """Interpolate in a table over `SOCS`, which is several times quicker than its formula."""
    position = min(max(soc, 0.0), 1.0) * (len(table) - 1)
    index = min(int(position), len(table) - 2)
    return table[index] + (position - index) * (table[index + 1] - table[index])


@inner_kernel
def at_kelvin(table: Floats, kelvin: float) -> float:
    """The same in a table over `KELVINS`."""
    return at_soc(table, (kelvin - KELVINS[0]) * (1.0 / (KELVINS[-1] - KELVINS[0])))


@inner_kernel
def begin(fade: Record, soc: float, rates: Rates) -> None:
    fade.low = fade.high = soc
    fade.hours = fade.travel = fade.sum_0 = fade.sum_1 = fade.sum_2 = 0.0
    fade.rate_0, fade.rate_1, fade.rate_2 = rates


@inner_kernel
def add_sample(fade: Record, before: float, soc: float, rates: Rates, hours: float) -> Day:
    """BLAST-Lite leaves moves below 0.01 C out of the C-rate. That would make a trickle free."""
    fade.sum_0 += 0.5 * hours * (fade.rate_0 + rates[0])
    fade.sum_1 += 0.5 * hours * (fade.rate_1 + rates[1])
    fade.sum_2 += 0.5 * hours * (fade.rate_2 + rates[2])
    fade.rate_0, fade.rate_1, fade.rate_2 = rates
    fade.low, fade.high = min(fade.low, soc), max(fade.high, soc)
    fade.hours += hours
    fade.travel += abs(soc - before)
    lost = fade.calendar_closed.lost + fade.cycle_closed.lost + fade.break_in_closed.lost
    moved, per_hour = max(1.0 - lost, 0.0) * fade.travel, 1.0 / fade.hours
    means = (fade.sum_0 * per_hour, fade.sum_1 * per_hour, fade.sum_2 * per_hour)
    c_rate = moved * min(per_hour, 1.0 / 24.0)
    return Day(fade.hours * (1.0 / 24.0), fade.high - fade.low, 0.5 * moved, c_rate, means)


@inner_kernel
def is_over(fade: Record) -> bool:
    return fade.hours > 24.0 - 1e-7


@inner_kernel
def close_day(fade: Record) -> None:
    copy_loss(fade.calendar, fade.calendar_closed)
    copy_loss(fade.cycle, fade.cycle_closed)
    copy_loss(fade.break_in, fade.break_in_closed)
    fade.hours = 0.0
