"""The Bellman backup and the best move for a battery that trades, and may follow a signal.

W is planned over whole intervals, with the signal reduced to its mean request in each direction.
The battery then acts on that W at every short step. The units are those of `stage_cost.py`.

Wear has two parts. Every move pays the price of a tiny cycle, and a move away from the signal also
pays what a deep cycle costs beyond that.
"""

import math
from typing import NamedTuple

import numpy as np

from fqi_battery.battery.cell import power_for, soc_change
from fqi_battery.battery.inverter import demand_kw, running_kw, standby_kw
from fqi_battery.policies.planning.backup import add_later_errors, less_holding, offer
from fqi_battery.policies.planning.greedy import TIE
from fqi_battery.policies.planning.stage_cost import KNOTS, StageCost, build_stage_cost, interpolate
from fqi_battery.policies.planning.wear_prices import FASTEST_C_RATE, temp_factors
from fqi_battery.runtime.compiled import Floats, Ints, inner_kernel, kernel
from fqi_battery.simulation.episode import Episode, advance, present
from fqi_battery.simulation.meter import settle
from fqi_battery.simulation.penalties import penalty_per_h
from fqi_battery.simulation.step import capacity_kwh, power_range
from fqi_battery.sites.site import Site

TRADE_DEPTH = 0.8
"""The share of the usable range that a typical trade cycles. It sets one price for every SoC."""


class MarketStageCost(NamedTuple):
    costs: StageCost
    """The stage cost at the simulation's step."""
    hours: float
    """The length of an interval."""
    tiny: float
    """The cost of wear per unit of SoC moved in a tiny cycle."""
    deep: Floats
    """The further cost of a deep cycle, from the lowest SoC to each knot."""
    follows: bool
    """Whether missing the signal costs more than a tiny cycle."""


class Interval(NamedTuple):
    buy: float
    sell: float
    up: float
    """The mean of the signal's requests to discharge, as a C-rate."""
    down: float


def market_stage_cost(site: Site, interval_s: int, knots: int = KNOTS) -> MarketStageCost:
    """Heat is priced at the power limit, where most trades are made."""
    costs = build_stage_cost(site.plant, site.years, knots)
    wear, pack = costs.wear, costs.unit.pack
    c_rates = np.linspace(0, FASTEST_C_RATE, len(wear.heat_factor))
    factor = np.interp(min(pack.max_charge_kw, pack.max_discharge_kw), c_rates, wear.heat_factor)
    factor *= temp_factors(site.series["ambient_c"][:1].copy(), site.plant.cell)[0]
    half_cycle = factor * wear.half_cycle
    typical = round(TRADE_DEPTH * (knots - 1))
    deep = (half_cycle[typical] / typical - half_cycle[1]) * np.arange(knots)
    tiny = float(half_cycle[1] / costs.spacing)
    follows = costs.unit.contract.penalty_per_kwh * costs.health > tiny
    return MarketStageCost(costs, interval_s / 3600, tiny, deep, bool(follows))


@inner_kernel
def _value_at_knots(market: MarketStageCost, slopes: Floats, knot_values: Floats) -> None:
    less_holding(market.costs, 1.0, market.hours, slopes, knot_values)


@inner_kernel
def _earned(
    market: MarketStageCost, now: Interval, drawn: float, stored: float, net: float
) -> float:
    """Return what a net change of SoC earns, if the signal asks to draw and store this much.

    The cheapest way to make the change is to skip the opposing requests, and then to trade.
    """
    unit, health, hours = market.costs.unit, market.costs.health, market.hours
    gained = max(net + drawn, 0.0) if net < stored - drawn else max(stored, net)
    lost = gained - net
    out, into = (
        power_for(-lost, health, hours, unit.pack),
        -power_for(gained, health, hours, unit.pack),
    )
    missed = unit.contract.penalty_per_kwh * (abs(out - now.up) + abs(into - now.down))
    into += standby_kw(out + into, False, unit.pack.inverter)
    return (now.sell * out - now.buy * into - missed) * hours - market.tiny * (gained + lost)


