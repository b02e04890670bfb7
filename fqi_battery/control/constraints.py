"""What an owner asks of one decision, beyond the scenario: a reserve, or a SoC by a time."""

import datetime as dt
from typing import NamedTuple

import numpy as np

from fqi_battery.battery.cell import power_for, soc_change
from fqi_battery.control.inputs import Inputs
from fqi_battery.control.steps import seconds
from fqi_battery.runtime.compiled import Floats, inner_kernel
from fqi_battery.series.timeline import HOUR_S, stamp
from fqi_battery.simulation.step import power_range
from fqi_battery.sites.plant import Plant

SURE_POWER, SURE_IMPORT = 0.9, 0.7
"""The shares of the charging power and of the import limit that a target may count on."""


class Constraints(NamedTuple):
    reserve_soc: float | None = None
    target_soc: float | None = None
    target_time: dt.datetime | None = None


NO_CONSTRAINTS = Constraints()


class Floors(NamedTuple):
    soc: Floats
    """The least SoC after each step, from the present one on. It is 0 where there is none."""
    is_target: Floats
    """True in the steps that must end at the target."""
    end_s: float
    """When the present step ends, or the target falls due within it."""
    text: str | None


def floors_of(wanted: Constraints, inputs: Inputs, plant: Plant, health: float) -> Floors:
    """Before a target, the floor is the SoC from which full power just reaches it."""
    series, pack, sentences = inputs.series, plant.pack, []
    ends_s = series.times_s[inputs.window.stop - 1 :] + series.step_s
    floors, is_target, end_s = np.zeros(len(ends_s)), np.zeros(len(ends_s), bool), float(ends_s[0])
    if (wanted.reserve_soc or 0.0) > pack.min_soc:
        floors[:] = min(wanted.reserve_soc or 0.0, pack.max_soc)
        sentences.append(f"A reserve of {floors[0]:.0%} is kept.")
    due_s = seconds(series, wanted.target_time) if wanted.target_time else -np.inf
    if wanted.target_soc and due_s > inputs.present_s:
        target = min(wanted.target_soc, pack.max_soc)
        sure_kw = min(SURE_POWER * pack.max_charge_kw, SURE_IMPORT * plant.grid.import_limit_kw)
        is_sure = plant.grid.charge_from_grid and not plant.grid.charge_up_to_pv
        per_hour = soc_change(-sure_kw, health * pack.rated_kwh, 1.0, pack) if is_sure else 0.0
        hours = np.maximum(due_s - (due_s - end_s) % series.step_s - ends_s, 0) / HOUR_S
        is_before = ends_s - series.step_s < due_s
        floors = np.maximum(floors, is_before * (target - per_hour * hours))
        is_target, end_s = is_before & (hours == 0), min(end_s, due_s)
        offset_s = (series.local_s - series.times_s)[-len(ends_s) :][is_before][-1]
        sentences.append(f"The battery is to be {target:.0%} full by {stamp(due_s + offset_s)}.")
    return Floors(floors, is_target, end_s, " ".join(sentences) or None)


class Flow(NamedTuple):
    """What limits a battery's power in a step. Power and capacity are on the plant's scale."""

    net_kw: float
    pv_kw: float
    sell: float
    capacity: float


@inner_kernel
def above_floor(power_kw: float, soc: float, floor: float, flow: Flow, plant: Plant) -> float:
    """Lower the power until the step ends at the floor, as far as the battery and grid allow."""
    if floor <= plant.pack.min_soc:
        return power_kw
    low = power_range(flow.net_kw, flow.pv_kw, flow.sell, soc, flow.capacity, plant)[0]
    to_floor_kw = power_for(floor - soc, flow.capacity, plant.step_hours, plant.pack)
    return min(power_kw, max(to_floor_kw, low))
