"""What planners pay for wear: an approximation of the ageing law that needs no history.

It suits daily cycles and is poor for tiny ones. Scores never use it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fqi_battery.battery import ageing, streamflow, thermal
from fqi_battery.policies.planning.probed_wear import MID_LIFE, Probe
from fqi_battery.runtime.compiled import Floats, kernel
from fqi_battery.series.timeline import HOUR_S, YEAR_S
from fqi_battery.sites.plant import Plant, price_of_degradation, price_of_life

TYPICAL_DEPTH = 0.4
"""The depth of a daily cycle from the lowest SoC, as a share of the usable range."""
TYPICAL_MEAN_SOC = 0.25
"""How far the mean SoC lies above the lowest SoC, as a share of the usable range."""
FASTEST_C_RATE, C_RATE_POINTS = 4.0, 401
RISES_K = (0.0, 1.0, 3.0, 6.0, 10.0, 15.0, 20.0, 30.0, 45.0, 70.0, 100.0)
"""The amounts of self-heating at which a measured law is probed."""


class WearPrices(NamedTuple):
    """Money per kWh of rated capacity, at the reference temperature."""

    half_cycle: Floats
    """The cost of a half cycle from the lowest SoC to each knot. A move pays the difference."""
    holding_per_h: Floats
    """The cost of the calendar ageing that a unit of SoC adds, between each knot and the next."""
    heat_factor: Floats
    """The factor that self-heating puts on cycle wear, at even C-rates up to `FASTEST_C_RATE`."""
    heating_per_h: Floats
    """The cost of the calendar ageing that self-heating adds, at the same C-rates."""

    def on_every_second_knot(self) -> "WearPrices":
        holding = (self.holding_per_h[::2] + self.holding_per_h[1::2]) / 2
        return self._replace(half_cycle=self.half_cycle[::2].copy(), holding_per_h=holding)


def mean_wear_prices(prices: Sequence[WearPrices]) -> WearPrices:
    """Return the prices of a cell that is equally likely to follow any of several laws."""
    mean = WearPrices(*(np.mean(field, axis=0) for field in zip(*prices, strict=True)))
    weights = np.array([one.half_cycle[-1] for one in prices])
    if not weights.any():
        return mean
    factors = [one.heat_factor for one in prices]
    return mean._replace(heat_factor=np.average(factors, axis=0, weights=weights))


def expected_stress(plant: Plant, years: float) -> float:
    """Estimate the stress after so many years of one gentle cycle a day."""
    pack, cell = plant.pack, plant.cell
    if cell.law == ageing.MEASURED:
        return plant.initial_stress + 365 * years * math.exp(-cell.typical["log_repeats"])
    top = pack.min_soc + TYPICAL_DEPTH * (pack.max_soc - pack.min_soc)
    daily = ageing.cycle_stress(streamflow.between(1.0, pack.min_soc, top), cell)
    calendar = ageing.calendar_stress(years * YEAR_S, _mean_soc(plant), cell.reference_c, cell)
    return plant.initial_stress + calendar + 365 * years * daily


def stress_price(plant: Plant, years: float) -> float:
    """Return what a unit of stress takes from the profit after so many years."""
    if plant.cell.bills_life:
        return price_of_life(plant)
    slope = ageing.degradation_slope(expected_stress(plant, years), plant.cell)
    return price_of_degradation(plant) * slope


def expected_health(plant: Plant, years: float) -> float:
    return max(1.0 - ageing.degradation(expected_stress(plant, years), plant.cell), 0.1)


def wear_prices(plant: Plant, years: float, knots: Floats) -> WearPrices:
    cell = plant.cell
    rise_k, factor = _heat(plant.housing, cell, knots[0] + 0.3 * (knots[-1] - knots[0]))
    if cell.law == ageing.MEASURED:
        return _probed_prices(plant, years, knots, rise_k)
    price = stress_price(plant, years) / plant.pack.rated_kwh
    halves = [ageing.cycle_stress(streamflow.between(0.5, knots[0], soc), cell) for soc in knots]
    resting = price * ageing.calendar_stress(HOUR_S, _mean_soc(plant), cell.reference_c, cell)
    per_soc, per_k = ageing.calendar_sensitivities(_mean_soc(plant), cell)
    return WearPrices(
        half_cycle=price * np.array(halves),
        holding_per_h=np.full(len(knots) - 1, resting * per_soc),
        heat_factor=factor,
        heating_per_h=resting * per_k * rise_k,
    )


def _probed_prices(plant: Plant, years: float, knots: Floats, rise_k: Floats) -> WearPrices:
    if plant.cell.bills_life:
        probe, price = Probe(plant.cell, MID_LIFE), price_of_life(plant)
    else:
        probe, price = Probe(plant.cell, expected_stress(plant, years)), price_of_degradation(plant)
    price /= plant.pack.rated_kwh
    resting = np.maximum.accumulate([probe.resting_hour(soc) for soc in knots])
    warmer = np.maximum.accumulate([probe.resting_hour(_mean_soc(plant), k) for k in RISES_K])
    return WearPrices(
        half_cycle=price * probe.half_cycles(knots),
        holding_per_h=price * np.diff(resting) / np.diff(knots),
        heat_factor=probe.speed_factors(np.linspace(0, FASTEST_C_RATE, C_RATE_POINTS), rise_k),
        heating_per_h=price * np.interp(rise_k, RISES_K, warmer - warmer[0]),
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
