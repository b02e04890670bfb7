"""What planners pay for wear: an approximation of the ageing law that needs no history.

It suits daily cycles and is poor for tiny ones. Scores never use it.
"""

from typing import NamedTuple

import numpy as np

from fqi_battery.battery import ageing, streamflow, thermal
from fqi_battery.runtime.compiled import Floats, kernel
from fqi_battery.series.timeline import HOUR_S, YEAR_S
from fqi_battery.sites.plant import Plant, price_of_degradation

TYPICAL_DEPTH = 0.4
"""The depth of a daily cycle from the lowest SoC, as a share of the usable range."""
TYPICAL_MEAN_SOC = 0.25
"""How far the mean SoC lies above the lowest SoC, as a share of the usable range."""
FASTEST_C_RATE, C_RATE_POINTS = 4.0, 401


class WearPrices(NamedTuple):
    """Money per kWh of rated capacity, at the reference temperature."""

    half_cycle: Floats
    """The cost of a half cycle from the lowest SoC to each knot. A move pays the difference."""
    holding_per_h: float
    """The cost of the calendar ageing that each unit of SoC adds."""
    heat_factor: Floats
    """The factor that self-heating puts on cycle wear, at even C-rates up to `FASTEST_C_RATE`."""
    heating_per_h: Floats
    """The cost of the calendar ageing that self-heating adds, at the same C-rates."""


def expected_stress(plant: Plant, years: float) -> float:
    """Estimate the stress after so many years of one gentle cycle a day."""
    pack, cell = plant.pack, plant.cell
    top = pack.min_soc + TYPICAL_DEPTH * (pack.max_soc - pack.min_soc)
    daily = ageing.cycle_stress(streamflow.between(1.0, pack.min_soc, top), cell)
    calendar = ageing.calendar_stress(years * YEAR_S, _mean_soc(plant), cell.reference_c, cell)
    return plant.initial_stress + calendar + 365 * years * daily


def stress_price(plant: Plant, years: float) -> float:
    """Return what a unit of stress takes from the profit after so many years."""
    slope = ageing.degradation_slope(expected_stress(plant, years), plant.cell)
    return price_of_degradation(plant) * slope


def expected_health(plant: Plant, years: float) -> float:
    return max(1.0 - ageing.degradation(expected_stress(plant, years), plant.cell), 0.1)


def wear_prices(plant: Plant, years: float, knots: Floats) -> WearPrices:
    cell = plant.cell
    price = stress_price(plant, years) / plant.pack.rated_kwh
    halves = [ageing.cycle_stress(streamflow.between(0.5, knots[0], soc), cell) for soc in knots]
    resting = price * ageing.calendar_stress(HOUR_S, _mean_soc(plant), cell.reference_c, cell)
    rise_k, factor = _heat(plant.housing, cell, knots[0] + 0.3 * (knots[-1] - knots[0]))
    per_soc, per_k = ageing.calendar_sensitivities(_mean_soc(plant), cell)
    return WearPrices(
        half_cycle=price * np.array(halves),
        holding_per_h=resting * per_soc,
        heat_factor=factor,
        heating_per_h=resting * per_k * rise_k,
    )


def _mean_soc(plant: Plant) -> float:
    return plant.pack.min_soc + TYPICAL_MEAN_SOC * (plant.pack.max_soc - plant.pack.min_soc)


@kernel
def _heat(housing: thermal.Housing, cell: ageing.Chemistry, soc: float) -> tuple[Floats, Floats]:
    rise_k = np.empty(C_RATE_POINTS)
    for index in range(C_RATE_POINTS):
        c_rate = FASTEST_C_RATE * index / (C_RATE_POINTS - 1)
        rise_k[index] = thermal.steady_rise_k(c_rate, soc, housing)
    return rise_k, temp_factors(cell.reference_c + rise_k, cell)


@kernel
def temp_factors(temps_c: Floats, cell: ageing.Chemistry) -> Floats:
    """Return the factor on all wear prices at each of these ambient temperatures."""
    factors = np.empty(len(temps_c))
    for index, temp_c in enumerate(temps_c):
        factors[index] = ageing.temperature_stress(temp_c, cell)
    return factors
