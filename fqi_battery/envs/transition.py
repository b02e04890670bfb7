"""One step of many episodes at a site, with its rewards."""

from typing import NamedTuple

import numpy as np

from fqi_battery.battery.inverter import demand_kw
from fqi_battery.envs.interface import observe, requested_kw
from fqi_battery.envs.view import View
from fqi_battery.runtime.compiled import Floats, Ints, Record, Records, inner_kernel
from fqi_battery.simulation.meter import settle
from fqi_battery.simulation.penalties import (
    Penalties,
    forecast_error_per_h,
    penalty_per_h,
    soc_band_per_h,
)
from fqi_battery.simulation.step import net_load_kw, step
from fqi_battery.sites.plant import Plant

PARTS = ("energy", "wear_cost", "regulation_penalty", "shaping")
"""The parts of the reward. Costs are negative."""
FACTS = (*PARTS, "exact_wear_cost", "resting", "requested_kw", "battery_kw", "soc", "soc_change")
RESULT = np.dtype([(name, "f8") for name in ("reward", *FACTS)])
"""`resting` is what energy and regulation would have come to without the battery's power."""


class World(NamedTuple):
    plant: Plant
    inputs: Records
    observed: View
    penalties: Penalties
    surprises_kw: Floats
    """Each step's forecast error. It is empty if such errors cost nothing."""


class WearCharge(NamedTuple):
    """A step pays for its growth of D at one price, or for that of the stress at the other."""

    per_degradation: float
    per_stress: float
    linear: bool
    stress_per_soc: float
    """If `linear`, it stands in for the cycles' stress: Kwon and Zhu's equation 10."""


class Batteries(NamedTuple):
    """The state of a batch, with a row for each episode."""

    starts: Ints
    """The step of the run at which each episode began."""
    first_soc: Floats
    states: Records
    stacks: Floats
    outcomes: Records
    actions: Floats
    results: Records
    observations: Floats


@inner_kernel
def observe_all(world: World, batteries: Batteries) -> None:
    for index in range(len(batteries.states)):
        state = batteries.states[index]
        observe(
            world.observed,
            batteries.starts[index] + state.steps,
            state,
            batteries.stacks[index, 0],
            batteries.outcomes[index][: state.steps],
            batteries.first_soc[index],
            batteries.observations[index],
        )


@inner_kernel
def step_all(world: World, charge: WearCharge, batteries: Batteries) -> None:
    """Take `actions`, and fill `results` and `observations`."""
    plant = world.plant
    for index in range(len(batteries.states)):
        state, result = batteries.states[index], batteries.results[index]
        position = batteries.starts[index] + state.steps
        now = world.inputs[position % len(world.inputs)]
        out = batteries.outcomes[index, state.steps]
        soc, lost, stress, cycled = state.soc, state.degradation, state.stress, state.cycle_stress
        request = requested_kw(batteries.actions[index], world.observed, now, plant)
        step(plant, state, batteries.stacks[index], now, request, out)

        result.soc, result.soc_change = state.soc, state.soc - soc
        result.exact_wear_cost = result.wear_cost = -(
            charge.per_degradation * (state.degradation - lost)
            + charge.per_stress * (state.stress - stress)
        )
        if charge.linear:
            calendar = (state.stress - stress) - (state.cycle_stress - cycled)
            moving = charge.stress_per_soc * abs(result.soc_change)
            result.wear_cost = -charge.per_stress * (calendar + moving)
        _settle(world, position, now, out, result)
    observe_all(world, batteries)


@inner_kernel
def _settle(world: World, position: int, now: Record, out: Record, result: Record) -> None:
    plant, rates = world.plant, world.penalties
    surprise_kw = world.surprises_kw[position] if len(world.surprises_kw) else 0.0
    shaping = soc_band_per_h(out.soc, rates) + forecast_error_per_h(
        surprise_kw, out.battery_kw, rates
    )
    net_kw = net_load_kw(now.load_kw, now.pv_kw, plant)
    idle = settle(
        demand_kw(net_kw, now.pv_kw, 0.0, plant.pack.inverter), now.buy, now.sell, plant.grid
    )
    missed = penalty_per_h(now.fr_signal, 0.0, plant.contract)
    result.energy, result.regulation_penalty = out.cash, out.penalty
    result.shaping = shaping * plant.step_hours
    result.resting = (idle.cash_per_h + missed) * plant.step_hours
    result.requested_kw, result.battery_kw = out.requested_kw, out.battery_kw
    result.reward = out.cash + out.penalty + result.wear_cost + result.shaping
