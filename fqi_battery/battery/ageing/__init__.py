"""Ageing. Cycles and time add up to a stress, f, which sets the lost share of capacity, D.

Each law has a file of its own. The rest of the package calls only the functions here, and they
pass each call on to the law that is set.

Under a measured law, the stress is the share of the life used, and the step finds D from the
cell's history. `degradation` and its inverse then describe a cell that has had typical use.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fqi_battery.battery.ageing import measured, tabulated, xu
from fqi_battery.battery.streamflow import Cycle
from fqi_battery.runtime.compiled import Record, kernel
from fqi_battery.scenario.ageing_law import REFERENCE_C, TEMPS_C, AgeingLaw
from fqi_battery.scenario.settings import Ageing

XU, TABULATED, MEASURED = range(3)


class Chemistry(NamedTuple):
    """It has a field for every law, so that one compiled step serves them all."""

    law: int
    end_of_life: float
    reference_c: float
    """The temperature at which `temperature_stress` is 1."""
    coefficients: xu.Coefficients
    tables: Record
    fit: int
    """Which measured law it is."""
    typical: Record
    """A new cell's state under that law, after a typical day."""
    bills_life: bool
    """Wear is billed by the stress, and not by the lost capacity."""


@lru_cache(maxsize=16)
def chemistry(settings: Ageing) -> Chemistry:
    law, end_of_life = settings.law, settings.end_of_life
    cell = Chemistry(
        law=XU,
        end_of_life=end_of_life,
        reference_c=settings.reference_c if law == "xu" else REFERENCE_C,
        coefficients=xu.calibrate(settings),
        tables=tabulated.as_record(law if isinstance(law, AgeingLaw) else None),
        fit=0,
        typical=measured.new_fade(),
        bills_life=settings.cost == "life",
    )
    if isinstance(law, AgeingLaw):
        return cell._replace(law=TABULATED)
    if law == "xu":
        return cell
    fit = list(measured.FITS).index(law)
    typical = measured.after_typical_day(fit, end_of_life, REFERENCE_C)
    logs = [measured.after_typical_day(fit, end_of_life, at)["log_repeats"] for at in TEMPS_C]
    cell.tables["temperature"] = np.exp(typical["log_repeats"] - np.array(logs))
    return cell._replace(law=MEASURED, fit=fit, typical=typical)


@kernel
def cycle_stress(cycle: Cycle, cell: Chemistry) -> float:
    """Return the stress of one counted cycle at the reference temperature.

    A measured law counts in its own way, so this is 0 for it. So is `calendar_stress`.
    """
    if cell.law == MEASURED:
        return 0.0
    if cell.law == TABULATED:
        return tabulated.cycle_stress(cycle, cell.tables)
    return xu.cycle_stress(cycle, cell.coefficients)


@kernel
def calendar_stress(seconds: float, mean_soc: float, mean_temp_c: float, cell: Chemistry) -> float:
    if cell.law != XU:
        return tabulated.calendar_stress(seconds, mean_soc, mean_temp_c, cell.tables)
    return xu.calendar_stress(seconds, mean_soc, mean_temp_c, cell.coefficients)


@kernel
def temperature_stress(temp_c: float, cell: Chemistry) -> float:
    """Return the factor by which this temperature speeds up all ageing."""
    if cell.law != XU:
        return tabulated.temperature_stress(temp_c, cell.tables)
    return xu.temperature_stress(temp_c, cell.coefficients)


@kernel
def degradation(stress: float, cell: Chemistry) -> float:
    """Return D, the lost share of the rated capacity."""
    if cell.law == MEASURED:
        return measured.degradation(stress, cell.typical)
    if cell.law == TABULATED:
        return tabulated.degradation(stress, cell.tables)
    return xu.degradation(stress, cell.coefficients)


def degradation_slope(stress: float, cell: Chemistry) -> float:
    """Return dD/df."""
    if cell.law == MEASURED:
        return measured.degradation_slope(stress, cell.typical)
    if cell.law == TABULATED:
        return tabulated.degradation_slope(stress, cell.tables)
    return xu.degradation_slope(stress, cell.coefficients)


def stress_at(lost_share: float, cell: Chemistry) -> float:
    """Invert `degradation`."""
    if cell.law == MEASURED:
        return measured.stress_at(lost_share, cell.typical)
    if cell.law == TABULATED:
        return tabulated.stress_at(lost_share, cell.tables)
    return xu.stress_at(lost_share, cell.coefficients)


def calendar_sensitivities(soc: float, cell: Chemistry) -> tuple[float, float]:
    """Return the relative growth of calendar stress per unit of SoC, and per kelvin."""
    if cell.law == TABULATED:
        return tabulated.calendar_sensitivities(soc, cell.tables)
    return cell.coefficients.soc_coefficient, cell.coefficients.temperature_coefficient


def describe(settings: Ageing) -> str:
    if isinstance(settings.law, AgeingLaw):
        return f"Your own law, {settings.law}"
    if fit := measured.FITS.get(settings.law):
        return f'The "{settings.law}" law, fitted to {fit.cell} ({fit.chemistry}): {fit.source}'
    return xu.describe(chemistry(settings).coefficients)
