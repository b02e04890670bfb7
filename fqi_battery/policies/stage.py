"""One step of the recursion that MPC, Hindsight and the `value` learner share.

    V(σ) = max over moves of [cash − wear + W(σ')]

W, the worth of stored energy, is piecewise linear over even knots from the lowest allowed SoC to
the highest, and is passed around as its slopes. Power is per kWh of rated capacity, a C-rate,
and so is money; one W thus fits batteries of every size.
"""

import math
from typing import NamedTuple

import numpy as np

from fqi_battery.battery.cell import power_for, soc_change
from fqi_battery.compiled import Floats, Ints, inner_kernel, kernel
from fqi_battery.policies.wear import FASTEST_C_RATE, WearPrices, expected_health, wear_prices
from fqi_battery.simulation import meter
from fqi_battery.simulation.plant import Plant
from fqi_battery.simulation.step import power_range

KNOTS = 21
TIE = 1e-9
"""A move must beat resting by this much, so that rounding never starts a cycle."""


class Stage(NamedTuple):
    unit: Plant
    """The plant at 1 kWh of rated capacity."""
    health: float
    """The share of that capacity which plans count on."""
    spacing: float
    """SoC from one knot to the next."""
    wear: WearPrices


class Moment(NamedTuple):
    net: float
    buy: float
    sell: float
    warmth: float
    pv: float


def build_stage(
    plant: Plant, years: float, knots: int = KNOTS, wear: WearPrices | None = None
) -> Stage:
    pack, grid, rated = plant.pack, plant.grid, plant.pack.rated_kwh
    unit = plant._replace(
        pack=pack._replace(
            rated_kwh=1.0,
            max_charge_kw=pack.max_charge_kw / rated,
            max_discharge_kw=pack.max_discharge_kw / rated,
        ),
        grid=grid._replace(
            import_limit_kw=grid.import_limit_kw / rated,
            export_limit_kw=grid.export_limit_kw / rated,
        ),
        contract=plant.contract._replace(capacity_kw=plant.contract.capacity_kw / rated),
        standby_kw=plant.standby_kw / rated,
        price=plant.price / rated,
    )
    socs = np.linspace(pack.min_soc, pack.max_soc, knots)
    wear = wear or wear_prices(plant, years, socs)
    return Stage(unit, expected_health(plant, years / 2), float(socs[1] - socs[0]), wear)


def by_the_hour(stage: Stage) -> Stage:
    return stage._replace(unit=stage.unit._replace(step_hours=1.0))


@inner_kernel
def moment_at(moments: Floats, row: int) -> Moment:
    return Moment(
        moments[row, 0], moments[row, 1], moments[row, 2], moments[row, 3], moments[row, 4]
    )


@inner_kernel
def interpolate(table: Floats, position: float) -> float:
    """Linear between entries, and beyond the ends."""
    index = min(max(int(position), 0), len(table) - 2)
    return table[index] + (position - index) * (table[index + 1] - table[index])


@inner_kernel
def move_terms(stage: Stage, now: Moment, c_rate: float) -> tuple[float, float]:
    """What a move earns before its cycle wear, and the factor on that wear."""
    wear, unit = stage.wear, stage.unit
    position = abs(c_rate) * (len(wear.heat_factor) - 1) / FASTEST_C_RATE
    cash_per_h = meter.settle(now.net - c_rate, now.buy, now.sell, unit.grid).cash_per_h
    heating_per_h = now.warmth * interpolate(wear.heating_per_h, position)
    factor = now.warmth * interpolate(wear.heat_factor, position)
    return (cash_per_h - heating_per_h) * unit.step_hours, factor


@inner_kernel
def worth_at_knots(stage: Stage, now: Moment, slopes: Floats, worth: Floats) -> None:
    """W at the knots, less the cost of holding that much through this step."""
    holding = now.warmth * stage.wear.holding_per_h * stage.unit.step_hours
    worth[0] = 0.0
    for knot in range(len(slopes)):
        worth[knot + 1] = worth[knot] + (slopes[knot] - holding) * stage.spacing


@inner_kernel
def _breakpoints(stage: Stage, now: Moment, low: float, high: float) -> tuple[float, ...]:
    """The ends of the range, and the powers at which the marginal price changes."""
    return low, high, now.net, now.net + meter.export_room_kw(now.sell, stage.unit.grid)


