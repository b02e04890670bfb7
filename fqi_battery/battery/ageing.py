"""Ageing, after Xu, Oudalov, Ulbig, Andersson and Kirschen (2018).

Cycles and time add up to a stress, f, and the stress sets the lost share of capacity, D.
"""

import math
from typing import NamedTuple

from fqi_battery.battery.streamflow import Cycle
from fqi_battery.runtime.compiled import kernel

ZERO_C_IN_K = 273.15
XU_LAW, POWER_LAW, EXPONENTIAL_LAW = range(3)


class Chemistry(NamedTuple):
    depth_law: int
    depth_scale: float
    depth_k1: float
    depth_k2: float
    depth_k3: float
    soc_coefficient: float
    reference_soc: float
    temperature_coefficient: float
    reference_c: float
    calendar_per_s: float
    sei_share: float
    sei_rate: float
    end_of_life: float
    life_stress: float
    """If above 0, the capacity fades evenly, and this stress ends the life."""


@kernel
def depth_stress(depth: float, cell: Chemistry) -> float:
    """Stress of one full cycle of this depth, at the reference SoC and temperature."""
    if depth <= 0.0:
        return 0.0
    if cell.depth_law == EXPONENTIAL_LAW:
        # Kwon and Zhu charge α(e^(βd) − 1) for each of a cycle's two halves.
        return cell.depth_scale * 2.0 * cell.depth_k1 * math.expm1(cell.depth_k2 * depth)
    term = cell.depth_k1 * depth**cell.depth_k2
    return cell.depth_scale * (1.0 / (term + cell.depth_k3) if cell.depth_law == XU_LAW else term)


@kernel
def soc_stress(soc: float, cell: Chemistry) -> float:
    """Factor by which a high SoC speeds up ageing; 1 at the reference SoC."""
    return math.exp(cell.soc_coefficient * (soc - cell.reference_soc))


@kernel
def temperature_stress(temp_c: float, cell: Chemistry) -> float:
    """Factor by which heat speeds up ageing; 1 at the reference. The ratio is taken in kelvin."""
    ratio = (cell.reference_c + ZERO_C_IN_K) / (temp_c + ZERO_C_IN_K)
    return math.exp(cell.temperature_coefficient * (temp_c - cell.reference_c) * ratio)


@kernel
def cycle_stress(cycle: Cycle, cell: Chemistry) -> float:
    """Stress of one counted cycle at the reference temperature."""
    return cycle.weight * depth_stress(cycle.depth, cell) * soc_stress(cycle.midpoint, cell)


@kernel
def calendar_stress(seconds: float, mean_soc: float, mean_temp_c: float, cell: Chemistry) -> float:
    factor = soc_stress(mean_soc, cell) * temperature_stress(mean_temp_c, cell)
    return cell.calendar_per_s * seconds * factor


@kernel
def degradation(stress: float, cell: Chemistry) -> float:
    """The lost share of the rated capacity. The first term is the fast early growth of the SEI."""
    if cell.life_stress > 0.0:
        return cell.end_of_life * stress / cell.life_stress
    film = cell.sei_share * math.expm1(-cell.sei_rate * stress)
    return -film - (1.0 - cell.sei_share) * math.expm1(-stress)


def degradation_slope(stress: float, cell: Chemistry) -> float:
    """dD/df."""
    if cell.life_stress > 0.0:
        return cell.end_of_life / cell.life_stress
    film = cell.sei_share * cell.sei_rate * math.exp(-cell.sei_rate * stress)
    return film + (1.0 - cell.sei_share) * math.exp(-stress)


def stress_at(lost_share: float, cell: Chemistry) -> float:
    """The inverse of `degradation`. D is concave, so Newton's method rises to the root from 0."""
    stress = 0.0
    while (short := lost_share - degradation(stress, cell)) > 1e-14:
        stress += short / degradation_slope(stress, cell)
    return stress
