"""Ageing. Cycles and time add up to a stress, f, which sets the lost share of capacity, D.

Each law has a file of its own. The rest of the package calls only the functions here, and they
pass each call on to the law that is set.
"""

from functools import lru_cache
from typing import NamedTuple

from fqi_battery.battery.ageing import tabulated, xu
from fqi_battery.battery.streamflow import Cycle
from fqi_battery.runtime.compiled import Record, kernel
from fqi_battery.scenario.ageing_law import REFERENCE_C
from fqi_battery.scenario.settings import Ageing

XU, TABULATED = range(2)


class Chemistry(NamedTuple):
    """It has a field for every law, so that one compiled step serves them all."""

    law: int
    end_of_life: float
    reference_c: float
    """The temperature at which `temperature_stress` is 1."""
    coefficients: xu.Coefficients
    tables: Record


@lru_cache(maxsize=8)
def chemistry(settings: Ageing) -> Chemistry:
    law, reference_c = (TABULATED, REFERENCE_C) if settings.law else (XU, settings.reference_c)
    tables = tabulated.as_record(settings.law)
    return Chemistry(law, settings.end_of_life, reference_c, xu.calibrate(settings), tables)


@kernel
def cycle_stress(cycle: Cycle, cell: Chemistry) -> float:
    """Return the stress of one counted cycle at the reference temperature."""
    if cell.law == TABULATED:
        return tabulated.cycle_stress(cycle, cell.tables)
    return xu.cycle_stress(cycle, cell.coefficients)


@kernel
def calendar_stress(seconds: float, mean_soc: float, mean_temp_c: float, cell: Chemistry) -> float:
    if cell.law == TABULATED:
        return tabulated.calendar_stress(seconds, mean_soc, mean_temp_c, cell.tables)
    return xu.calendar_stress(seconds, mean_soc, mean_temp_c, cell.coefficients)


@kernel
def temperature_stress(temp_c: float, cell: Chemistry) -> float:
    """Return the factor by which this temperature speeds up all ageing."""
    if cell.law == TABULATED:
        return tabulated.temperature_stress(temp_c, cell.tables)
    return xu.temperature_stress(temp_c, cell.coefficients)


@kernel
def degradation(stress: float, cell: Chemistry) -> float:
    """Return D, the lost share of the rated capacity."""
    if cell.law == TABULATED:
        return tabulated.degradation(stress, cell.tables)
    return xu.degradation(stress, cell.coefficients)


def degradation_slope(stress: float, cell: Chemistry) -> float:
    """Return dD/df."""
    if cell.law == TABULATED:
        return tabulated.degradation_slope(stress, cell.tables)
    return xu.degradation_slope(stress, cell.coefficients)


def stress_at(lost_share: float, cell: Chemistry) -> float:
    """Invert `degradation`."""
    if cell.law == TABULATED:
        return tabulated.stress_at(lost_share, cell.tables)
    return xu.stress_at(lost_share, cell.coefficients)


def calendar_sensitivities(soc: float, cell: Chemistry) -> tuple[float, float]:
    """Return the relative growth of calendar stress per unit of SoC, and per kelvin."""
    if cell.law == TABULATED:
        return tabulated.calendar_sensitivities(soc, cell.tables)
    return cell.coefficients.soc_coefficient, cell.coefficients.temperature_coefficient


def describe(settings: Ageing) -> str:
    if settings.law:
        return f"Your own law, {settings.law}"
    return xu.describe(chemistry(settings).coefficients)