@inner_kernel
def backup(stage: Stage, now: Moment, after: Floats, before: Floats, scratch: Floats) -> None:
    """From W's slopes after a step, V's slopes before it. `scratch` is 2 × knots.

    The moves tried are the breakpoints, and a grid of C-rates that at hourly steps lands on the
    knots. The grid is needed because heat makes cost rise smoothly with power.
    """
    unit, worth, best = stage.unit, scratch[0], scratch[1]
    worth_at_knots(stage, now, after, worth)
    resting = move_terms(stage, now, 0.0)[0]
    half_cycle = stage.wear.half_cycle
    most_up, most_down = -math.inf, -math.inf
    for knot in range(len(after)):
        rise = worth[knot + 1] - worth[knot]
        wear = now.warmth * (half_cycle[knot + 1] - half_cycle[knot])
        most_up, most_down = max(most_up, rise - wear), max(most_down, -rise - wear)
    for knot in range(len(worth)):
        best[knot] = worth[knot]

    low, high = meter.usable_range(now.net, now.pv, now.sell, unit.pack, unit.grid)
    per_knot = max(round(1.0 / unit.step_hours), 1)
    down = soc_change(high, stage.health, unit.step_hours, unit.pack) / stage.spacing
    up = soc_change(low, stage.health, unit.step_hours, unit.pack) / stage.spacing
    first, last = math.ceil(max(down, -len(after)) * per_knot), int(min(up, len(after)) * per_knot)
    breakpoints = _breakpoints(stage, now, low, high)
    previous = 0.0
    for point in range(first, last + 1 + len(breakpoints)):
        if point <= last:
            shift = point / per_knot
            c_rate = power_for(shift * stage.spacing, stage.health, unit.step_hours, unit.pack)
        else:
            c_rate = breakpoints[point - last - 1]
            if c_rate == previous or not low <= c_rate <= high:
                continue
            previous = c_rate
            shift = soc_change(c_rate, stage.health, unit.step_hours, unit.pack) / stage.spacing
        earned, factor = move_terms(stage, now, c_rate)
        # Most moves cannot beat resting from any knot, which this bound shows cheaply.
        if earned - resting + shift * (most_up if shift > 0.0 else -most_down) > 0.0:
            offer(shift, earned - resting, factor, half_cycle, scratch)

    for knot in range(len(before)):
        before[knot] = (best[knot + 1] - best[knot]) / stage.spacing


@inner_kernel
def offer(shift: float, earned: float, factor: float, half_cycle: Floats, scratch: Floats) -> None:
    """Offer one move, of `shift` knots, to every knot that has room for it."""
    worth, best, knots = scratch[0], scratch[1], len(half_cycle)
    factor = factor if shift > 0.0 else -factor
    below, above = math.floor(shift), math.ceil(shift)
    part = shift - below
    # Unsigned indexes spare Numba the test for negative ones.
    for knot in range(max(-below, 0), min(knots - above, knots)):
        here, left, right = np.uint64(knot), np.uint64(knot + below), np.uint64(knot + above)
        value = worth[left] - factor * half_cycle[left]
        if part > 0.0:
            value += part * (worth[right] - factor * half_cycle[right] - value)
        best[here] = max(best[here], value + earned + factor * half_cycle[here])


@kernel
def recurse(stage: Stage, moments: Floats, slopes: Floats) -> None:
    """Fill `slopes[t]`, W after `moments[t]`, backwards from the last row, which is given."""
    scratch = np.empty((2, slopes.shape[1] + 1))
    for step in range(len(moments) - 1, 0, -1):
        backup(stage, moment_at(moments, step), slopes[step], slopes[step - 1], scratch)


def stored_worth(stage: Stage, slopes: Floats, rows: Ints, soc: Floats) -> Floats:
    """W at each SoC over W at the floor, by the slopes in its row."""
    filled = (soc - stage.unit.pack.min_soc) / stage.spacing
    parts = (slopes[rows, k] * np.clip(filled - k, 0, 1) for k in range(slopes.shape[1]))
    return stage.spacing * sum(parts, np.zeros(len(rows)))


@inner_kernel
def move_value(
    stage: Stage, now: Moment, worth: Floats, soc: float, health: float, c_rate: float
) -> float:
    """Q, up to a constant. A healthier battery than was planned for holds more at one SoC."""
    unit, half_cycle = stage.unit, stage.wear.half_cycle
    here = (soc - unit.pack.min_soc) / stage.spacing
    there = here + soc_change(c_rate, health, unit.step_hours, unit.pack) / stage.spacing
    earned, factor = move_terms(stage, now, c_rate)
    cycled = abs(interpolate(half_cycle, there) - interpolate(half_cycle, here))
    return earned - factor * cycled + interpolate(worth, there) * health / stage.health


@inner_kernel
def best_move(stage: Stage, now: Moment, worth: Floats, soc: float, health: float) -> float:
    """The C-rate with the highest Q at the battery's real SoC and health."""
    unit = stage.unit
    low, high = power_range(now.net, now.pv, now.sell, soc, health, unit)
    choice = min(max(0.0, low), high)
    if low == high:
        return choice
    best = move_value(stage, now, worth, soc, health, choice) + TIE
    breakpoints = _breakpoints(stage, now, low, high)
    for index in range(len(breakpoints) + len(worth) + KNOTS):
        knot = index - len(breakpoints)
        if knot < 0:
            c_rate = breakpoints[index]
        elif knot < len(worth):
            change = unit.pack.min_soc + knot * stage.spacing - soc
            c_rate = power_for(change, health, unit.step_hours, unit.pack)
        else:
            c_rate = low + (high - low) * (knot - len(worth) + 1) / (KNOTS + 1)
        if low <= c_rate <= high:
            value = move_value(stage, now, worth, soc, health, c_rate)
            if value > best:
                choice, best = c_rate, value
    return choice
