"""A user's own law, interpolated linearly in the tables of an `AgeingLaw`."""

import math

import numpy as np

from fqi_battery.battery.streamflow import Cycle
from fqi_battery.runtime.compiled import Floats, Record, inner_kernel
from fqi_battery.scenario.ageing_law import REFERENCE_C, SHARES, SOCS, TEMPS_C, AgeingLaw

# Kernels take a record by its address. Arrays would have their references counted at each step.
_TABLES = np.dtype(
    [
        ("cycle", "f8", (len(SHARES), len(SOCS))),
        ("calendar", "f8", len(SOCS)),
        ("temperature", "f8", len(TEMPS_C)),
        ("loss", "f8", len(SHARES)),
        ("last_stress", "f8"),
    ]
)


def as_record(law: AgeingLaw | None) -> Record:
    tables = np.zeros(1, _TABLES)[0]
    for name in _TABLES.names or ():
        tables[name] = getattr(law, name, 0.0)
    return tables


@inner_kernel
def _on_even_grid(table: Floats, share: float) -> float:
    """Look up the value at this share of the way along the table. The ends hold beyond it."""
    position = min(max(share, 0.0), 1.0) * (len(table) - 1)
    index = min(int(position), len(table) - 2)
    return table[index] + (position - index) * (table[index + 1] - table[index])


@inner_kernel
def _among_shares(share: float) -> tuple[int, float]:
    """Return the interval of `SHARES` that holds this share, and how far into it the share lies."""
    index = int(math.sqrt(share) * (len(SHARES) - 1)) if 0.0 < share < 1.0 else 0
    index = len(SHARES) - 2 if share >= SHARES[-2] else index
    return index, (share - SHARES[index]) / (SHARES[index + 1] - SHARES[index])


@inner_kernel
def cycle_stress(cycle: Cycle, tables: Record) -> float:
    row, part = _among_shares(cycle.depth)
    shallower = _on_even_grid(tables["cycle"][row], cycle.midpoint)
    deeper = _on_even_grid(tables["cycle"][row + 1], cycle.midpoint)
    return cycle.weight * (shallower + part * (deeper - shallower))


@inner_kernel
def temperature_stress(temp_c: float, tables: Record) -> float:
    return _on_even_grid(tables["temperature"], (temp_c - TEMPS_C[0]) / (TEMPS_C[-1] - TEMPS_C[0]))


@inner_kernel
def calendar_stress(seconds: float, mean_soc: float, mean_temp_c: float, tables: Record) -> float:
    per_day = _on_even_grid(tables["calendar"], mean_soc) * temperature_stress(mean_temp_c, tables)
    return per_day * seconds / 86400


@inner_kernel
def degradation(stress: float, tables: Record) -> float:
    """Past the table's end, the loss goes on at its last slope until nothing is left."""
    loss, (index, part) = tables["loss"], _among_shares(stress / tables["last_stress"])
    return min(loss[index] + part * (loss[index + 1] - loss[index]), 1.0)


def degradation_slope(stress: float, tables: Record) -> float:
    stresses = tables["last_stress"] * SHARES
    return float(np.interp(stress, stresses, np.gradient(tables["loss"], stresses)))


def stress_at(lost_share: float, tables: Record) -> float:
    return float(np.interp(lost_share, tables["loss"], tables["last_stress"] * SHARES))


def calendar_sensitivities(soc: float, tables: Record) -> tuple[float, float]:
    rate = np.interp(soc, SOCS, tables["calendar"])
    per_soc = np.interp(soc, SOCS, np.gradient(tables["calendar"], SOCS)) / rate if rate else 0.0
    per_k = np.interp(REFERENCE_C, TEMPS_C, np.gradient(tables["temperature"], TEMPS_C))
    return float(per_soc), float(per_k)
