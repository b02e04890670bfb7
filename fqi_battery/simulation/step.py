"""The one step function behind every dataset and every score."""

from typing import NamedTuple, TypeVar

import numpy as np

from fqi_battery.battery import ageing, cell, inverter, streamflow, thermal
from fqi_battery.battery.ageing import losses, measured
from fqi_battery.battery.cell import NEGLIGIBLE_SOC
from fqi_battery.runtime.compiled import Floats, Record, inner_kernel, kernel
from fqi_battery.simulation import meter
from fqi_battery.simulation.penalties import penalty_per_h
from fqi_battery.simulation.stored_pv import stored_pv_after
from fqi_battery.sites.plant import Plant

_Power = TypeVar("_Power", float, Floats)


def _floats(*names: str) -> list[tuple[str, str]]:
    return [(name, "f8") for name in names]


STATE = np.dtype(
    _floats("soc", "temp_c", "dod", "stress", "degradation")
    + _floats("heading", "soc_sum", "temp_sum", "closed_sum", "cycle_sum", "cycle_stress")
    + _floats("pv_soc")
    + [("steps", "i8"), ("points", "i8"), ("fade", losses.FADE)]
)
"""The battery's state. `dod` is how far the SoC has moved since it last turned, and the sign of
`heading` says which way. `pv_soc` is the stored PV, which is counted if only that may be sold."""

OUTCOME = np.dtype(
    _floats("requested_kw", "battery_kw", "grid_kw", "curtailed_kw", "unserved_kw")
    + _floats("standby_kw", "cash", "penalty")
    + _floats("soc", "temp_c", "dod", "stress", "degradation")
)
"""What a step did, and the battery's state at its end. `penalty`, for regulation, is negative."""


class Move(NamedTuple):
    """What the battery does in a step."""

    battery_kw: float
    soc_change: float
    soc: float
    """The SoC at the step's end."""


@kernel
def net_load_kw(load_kw: _Power, pv_kw: _Power, plant: Plant) -> _Power:
    return load_kw + plant.standby_kw - pv_kw


@kernel
def followed_kw(load_kw: float, pv_kw: float, plant: Plant) -> float:
    """Return the net load as far as a hybrid inverter can follow it. Clipped PV is a surplus."""
    return inverter.within_ac_limit(net_load_kw(load_kw, pv_kw, plant), pv_kw, plant.pack.inverter)


@kernel
def capacity_kwh(lost_share: float, plant: Plant) -> float:
    # The floor keeps a battery that was cooked to nothing from dividing by zero.
    return plant.pack.rated_kwh * max(1.0 - lost_share, 1e-9)


@kernel
def power_range(
    net_kw: float, pv_kw: float, sell: float, soc: float, capacity: float, plant: Plant
) -> tuple[float, float]:
    """Return the range that the low-level controller allows. It enforces the import limit."""
    low, high = meter.usable_range(net_kw, pv_kw, sell, plant.pack, plant.grid)
    lowest, highest = cell.feasible_range(soc, capacity, plant.step_hours, plant.pack)
    high = min(high, highest)
    needed_kw, device = net_kw - plant.grid.import_limit_kw, plant.pack.inverter
    if needed_kw + device.standby_kw > 0.0:
        needed_kw = max(needed_kw, device.discharging.min_kw)
    needed_kw = inverter.within_ac_limit(needed_kw, pv_kw, device)
    return min(max(low, lowest, needed_kw), high), high


@kernel
def most_discharge_kw(net_kw: float, pv_soc: float, capacity: float, plant: Plant) -> float:
    """Return the power that covers the home's load, and sells all the stored PV."""
    return max(net_kw, 0.0) + cell.power_for(-pv_soc, capacity, plant.step_hours, plant.pack)


@inner_kernel
def step(
    plant: Plant, state: Record, stack: Floats, now: Record, requested_kw: float, out: Record
) -> None:
    """Advance `state` by one step and write what happened to `out`.

    `stack` has two rows: streamflow's turning points, and the stress of the open half cycles
    up to each.
    """
    pack, net_kw = plant.pack, net_load_kw(now.load_kw, now.pv_kw, plant)
    capacity = capacity_kwh(state.degradation, plant)
    low, high = power_range(net_kw, now.pv_kw, now.sell, state.soc, capacity, plant)
    if plant.grid.export_only_pv:
        high = min(high, most_discharge_kw(net_kw, state.pv_soc, capacity, plant))
    battery_kw = min(max(requested_kw, low), high)
    change = cell.soc_change(battery_kw, capacity, plant.step_hours, pack)
    soc = state.soc + change
    soc = min(soc, pack.max_soc) if change > 0.0 else max(soc, pack.min_soc)
    out.requested_kw = requested_kw
    moves = abs(change) > NEGLIGIBLE_SOC
    carry_out(plant, state, stack, now, Move(battery_kw if moves else 0.0, change, soc), out)