@inner_kernel
def backup(
    market: MarketStageCost, now: Interval, after: Floats, before: Floats, scratch: Floats
) -> None:
    """Fill `before` with V's slopes, given W's slopes in `after`. `scratch` is 3 × knots."""
    costs, hours = market.costs, market.hours
    pack, health, best = costs.unit.pack, costs.health, scratch[1]
    _value_at_knots(market, after, scratch[0])
    for knot in range(len(best)):
        best[knot] = -math.inf
    drawn, stored = 0.0, 0.0
    if market.follows:
        drawn = -soc_change(now.up, health, hours, pack)
        stored = soc_change(-now.down, health, hours, pack)
    grid = costs.unit.grid
    most_out = min(pack.max_discharge_kw, grid.export_limit_kw, pack.inverter.ac_limit_kw)
    most_in = min(pack.max_charge_kw, grid.import_limit_kw, pack.inverter.ac_limit_kw)
    lowest = soc_change(most_out, health, hours, pack)
    highest = soc_change(-most_in, health, hours, pack)
    first = math.ceil(max(lowest / costs.spacing, -len(after)))
    last = int(min(highest / costs.spacing, len(after)))
    breakpoints = lowest, highest, stored - drawn, stored, -drawn
    for point in range(first, last + 1 + (len(breakpoints) if drawn + stored > 0.0 else 2)):
        net = point * costs.spacing if point <= last else breakpoints[point - last - 1]
        shift = float(point) if point <= last else net / costs.spacing
        offer(shift, _earned(market, now, drawn, stored, net), 1.0, market.deep, scratch)
    for knot in range(len(before)):
        before[knot] = (best[knot + 1] - best[knot]) / costs.spacing


@inner_kernel
def interval_at(intervals: Floats, row: int) -> Interval:
    return Interval(intervals[row, 0], intervals[row, 1], intervals[row, 2], intervals[row, 3])


@kernel
def back_up_each(market: MarketStageCost, intervals: Floats, after: Floats, before: Floats) -> None:
    """Back up each row from the last to the first, so `before` may be `after` shifted by a row."""
    scratch = np.empty((3, after.shape[1] + 1))
    for row in range(len(intervals) - 1, -1, -1):
        backup(market, interval_at(intervals, row), after[row], before[row], scratch)


@kernel
def market_lambda_returns(
    market: MarketStageCost, intervals: Floats, fitted: Floats, decay: float
) -> Floats:
    """`lambda_returns`, for intervals."""
    targets, scratch = fitted.copy(), np.empty((3, fitted.shape[1] + 1))
    for row in range(len(intervals) - 1, 0, -1):
        backup(market, interval_at(intervals, row), fitted[row], targets[row - 1], scratch)
        add_later_errors(fitted[row], targets[row], decay, targets[row - 1], scratch)
    return targets


@inner_kernel
def best_request_kw(episode: Episode, market: MarketStageCost, knot_values: Floats) -> float:
    """Return the power with the highest Q in the present step."""
    costs, now, state = market.costs, present(episode), episode.battery[0]
    unit, rated_kwh = costs.unit, episode.plant.pack.rated_kwh
    pack, hours, health = unit.pack, unit.step_hours, capacity_kwh(state.degradation, unit)
    net = unit.standby_kw + (now.load_kw - now.pv_kw) / rated_kwh
    low, high = power_range(net, now.pv_kw / rated_kwh, now.sell, state.soc, health, unit)
    asked = min(max(market.follows * now.fr_signal * unit.contract.capacity_kw, low), high)
    here = (state.soc - pack.min_soc) / costs.spacing
    followed = interpolate(
        market.deep, here + soc_change(asked, health, hours, pack) / costs.spacing
    )
    first = max(math.ceil(here + soc_change(high, health, hours, pack) / costs.spacing), 0)
    last = min(
        int(here + soc_change(low, health, hours, pack) / costs.spacing), len(knot_values) - 1
    )
    choice, best, breakpoints = asked, -math.inf, (asked, min(max(0.0, low), high), low, high)
    for point in range(first - len(breakpoints), last + 1):
        if point < first:
            c_rate = breakpoints[point - first + len(breakpoints)]
        else:
            c_rate = power_for((point - here) * costs.spacing, health, hours, pack)
        c_rate = running_kw(c_rate, pack.inverter)
        change = soc_change(c_rate, health, hours, pack)
        there = here + change / costs.spacing
        demand = demand_kw(net, now.pv_kw / rated_kwh, c_rate, pack.inverter)
        money = settle(demand, now.buy, now.sell, unit.grid).cash_per_h
        money += penalty_per_h(now.fr_signal, c_rate, unit.contract)
        wear = market.tiny * abs(change) + abs(interpolate(market.deep, there) - followed)
        value = money * hours - wear + interpolate(knot_values, there) * health / costs.health
        if value > best + TIE * hours:
            choice, best = c_rate, value
    return rated_kwh * choice


@kernel
def request_kw(episode: Episode, market: MarketStageCost, slopes: Floats) -> float:
    knot_values = np.empty(len(slopes) + 1)
    _value_at_knots(market, slopes, knot_values)
    return best_request_kw(episode, market, knot_values)


@kernel
def trade(episode: Episode, market: MarketStageCost, slopes: Floats, lengths: Ints) -> None:
    """Play an episode. Interval i has `lengths[i]` steps, and `slopes[i]` gives W after it."""
    knot_values = np.empty(slopes.shape[1] + 1)
    for row in range(len(lengths)):
        _value_at_knots(market, slopes[row], knot_values)
        for _ in range(lengths[row]):
            advance(episode, best_request_kw(episode, market, knot_values))
