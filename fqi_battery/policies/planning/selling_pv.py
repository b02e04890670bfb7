"""Acting where only stored PV may be sold, so that a kWh's value depends on its origin.

Plans are made for a battery that only serves the home, which gives W. A second plan, free to sell
everything, gives W + G. With g of the charge σ from the grid, the battery is taken to be worth

    W(σ) + G(σ) − G(g)

So only the stored PV gains from selling, and energy is never bought in order to be sold.
"""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from fqi_battery.policies.planning.backup import integrate, value_at_knots
from fqi_battery.policies.planning.greedy import act_greedily, best_move
from fqi_battery.policies.planning.lookahead import Lookahead
from fqi_battery.policies.planning.stage_cost import Exogenous, StageCost, exogenous_at, interpolate
from fqi_battery.runtime.compiled import Floats, Ints, kernel
from fqi_battery.simulation.episode import Episode, advance
from fqi_battery.simulation.step import capacity_kwh, most_discharge_kw
from fqi_battery.sites.plant import Plant


class Sale(NamedTuple):
    costs: StageCost
    """Those of a battery that is free to sell."""
    gains: Floats
    """The slopes of G after each step."""

    @classmethod
    def of(cls, lookahead: Lookahead) -> Self:
        free = replace(lookahead, plant=free_to_sell(lookahead.plant), wear=lookahead.costs.wear)
        return cls(free.costs, free.slopes_if(lookahead.expected) - lookahead.plan_slopes)


class Charge(NamedTuple):
    soc: float
    pv_soc: float
    health: float


def act(episode: Episode, lookahead: Lookahead, slopes: Floats, rows: Ints) -> None:
    """Play an episode on these slopes of W, and sell stored PV if that is all that may be sold."""
    costs, exogenous = lookahead.costs, lookahead.exogenous
    if lookahead.plant.grid.export_only_pv:
        act_selling_pv(episode, costs, exogenous, slopes, Sale.of(lookahead), rows)
    else:
        act_greedily(episode, costs, exogenous, slopes, rows)


def free_to_sell(plant: Plant) -> Plant:
    return plant._replace(grid=plant.grid._replace(export_from_battery=True, export_only_pv=False))


@kernel
def act_selling_pv(
    episode: Episode, costs: StageCost, exogenous: Floats, slopes: Floats, sale: Sale, rows: Ints
) -> None:
    state, rated_kwh = episode.battery[0], episode.plant.pack.rated_kwh
    for row in rows:
        now, health = exogenous_at(exogenous, row), capacity_kwh(state.degradation, costs.unit)
        charge = Charge(state.soc, state.pv_soc, health)
        move = best_move_by_origin(costs, sale.costs, now, slopes[row], sale.gains[row], charge)
        advance(episode, rated_kwh * move)


@kernel
def best_move_by_origin(
    costs: StageCost, free: StageCost, now: Exogenous, slopes: Floats, gains: Floats, charge: Charge
) -> float:
    """Storing a surplus and selling change the stored PV. Buying and serving the home do not."""
    soc, pv_soc, health = charge
    values = np.empty((3, len(slopes) + 1))
    as_pv, as_bought, gain = values[0], values[1], values[2]
    value_at_knots(costs, now, slopes, as_pv)
    integrate(gains, 0.0, costs.spacing, gain)
    for knot in range(len(gain)):
        as_pv[knot] += gain[knot]
        as_bought[knot] = as_pv[knot] - interpolate(gain, max(knot - pv_soc / costs.spacing, 0.0))

    pv_move = best_move(free, now, as_pv, soc, health)
    if pv_move > max(now.net, 0.0) and pv_soc > 0.0:
        return min(pv_move, most_discharge_kw(now.net, pv_soc, health, costs.unit))
    bought_move = best_move(costs, now, as_bought, soc, health)
    if now.net >= 0.0 or bought_move < now.net:
        return bought_move
    return min(max(pv_move, now.net), 0.0)