@inner_kernel
def carry_out(
    plant: Plant, state: Record, stack: Floats, now: Record, move: Move, out: Record
) -> None:
    """Account for the heat, wear and money of a move, from a controller or from a log."""
    hours, battery_kw, steady_c = plant.step_hours, move.battery_kw, now.ambient_c
    device, standby_kw = plant.pack.inverter, 0.0
    if device.standby_kw + device.standby_empty_kw > 0.0 and battery_kw == 0.0:
        empty = cell.is_empty(state.soc, capacity_kwh(state.degradation, plant), hours, plant.pack)
        standby_kw = inverter.standby_kw(battery_kw, empty, device)
    if battery_kw != 0.0:
        c_rate = battery_kw / plant.pack.rated_kwh
        steady_c += thermal.steady_rise_k(c_rate, state.soc, plant.housing)
    state.temp_c = thermal.next_temperature_c(state.temp_c, steady_c, 3600 * hours, plant.housing)
    age(plant.cell, plant.initial_stress, hours, state, stack, move.soc_change, move.soc)

    net_kw = net_load_kw(now.load_kw, now.pv_kw, plant)
    if plant.grid.export_only_pv:
        held = state.soc - plant.pack.min_soc
        own_kw = followed_kw(now.load_kw, now.pv_kw, plant)
        state.pv_soc = stored_pv_after(state.pv_soc, own_kw, battery_kw, move.soc_change, held)
    clipped_kw = inverter.clipped_kw(now.pv_kw, battery_kw, device)
    net_kw += standby_kw + clipped_kw
    flows = meter.settle(net_kw - battery_kw, now.buy, now.sell, plant.grid)
    out.standby_kw = plant.standby_kw + standby_kw
    out.battery_kw, out.grid_kw = battery_kw, flows.grid_kw
    out.curtailed_kw, out.unserved_kw = flows.curtailed_kw + clipped_kw, flows.unserved_kw
    out.cash = flows.cash_per_h * hours
    out.penalty = penalty_per_h(now.fr_signal, battery_kw, plant.contract) * hours
    out.soc, out.temp_c, out.dod = state.soc, state.temp_c, state.dod
    out.stress, out.degradation = state.stress, state.degradation


@inner_kernel
def age(
    chemistry: ageing.Chemistry,
    initial_stress: float,
    hours: float,
    state: Record,
    stack: Floats,
    change: float,
    soc: float,
) -> None:
    """Move to the new SoC, and age the cell by one step at its present temperature."""
    before = state.soc
    if abs(change) > NEGLIGIBLE_SOC:
        _move(state, change, soc)
        _count_cycles(state, stack, chemistry)
    state.steps += 1
    if chemistry.law == ageing.MEASURED:
        _age_as_measured(state, chemistry, before, hours)
    else:
        _age_by_stress(state, chemistry, initial_stress, hours)


@kernel
def _move(state: Record, change: float, soc: float) -> None:
    state.soc = soc
    state.dod = abs(change) + (state.dod if change * state.heading > 0.0 else 0.0)
    state.heading = change


@inner_kernel
def _count_cycles(state: Record, stack: Floats, chemistry: ageing.Chemistry) -> None:
    """Add the growth of the cycle sum, weighted by the present temperature, to the stress."""
    points = stack[0]
    size = streamflow.add_sample(points, state.points, state.soc)
    size, cycle = streamflow.close_cycle(points, size)
    while cycle.weight > 0.0:
        state.closed_sum += ageing.cycle_stress(cycle, chemistry)
        size, cycle = streamflow.close_cycle(points, size)
    newest = streamflow.between(0.5, points[size - 2], points[size - 1])
    stack[1, size - 1] = stack[1, size - 2] + ageing.cycle_stress(newest, chemistry)
    cycle_sum = state.closed_sum + stack[1, size - 1]
    temp_factor = ageing.temperature_stress(state.temp_c, chemistry)
    state.cycle_stress += (cycle_sum - state.cycle_sum) * temp_factor
    state.cycle_sum, state.points = cycle_sum, size


@kernel
def _age_by_stress(
    state: Record, chemistry: ageing.Chemistry, initial_stress: float, hours: float
) -> None:
    state.soc_sum += state.soc
    state.temp_sum += state.temp_c
    calendar = ageing.calendar_stress(
        state.steps * hours * 3600,
        state.soc_sum / state.steps,
        state.temp_sum / state.steps,
        chemistry,
    )
    state.stress = initial_stress + calendar + state.cycle_stress
    state.degradation = ageing.degradation(state.stress, chemistry)


@inner_kernel
def _age_as_measured(state: Record, law: ageing.Chemistry, before: float, hours: float) -> None:
    """An open day or half cycle can come to look milder than it did, but a cell never heals."""
    fade = state.fade
    stress = measured.advance(
        law.fit, law.end_of_life, fade, before, state.soc, state.temp_c, hours
    )
    state.stress, state.cycle_stress = max(state.stress, stress), fade.cycle_stress
    state.degradation = max(state.degradation, losses.lost_share(fade))
