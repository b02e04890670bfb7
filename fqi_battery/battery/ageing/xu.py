"""The ageing law of Xu, Oudalov, Ulbig, Andersson and Kirschen (2018), and its calibration."""

import math
from typing import NamedTuple

from fqi_battery.battery.streamflow import Cycle
from fqi_battery.battery.thermal import ZERO_C_IN_K
from fqi_battery.runtime.compiled import kernel
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.settings import Ageing

SECONDS_PER_YEAR = 365 * 86400
DATASHEET_SOC, DATASHEET_C = 0.5, 25.0
XU_LAW, POWER_LAW, EXPONENTIAL_LAW = range(3)
_DEPTH_LAWS = {"xu": XU_LAW, "power": POWER_LAW, "exponential": EXPONENTIAL_LAW}


class Coefficients(NamedTuple):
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
def depth_stress(depth: float, cell: Coefficients) -> float:
    """Return the stress of one full cycle of this depth, at the reference SoC and temperature."""
    if depth <= 0.0:
        return 0.0
    if cell.depth_law == EXPONENTIAL_LAW:
        # Kwon and Zhu charge α(e^(βd) − 1) for each of a cycle's two halves.
        return cell.depth_scale * 2.0 * cell.depth_k1 * math.expm1(cell.depth_k2 * depth)
    term = cell.depth_k1 * depth**cell.depth_k2
    return cell.depth_scale * (1.0 / (term + cell.depth_k3) if cell.depth_law == XU_LAW else term)


@kernel
def soc_stress(soc: float, cell: Coefficients) -> float:
    """Return the factor by which a high SoC speeds up ageing. It is 1 at the reference SoC."""
    return math.exp(cell.soc_coefficient * (soc - cell.reference_soc))


@kernel
def temperature_stress(temp_c: float, cell: Coefficients) -> float:
    """The ratio of the temperatures must be taken in kelvin."""
    ratio = (cell.reference_c + ZERO_C_IN_K) / (temp_c + ZERO_C_IN_K)
    return math.exp(cell.temperature_coefficient * (temp_c - cell.reference_c) * ratio)


@kernel
def cycle_stress(cycle: Cycle, cell: Coefficients) -> float:
    return cycle.weight * depth_stress(cycle.depth, cell) * soc_stress(cycle.midpoint, cell)


@kernel
def calendar_stress(
    seconds: float, mean_soc: float, mean_temp_c: float, cell: Coefficients
) -> float:
    factor = soc_stress(mean_soc, cell) * temperature_stress(mean_temp_c, cell)
    return cell.calendar_per_s * seconds * factor


@kernel
def degradation(stress: float, cell: Coefficients) -> float:
    """The first term is the fast early growth of the solid electrolyte interphase (SEI)."""
    if cell.life_stress > 0.0:
        return cell.end_of_life * stress / cell.life_stress
    film = cell.sei_share * math.expm1(-cell.sei_rate * stress)
    return -film - (1.0 - cell.sei_share) * math.expm1(-stress)


def degradation_slope(stress: float, cell: Coefficients) -> float:
    if cell.life_stress > 0.0:
        return cell.end_of_life / cell.life_stress
    film = cell.sei_share * cell.sei_rate * math.exp(-cell.sei_rate * stress)
    return film + (1.0 - cell.sei_share) * math.exp(-stress)


def stress_at(lost_share: float, cell: Coefficients) -> float:
    """D is concave, so Newton's method rises to the root from 0."""
    stress = 0.0
    while (short := lost_share - degradation(stress, cell)) > 1e-14:
        stress += short / degradation_slope(stress, cell)
    return stress


def calibrate(settings: Ageing) -> Coefficients:
    """Return the coefficients, with the two rates rescaled to meet any datasheet lives.

    Both lives are taken at 25 °C and a mean SoC of 50%. A cycle test takes time too, so the
    calendar stress of that time is not charged to its cycles.
    """
    given = settings.model_dump(include=set(Coefficients._fields) - {"depth_law", "life_stress"})
    law = _DEPTH_LAWS[settings.depth_law]
    cell = Coefficients(
        depth_law=law, depth_scale=1.0, life_stress=settings.life_stress or 0.0, **given
    )
    budget = stress_at(cell.end_of_life, cell)

    if settings.calendar_life_years:
        seconds = settings.calendar_life_years * SECONDS_PER_YEAR
        unit_rate = cell._replace(calendar_per_s=1.0)
        exposure = calendar_stress(seconds, DATASHEET_SOC, DATASHEET_C, unit_rate)
        cell = cell._replace(calendar_per_s=budget / exposure)

    if settings.cycle_life:
        depth = settings.cycle_life_depth
        seconds = settings.cycle_life * 2 * 3600 * depth / settings.cycle_life_c_rate
        left = budget - calendar_stress(seconds, DATASHEET_SOC, DATASHEET_C, cell)
        if left <= 0:
            raise InputError(
                f"ageing.cycle_life: {settings.cycle_life:g} cycles take "
                f"{seconds / SECONDS_PER_YEAR:.1f} years, more than the calendar life. "
                "Lower it, or raise ageing.calendar_life_years."
            )
        each = cycle_stress(Cycle(1.0, depth, DATASHEET_SOC), cell)
        each *= temperature_stress(DATASHEET_C, cell)
        cell = cell._replace(depth_scale=left / (settings.cycle_life * each))
    return cell


def describe(cell: Coefficients) -> str:
    k1, k2 = cell.depth_k1, cell.depth_k2
    law = {
        XU_LAW: "Xu et al.'s law of cycle depth",
        POWER_LAW: f"A power law: stress grows as a cycle's depth to the {k2:g}",
        EXPONENTIAL_LAW: "Kwon and Zhu's law: a half cycle of depth d adds a stress of "
        f"{cell.depth_scale * k1:.3g} × (exp({k2:g} d) − 1)",
    }[cell.depth_law]
    factors = {
        "time": cell.calendar_per_s,
        "a high SoC": cell.soc_coefficient,
        "heat": cell.temperature_coefficient,
    }
    others = " and ".join(", ".join(name for name in factors if factors[name]).rsplit(", ", 1))
    rest = f"Ageing also grows with {others}" if others else "Nothing else ages it"
    fade = "evenly" if cell.life_stress else "fastest when new"
    return f"{law}. {rest}. The capacity fades {fade}"
