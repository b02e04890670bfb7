"""The state of charge. Power is positive when the battery discharges, measured on the AC side."""

import math
from typing import NamedTuple

from fqi_battery.runtime.compiled import kernel


class Pack(NamedTuple):
    rated_kwh: float
    max_charge_kw: float
    max_discharge_kw: float
    charge_efficiency: float
    discharge_efficiency: float
    min_soc: float
    max_soc: float


@kernel
def open_circuit_voltage(soc: float) -> float:
    """Return the voltage of a 48 V pack. Pindaro (2021), equation 3 and Table 1."""
    return 38.83 + soc * (7.7 + soc * (-7.7 + soc * 9.17)) - 3.51 * math.exp(-46.0 * soc)


@kernel
def soc_change(battery_kw: float, capacity_kwh: float, hours: float, pack: Pack) -> float:
    """Return what a step at this power adds to the SoC, a share of the present capacity."""
    if battery_kw > 0.0:
        return -battery_kw * hours / (pack.discharge_efficiency * capacity_kwh)
    return -battery_kw * hours * pack.charge_efficiency / capacity_kwh


@kernel
def power_for(change: float, capacity_kwh: float, hours: float, pack: Pack) -> float:
    """Return the power in kW that changes the SoC by this much."""
    if change < 0.0:
        return -change * capacity_kwh * pack.discharge_efficiency / hours
    return -change * capacity_kwh / (pack.charge_efficiency * hours)


@kernel
def feasible_range(
    soc: float, capacity_kwh: float, hours: float, pack: Pack
) -> tuple[float, float]:
    """Return the lowest and highest power in kW. A SoC outside its limits can only move back."""
    to_full = power_for(max(pack.max_soc - soc, 0.0), capacity_kwh, hours, pack)
    to_empty = power_for(min(pack.min_soc - soc, 0.0), capacity_kwh, hours, pack)
    return max(to_full, -pack.max_charge_kw), min(to_empty, pack.max_discharge_kw)
