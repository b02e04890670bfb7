"""The Bellman backup that MPC, Hindsight and the `value` learner share.

    V(σ) = max over moves of [cash − wear + W(σ')]

σ is the SoC before a step, and σ' the SoC after it. W, the value of the stored energy, is
piecewise linear between evenly spaced knots from the lowest allowed SoC to the highest. It is
passed around as its slopes, the marginal values. The units are those of `stage_cost.py`.
"""

import math

import numpy as np

from fqi_battery.battery.cell import power_for, soc_change
from fqi_battery.battery.inverter import running_kw
from fqi_battery.policies.planning.import_cap import power_at_cap
from fqi_battery.policies.planning.stage_cost import (
    Exogenous,
    StageCost,
    exogenous_at,
    interpolate,
    move_terms,
)
from fqi_battery.runtime.compiled import Floats, Ints, inner_kernel, kernel
from fqi_battery.simulation import meter


@inner_kernel
def backup(
    costs: StageCost, now: Exogenous, after: Floats, before: Floats, scratch: Floats
) -> None:
    """Fill `before` with V's slopes, given W's slopes in `after`. `scratch` is 3 × knots.

    It tries the C-rates at which the price changes, and a grid of C-rates that lands on the knots
    at hourly steps. The grid is needed because heat makes the cost rise smoothly with power.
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
        best[knot], scratch[2, knot] = knot_values[knot], 0.0

    low, high = meter.usable_range(now.net, now.pv, now.sell, unit.pack, unit.grid)
    per_knot = max(round(1.0 / unit.step_hours), 1)
    down = soc_change(high, costs.health, unit.step_hours, unit.pack) / costs.spacing
    up = soc_change(low, costs.health, unit.step_hours, unit.pack) / costs.spacing
    first, last = math.ceil(max(down, -len(after)) * per_knot), int(min(up, len(after)) * per_knot)
    breakpoints = price_breaks(costs, now, low, high)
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
        if running_kw(c_rate, unit.pack.inverter) == 0.0:
            continue
        earned, factor = move_terms(costs, now, c_rate)
        # Most moves cannot beat resting from any knot, which this bound shows cheaply.
        if earned - resting + shift * (most_up if shift > 0.0 else -most_down) > 0.0:
            offer(shift, earned - resting, factor, half_cycle, scratch)

    for knot in range(len(before)):
        before[knot] = (best[knot + 1] - best[knot]) / costs.spacing


@inner_kernel
def offer(shift: float, earned: float, factor: float, half_cycle: Floats, scratch: Floats) -> None:
    """Try a move of `shift` knots from every knot that has room for it.

    The rows of `scratch` hold W, the best value so far, and the move that has it.
    """
    knot_values, best, moves, knots = scratch[0], scratch[1], scratch[2], len(half_cycle)
    factor = factor if shift > 0.0 else -factor
    below, above = math.floor(shift), math.ceil(shift)
    part = shift - below
    # Unsigned indexes spare Numba the test for negative ones.
    for knot in range(max(-below, 0), min(knots - above, knots)):
        here, left, right = np.uint64(knot), np.uint64(knot + below), np.uint64(knot + above)
        value = knot_values[left] - factor * half_cycle[left]
        if part > 0.0:
            value += part * (knot_values[right] - factor * half_cycle[right] - value)
        value = value + earned + factor * half_cycle[here]
        moves[here] = shift if value > best[here] else moves[here]
        best[here] = max(best[here], value)


@inner_kernel
def value_at_knots(costs: StageCost, now: Exogenous, slopes: Floats, knot_values: Floats) -> None:
    """Fill `knot_values` with W, less the calendar wear of holding that SoC through this step."""
    less_holding(costs, now.temp_factor, costs.unit.step_hours, slopes, knot_values)


@inner_kernel
def less_holding(
    costs: StageCost, temp_factor: float, hours: float, slopes: Floats, knot_values: Floats
) -> None:
    knot_values[0] = 0.0
    for knot in range(len(slopes)):
        holding = temp_factor * costs.wear.holding_per_h[knot] * hours
        knot_values[knot + 1] = knot_values[knot] + (slopes[knot] - holding) * costs.spacing


@inner_kernel
def integrate(slopes: Floats, holding: float, spacing: float, knot_values: Floats) -> None:
    knot_values[0] = 0.0
    for knot in range(len(slopes)):
        knot_values[knot + 1] = knot_values[knot] + (slopes[knot] - holding) * spacing


@inner_kernel
def price_breaks(costs: StageCost, now: Exogenous, low: float, high: float) -> tuple[float, ...]:
    """Return the ends of the range, and the C-rates at which the marginal price changes."""
    unclipped = costs.unit.pack.inverter.ac_limit_kw - now.pv
    uncurtailed = min(now.net + meter.export_room_kw(now.sell, costs.unit.grid), unclipped)
    at_cap = power_at_cap(now.net, costs.cap.c_rate, costs.unit.pack.inverter)
    return low, high, min(now.net, unclipped), uncurtailed, at_cap


@kernel
def recurse(costs: StageCost, exogenous: Floats, slopes: Floats) -> None:
    """Back up from the last row of `slopes`, which is given. Row t becomes W after step t."""
    scratch = np.empty((3, slopes.shape[1] + 1))
    for step in range(len(exogenous) - 1, 0, -1):
        backup(costs, exogenous_at(exogenous, step), slopes[step], slopes[step - 1], scratch)


@kernel
def lambda_returns(costs: StageCost, exogenous: Floats, fitted: Floats, decay: float) -> Floats:
    """The Bellman targets of the `value` learner: the slopes of the λ-return G after each step.

        σ' = argmax r(σ, σ') + W(σ')        G(σ) = r(σ, σ') + (1 − λ) W(σ') + λ G'(σ')

    Each move is chosen on the `fitted` W, but is valued on what really came next, as in Longstaff
    and Schwartz, *Valuing American Options by Simulation*. `decay` is λ.
    """
    targets, scratch = fitted.copy(), np.empty((3, fitted.shape[1] + 1))
    for step in range(len(exogenous) - 1, 0, -1):
        backup(costs, exogenous_at(exogenous, step), fitted[step], targets[step - 1], scratch)
        add_later_errors(fitted[step], targets[step], decay, targets[step - 1], scratch)
    return targets


@inner_kernel
def add_later_errors(
    fitted: Floats, later: Floats, decay: float, before: Floats, scratch: Floats
) -> None:
    """Add λ (G' − W) to a one-step target, at the SoC that the last backup chose from each knot."""
    errors, moves = scratch[0], scratch[2]
    errors[0] = 0.0
    for knot in range(len(fitted)):
        errors[knot + 1] = errors[knot] + decay * (later[knot] - fitted[knot])
    below = interpolate(errors, moves[0])
    for knot in range(len(before)):
        above = interpolate(errors, knot + 1 + moves[knot + 1])
        before[knot] += above - below
        below = above


def value_of_stored(costs: StageCost, slopes: Floats, rows: Ints, soc: Floats) -> Floats:
    """Return W at each SoC, less W at the lowest SoC. `rows` picks the slopes for each."""
    filled = (soc - costs.unit.pack.min_soc) / costs.spacing
    parts = (slopes[rows, k] * np.clip(filled - k, 0, 1) for k in range(slopes.shape[1]))
    return costs.spacing * sum(parts, np.zeros(len(rows)))
