"""The state of charge. Power is positive when the battery discharges, measured on the AC side."""

import math
from typing import NamedTuple

import numpy as np

from fqi_battery.battery.inverter import Inverter, ac_power_kw, dc_power_kw
from fqi_battery.runtime.compiled import Floats, kernel

NEGLIGIBLE_SOC = 1e-12
"""Smaller moves are rounding noise, and must not count as turning points."""


class Pack(NamedTuple):
    rated_kwh: float
    max_charge_kw: float
    max_discharge_kw: float
    charge_efficiency: float
    """With loss curves in the inverter, this and `discharge_efficiency` are the cells' alone."""
    discharge_efficiency: float
    min_soc: float
    max_soc: float
    inverter: Inverter = Inverter()


@kernel
def open_circuit_voltage(soc: float) -> float:
    """Return the voltage of a 48 V pack. Pindaro (2021), equation 3 and Table 1."""
    return 38.83 + soc * (7.7 + soc * (-7.7 + soc * 9.17)) - 3.51 * math.exp(-46.0 * soc)


@kernel
def soc_change(battery_kw: float, capacity_kwh: float, hours: float, pack: Pack) -> float:
    """Return what a step at this power adds to the SoC, a share of the present capacity."""
    dc_kw = dc_power_kw(battery_kw, pack.inverter)
    if dc_kw > 0.0:
        return -dc_kw * hours / (pack.discharge_efficiency * capacity_kwh)
    return -dc_kw * hours * pack.charge_efficiency / capacity_kwh


@kernel
def power_for(change: float, capacity_kwh: float, hours: float, pack: Pack) -> float:
    """Return the power in kW that changes the SoC by this much, or 0 if none is so small."""
    if change < 0.0:
        dc_kw = -change * capacity_kwh * pack.discharge_efficiency / hours
    else:
        dc_kw = -change * capacity_kwh / (pack.charge_efficiency * hours)
    return ac_power_kw(dc_kw, pack.inverter)


@kernel
def is_empty(soc: float, capacity_kwh: float, hours: float, pack: Pack) -> bool:
    """Whether too little is left to run the inverter for a step."""
    return (
        power_for(min(pack.min_soc + NEGLIGIBLE_SOC - soc, 0.0), capacity_kwh, hours, pack) <= 0.0
    )


@kernel
def feasible_range(
    soc: float, capacity_kwh: float, hours: float, pack: Pack
) -> tuple[float, float]:
    """Return the lowest and highest power in kW. A SoC outside its limits can only move back."""
    to_full = power_for(max(pack.max_soc - soc, 0.0), capacity_kwh, hours, pack)
    to_empty = power_for(min(pack.min_soc - soc, 0.0), capacity_kwh, hours, pack)
    return max(to_full, -pack.max_charge_kw), min(to_empty, pack.max_discharge_kw)


@kernel
def stored_kw(battery_kw: Floats, pack: Pack) -> Floats:
    """Return the rate at which each power adds to the energy in the cells."""
    rates = np.empty(len(battery_kw))
    for index in range(len(rates)):
        rates[index] = soc_change(battery_kw[index], 1.0, 1.0, pack)
    return rates


def best_efficiencies(pack: Pack) -> tuple[float, float]:
    """Return the efficiency of charging and of discharging, each at the power that suits it best.

    The standby draw that running avoids counts as a gain.
    """
    if not pack.inverter.has_curves:
        return pack.charge_efficiency, pack.discharge_efficiency
    shares, spared_kw = np.linspace(0.01, 1, 100), pack.inverter.standby_kw
    in_kw = np.maximum(shares * pack.max_charge_kw, 2 * pack.inverter.charging.min_kw)
    out_kw = np.maximum(shares * pack.max_discharge_kw, pack.inverter.discharging.min_kw)
    return (
        float(np.max(stored_kw(-in_kw, pack) / (in_kw - spared_kw))),
        float(np.max((out_kw + spared_kw) / -stored_kw(out_kw, pack))),
    )


def round_trip(battery_kw: Floats, pack: Pack) -> float:
    """Return the round-trip efficiency at these powers, or NaN unless they go both ways.

    It is the product of the two directions' efficiencies, so the first and last SoC do not matter.
    """
    stored = stored_kw(battery_kw, pack)
    into, out = stored > 0, stored < 0
    if not (into.any() and out.any()):
        return math.nan
    charging = stored[into].sum() / battery_kw[into].sum()
    return float(charging * battery_kw[out].sum() / stored[out].sum())
