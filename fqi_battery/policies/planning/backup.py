"""One step of the recursion that MPC, Hindsight and the `value` learner share.

    V(σ) = max over moves of [cash − wear + W(σ')]

W, the worth of stored energy, is piecewise linear over even knots from the lowest allowed SoC to
the highest, and is passed around as its slopes. Power is per kWh of rated capacity, a C-rate,
and so is money; one W thus fits batteries of every size.
"""

import math

import numpy as np

from fqi_battery.battery.cell import power_for, soc_change
from fqi_battery.policies.planning.stage_cost import (
    KNOTS,
    Exogenous,
    StageCost,
    exogenous_at,
    interpolate,
    move_terms,
)
from fqi_battery.runtime.compiled import Floats, Ints, inner_kernel, kernel
from fqi_battery.simulation import meter
from fqi_battery.simulation.step import power_range

TIE = 1e-9
"""A move must beat resting by this much, so that rounding never starts a cycle."""


@inner_kernel
def value_at_knots(costs: StageCost, now: Exogenous, slopes: Floats, knot_values: Floats) -> None:
    """W at the knots, less the cost of holding that much through this step."""
    holding = now.temp_factor * costs.wear.holding_per_h * costs.unit.step_hours
    knot_values[0] = 0.0
    for knot in range(len(slopes)):
        knot_values[knot + 1] = knot_values[knot] + (slopes[knot] - holding) * costs.spacing


@inner_kernel
def _breakpoints(costs: StageCost, now: Exogenous, low: float, high: float) -> tuple[float, ...]:
    """The ends of the range, and the powers at which the marginal price changes."""
    return low, high, now.net, now.net + meter.export_room_kw(now.sell, costs.unit.grid)


@inner_kernel
def backup(
    costs: StageCost, now: Exogenous, after: Floats, before: Floats, scratch: Floats
) -> None:
    """From W's slopes after a step, V's slopes before it. `scratch` is 2 × knots.

    The moves tried are the breakpoints, and a grid of C-rates that at hourly steps lands on the
    knots. The grid is needed because heat makes cost rise smoothly with power.
    """
    unit, knot_values, best = costs.unit, scratch[0], scratch[1]
    value_at_knots(costs, now, after, knot_values)
    resting = move_terms(costs, now, 0.0)[0]
    half_cycle = costs.wear.half_cycle
    most_up, most_down = -math.inf, -math.inf
    for knot in range(len(after)):
        rise = knot_values[knot + 1] - knot_values[knot]
        wear = now.temp_factor * (half_cycle[knot + 1] - half_cycle[knot])
        most_up, most_down = max(most_up, rise - wear), max(most_down, -rise - wear)
    for knot in range(len(knot_values)):
        best[knot] = knot_values[knot]

    low, high = meter.usable_range(now.net, now.pv, now.sell, unit.pack, unit.grid)
    per_knot = max(round(1.0 / unit.step_hours), 1)
    down = soc_change(high, costs.health, unit.step_hours, unit.pack) / costs.spacing
    up = soc_change(low, costs.health, unit.step_hours, unit.pack) / costs.spacing
    first, last = math.ceil(max(down, -len(after)) * per_knot), int(min(up, len(after)) * per_knot)
    breakpoints = _breakpoints(costs, now, low, high)
    previous = 0.0
    for point in range(first, last + 1 + len(breakpoints)):
        if point <= last:
            shift = point / per_knot
            c_rate = power_for(shift * costs.spacing, costs.health, unit.step_hours, unit.pack)
        else:
            c_rate = breakpoints[point - last - 1]
            if c_rate == previous or not low <= c_rate <= high:
                continue
            previous = c_rate
            shift = soc_change(c_rate, costs.health, unit.step_hours, unit.pack) / costs.spacing
        earned, factor = move_terms(costs, now, c_rate)
        # Most moves cannot beat resting from any knot, which this bound shows cheaply.
        if earned - resting + shift * (most_up if shift > 0.0 else -most_down) > 0.0:
            offer(shift, earned - resting, factor, half_cycle, scratch)

    for knot in range(len(before)):
        before[knot] = (best[knot + 1] - best[knot]) / costs.spacing


