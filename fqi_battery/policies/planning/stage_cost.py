"""The stage cost: what one move of the battery earns in cash, less its wear.

Power is per kWh of rated capacity, a C-rate, and so is money. One value function thus fits
batteries of every size.
"""

from typing import NamedTuple

import numpy as np

from fqi_battery.battery.inverter import demand_kw
from fqi_battery.policies.planning.import_cap import NO_CAP, Cap, excess_price
from fqi_battery.policies.planning.wear_prices import (
    FASTEST_C_RATE,
    WearPrices,
    expected_health,
    wear_prices,
)
from fqi_battery.runtime.compiled import Floats, inner_kernel
from fqi_battery.simulation import meter
from fqi_battery.sites.plant import Plant

KNOTS = 21


class StageCost(NamedTuple):
    unit: Plant
    """The plant at 1 kWh of rated capacity. If it may only sell stored PV, it sells nothing."""
    health: float
    """The share of that capacity which plans assume to be left."""
    spacing: float
    """The SoC between one knot and the next."""
    wear: WearPrices
    tie_break: float = 0.0
    """In acting, a kWh that follows the net load gets this share of the prices as a bonus."""
    cap: Cap = NO_CAP


class Exogenous(NamedTuple):
    """A step's inputs that no policy can change. The net load and the PV are C-rates."""

    net: float
    buy: float
    sell: float
    temp_factor: float
    pv: float


def build_stage_cost(
    plant: Plant, years: float, knots: int = KNOTS, wear: WearPrices | None = None
) -> StageCost:
    pack, grid, rated = plant.pack, plant.grid, plant.pack.rated_kwh
    unit = plant._replace(
        pack=pack._replace(
            rated_kwh=1.0,
            max_charge_kw=pack.max_charge_kw / rated,
            max_discharge_kw=pack.max_discharge_kw / rated,
            inverter=pack.inverter.scaled(1 / rated),
        ),
        grid=grid._replace(
            export_from_battery=grid.export_from_battery and not grid.export_only_pv,
            import_limit_kw=grid.import_limit_kw / rated,
            export_limit_kw=grid.export_limit_kw / rated,
        ),
        contract=plant.contract._replace(capacity_kw=plant.contract.capacity_kw / rated),
        standby_kw=plant.standby_kw / rated,
        price=plant.price / rated,
    )
    socs = np.linspace(pack.min_soc, pack.max_soc, len(wear.half_cycle) if wear else knots)
    wear = wear or wear_prices(plant, years, socs)
    return StageCost(unit, expected_health(plant, years / 2), float(socs[1] - socs[0]), wear)


def by_the_hour(costs: StageCost) -> StageCost:
    return costs._replace(unit=costs.unit._replace(step_hours=1.0))


@inner_kernel
def exogenous_at(exogenous: Floats, row: int) -> Exogenous:
    now = exogenous[row]
    return Exogenous(now[0], now[1], now[2], now[3], now[4])


@inner_kernel
def interpolate(table: Floats, position: float) -> float:
    """Interpolate linearly at a fractional index, and extrapolate beyond the ends."""
    index = min(max(int(position), 0), len(table) - 2)
    return table[index] + (position - index) * (table[index + 1] - table[index])


@inner_kernel
def move_terms(costs: StageCost, now: Exogenous, c_rate: float) -> tuple[float, float]:
    """Return what a move earns before its cycle wear, and the temperature factor on that wear."""
    wear, unit = costs.wear, costs.unit
    position = abs(c_rate) * (len(wear.heat_factor) - 1) / FASTEST_C_RATE
    demand = demand_kw(now.net, now.pv, c_rate, unit.pack.inverter)
    cash_per_h = meter.settle(demand, now.buy, now.sell, unit.grid).cash_per_h
    cash_per_h -= excess_price(costs.cap, now.buy) * max(demand - costs.cap.c_rate, 0.0)
    heating_per_h = now.temp_factor * interpolate(wear.heating_per_h, position)
    factor = now.temp_factor * interpolate(wear.heat_factor, position)
    return (cash_per_h - heating_per_h) * unit.step_hours, factor
