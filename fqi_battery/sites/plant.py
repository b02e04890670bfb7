"""A scenario's hardware, sized for one home, in the form that kernels take."""

import math
from typing import NamedTuple

import numpy as np

from fqi_battery.battery import ageing
from fqi_battery.battery.cell import Pack
from fqi_battery.battery.streamflow import Cycle
from fqi_battery.battery.thermal import Housing, steady_rise_k
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario import limits
from fqi_battery.scenario.settings import Scenario
from fqi_battery.series.timeline import DAY_S, Series
from fqi_battery.sites.pack import build_pack

SIZING_RULE = "1000 × peak PV in kW / 365"


class Connection(NamedTuple):
    charge_from_grid: bool
    export_from_battery: bool
    charge_up_to_pv: bool
    curtail_at_negative_price: bool
    import_limit_kw: float = math.inf
    export_limit_kw: float = math.inf
    export_only_pv: bool = False


class Contract(NamedTuple):
    capacity_kw: float
    """The power that a signal of 1 asks for."""
    penalty_per_kwh: float


class Plant(NamedTuple):
    pack: Pack
    housing: Housing
    cell: ageing.Chemistry
    grid: Connection
    contract: Contract
    standby_kw: float
    price: float
    """The price of the whole battery."""
    initial_soc: float
    initial_stress: float
    step_hours: float


def rated_capacity_kwh(scenario: Scenario, home: Series) -> float:
    """Return the scenario's capacity. Without one, size it by the PV, as the thesis does."""
    capacity = scenario.battery.capacity_kwh or 1000 * float(np.nanmax(home["pv_kw"])) / 365
    if capacity <= 0:
        raise InputError(
            f"{home.origin}: there is no PV to size the battery by. "
            "Set capacity_kwh under [battery] in the scenario."
        )
    if not limits.SMALLEST_CAPACITY_KWH <= capacity <= limits.CAPACITY_KWH:
        raise InputError(
            f"{home.origin}: its PV would size the battery at {capacity:g} kWh. "
            "Check the unit of pv_kw, or set capacity_kwh under [battery] in the scenario."
        )
    return capacity


def build_plant(scenario: Scenario, rated_kwh: float, step_s: int) -> Plant:
    battery, grid = scenario.battery, scenario.grid
    cell = ageing.chemistry(scenario.ageing)
    housing = Housing(**scenario.thermal.model_dump(include=set(Housing._fields)))
    _check_constants(cell, housing)
    pack = build_pack(scenario, rated_kwh)
    return Plant(
        pack=pack,
        housing=housing,
        cell=cell,
        grid=Connection(**grid.model_dump(exclude_none=True)),
        contract=_contract(scenario, min(pack.max_charge_kw, pack.max_discharge_kw)),
        standby_kw=battery.standby_w / 1000,
        price=battery.price_per_kwh * rated_kwh,
        initial_soc=battery.min_soc if battery.initial_soc is None else battery.initial_soc,
        initial_stress=ageing.stress_at(1 - battery.initial_health, cell),
        step_hours=step_s / 3600,
    )


def _check_constants(cell: ageing.Chemistry, housing: Housing) -> None:
    """Refuse constants that are each within their limits, but absurd when taken together."""
    if (rise_k := steady_rise_k(1.0, 0.5, housing)) > limits.SELF_HEATING_K:
        raise InputError(
            f"The scenario's battery would warm by {rise_k:.3g} K at 1 C. Check the units of "
            "resistance_k_per_w, internal_resistance_ohm and reference_kwh under [thermal]."
        )
    stress = ageing.cycle_stress(Cycle(1.0, 1.0, 0.5), cell)
    stress += ageing.calendar_stress(DAY_S, 0.5, cell.reference_c, cell)
    if not stress <= limits.LIVES * ageing.stress_at(cell.end_of_life, cell):
        raise InputError(
            f"The scenario's battery would wear out over {limits.LIVES:,} times in a day with one "
            "cycle. Check depth_k1, depth_k2, depth_k3, sei_rate, life_stress, cycle_life, "
            "cycle_life_depth and calendar_life_years under [ageing], or the units of your law."
        )


def price_of_degradation(plant: Plant) -> float:
    """Return the price per unit of lost capacity. The whole price is spent by the end of life."""
    return plant.price / plant.cell.end_of_life


def price_of_life(plant: Plant) -> float:
    """Return the price per unit of stress, if the whole price is spread evenly over the life."""
    return plant.price / ageing.stress_at(plant.cell.end_of_life, plant.cell)


def _contract(scenario: Scenario, power_kw: float) -> Contract:
    regulation = scenario.regulation
    if regulation.signal is None:
        return Contract(0.0, 0.0)
    return Contract(regulation.capacity_kw or power_kw, regulation.penalty_per_kwh)