@inner_kernel
def offer(shift: float, earned: float, factor: float, half_cycle: Floats, scratch: Floats) -> None:
    """Offer one move, of `shift` knots, to every knot that has room for it."""
    knot_values, best, knots = scratch[0], scratch[1], len(half_cycle)
    factor = factor if shift > 0.0 else -factor
    below, above = math.floor(shift), math.ceil(shift)
    part = shift - below
    # Unsigned indexes spare Numba the test for negative ones.
    for knot in range(max(-below, 0), min(knots - above, knots)):
        here, left, right = np.uint64(knot), np.uint64(knot + below), np.uint64(knot + above)
        value = knot_values[left] - factor * half_cycle[left]
        if part > 0.0:
            value += part * (knot_values[right] - factor * half_cycle[right] - value)
        best[here] = max(best[here], value + earned + factor * half_cycle[here])


@kernel
def recurse(costs: StageCost, exogenous: Floats, slopes: Floats) -> None:
    """Fill `slopes[t]`, W after `moments[t]`, backwards from the last row, which is given."""
    scratch = np.empty((2, slopes.shape[1] + 1))
    for step in range(len(exogenous) - 1, 0, -1):
        backup(costs, exogenous_at(exogenous, step), slopes[step], slopes[step - 1], scratch)


def value_of_stored(costs: StageCost, slopes: Floats, rows: Ints, soc: Floats) -> Floats:
    """W at each SoC over W at the floor, by the slopes in its row."""
    filled = (soc - costs.unit.pack.min_soc) / costs.spacing
    parts = (slopes[rows, k] * np.clip(filled - k, 0, 1) for k in range(slopes.shape[1]))
    return costs.spacing * sum(parts, np.zeros(len(rows)))


@inner_kernel
def move_value(
    costs: StageCost, now: Exogenous, knot_values: Floats, soc: float, health: float, c_rate: float
) -> float:
    """Q, up to a constant. A healthier battery than was planned for holds more at one SoC."""
    unit, half_cycle = costs.unit, costs.wear.half_cycle
    here = (soc - unit.pack.min_soc) / costs.spacing
    there = here + soc_change(c_rate, health, unit.step_hours, unit.pack) / costs.spacing
    earned, factor = move_terms(costs, now, c_rate)
    cycled = abs(interpolate(half_cycle, there) - interpolate(half_cycle, here))
    return earned - factor * cycled + interpolate(knot_values, there) * health / costs.health


@inner_kernel
def best_move(
    costs: StageCost, now: Exogenous, knot_values: Floats, soc: float, health: float
) -> float:
    """The C-rate with the highest Q at the battery's real SoC and health."""
    unit = costs.unit
    low, high = power_range(now.net, now.pv, now.sell, soc, health, unit)
    choice = min(max(0.0, low), high)
    if low == high:
        return choice
    best = move_value(costs, now, knot_values, soc, health, choice) + TIE
    breakpoints = _breakpoints(costs, now, low, high)
    for index in range(len(breakpoints) + len(knot_values) + KNOTS):
        knot = index - len(breakpoints)
        if knot < 0:
            c_rate = breakpoints[index]
        elif knot < len(knot_values):
            change = unit.pack.min_soc + knot * costs.spacing - soc
            c_rate = power_for(change, health, unit.step_hours, unit.pack)
        else:
            c_rate = low + (high - low) * (knot - len(knot_values) + 1) / (KNOTS + 1)
        if low <= c_rate <= high:
            value = move_value(costs, now, knot_values, soc, health, c_rate)
            if value > best:
                choice, best = c_rate, value
    return choice
