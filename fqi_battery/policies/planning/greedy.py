"""Choosing the best move, given the value of stored energy from a plan or a model."""

import numpy as np

from fqi_battery.battery.cell import power_for, soc_change
from fqi_battery.battery.inverter import running_kw, within_ac_limit
from fqi_battery.policies.planning.backup import price_breaks, value_at_knots
from fqi_battery.policies.planning.stage_cost import (
    KNOTS,
    Exogenous,
    StageCost,
    exogenous_at,
    interpolate,
    move_terms,
)
from fqi_battery.runtime.compiled import Floats, Ints, inner_kernel, kernel
from fqi_battery.simulation.episode import Episode, advance
from fqi_battery.simulation.step import capacity_kwh, power_range

TIE = 1e-9
"""A move must beat resting by this much, so that rounding never starts a cycle."""


@kernel
def act_greedily(
    episode: Episode, costs: StageCost, exogenous: Floats, slopes: Floats, rows: Ints
) -> None:
    """Play an episode. Step t takes its inputs and its W from row `rows[t]` of the two arrays."""
    state, rated_kwh = episode.battery[0], episode.plant.pack.rated_kwh
    knot_values = np.empty(slopes.shape[1] + 1)
    for row in rows:
        now = exogenous_at(exogenous, row)
        value_at_knots(costs, now, slopes[row], knot_values)
        health = capacity_kwh(state.degradation, costs.unit)
        advance(episode, rated_kwh * best_move(costs, now, knot_values, state.soc, health))


@inner_kernel
def move_value(
    costs: StageCost, now: Exogenous, knot_values: Floats, soc: float, health: float, c_rate: float
) -> float:
    """Return Q, up to a constant. W is scaled, as a healthier battery holds more at one SoC."""
    unit, half_cycle = costs.unit, costs.wear.half_cycle
    here = (soc - unit.pack.min_soc) / costs.spacing
    there = here + soc_change(c_rate, health, unit.step_hours, unit.pack) / costs.spacing
    earned, factor = move_terms(costs, now, c_rate)
    cycled = abs(interpolate(half_cycle, there) - interpolate(half_cycle, here))
    net = within_ac_limit(now.net, now.pv, unit.pack.inverter)
    followed = max(min(c_rate, net), 0.0) - min(max(c_rate, net), 0.0)
    earned += costs.tie_break * (abs(now.buy) + abs(now.sell)) * followed * unit.step_hours
    return earned - factor * cycled + interpolate(knot_values, there) * health / costs.health


@inner_kernel
def best_move(
    costs: StageCost, now: Exogenous, knot_values: Floats, soc: float, health: float
) -> float:
    """Return the C-rate with the highest Q at the battery's real SoC and health."""
    unit = costs.unit
    low, high = power_range(now.net, now.pv, now.sell, soc, health, unit)
    choice = running_kw(min(max(0.0, low), high), unit.pack.inverter)
    if low == high:
        return choice
    best = move_value(costs, now, knot_values, soc, health, choice) + TIE
    breakpoints = price_breaks(costs, now, low, high)
    for index in range(len(breakpoints) + len(knot_values) + KNOTS):
        knot = index - len(breakpoints)
        if knot < 0:
            c_rate = breakpoints[index]
        elif knot < len(knot_values):
            change = unit.pack.min_soc + knot * costs.spacing - soc
            c_rate = power_for(change, health, unit.step_hours, unit.pack)
        else:
            c_rate = low + (high - low) * (knot - len(knot_values) + 1) / (KNOTS + 1)
        if low <= c_rate <= high and running_kw(c_rate, unit.pack.inverter) != 0.0:
            value = move_value(costs, now, knot_values, soc, health, c_rate)
            if value > best:
                choice, best = c_rate, value
    return choice
