"""The bounds of an order: from W, with a reason and a plan, or from a requested power."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fqi_battery.battery.cell import soc_change
from fqi_battery.battery.inverter import running_kw
from fqi_battery.control.inputs import Inputs
from fqi_battery.learning.classic.thesis.learner import ThesisPolicy
from fqi_battery.learning.deep.policy import DeepPolicy
from fqi_battery.learning.model import Model
from fqi_battery.policies.planning.backup import recurse, value_at_knots
from fqi_battery.policies.planning.greedy import best_move
from fqi_battery.policies.planning.import_cap import NO_CAP
from fqi_battery.policies.planning.lookahead import Lookahead
from fqi_battery.policies.planning.stage_cost import Exogenous, StageCost, exogenous_at
from fqi_battery.runtime.compiled import Floats, kernel
from fqi_battery.series.window import HORIZON_HOURS
from fqi_battery.simulation.episode import Reacting, start
from fqi_battery.simulation.step import capacity_kwh, net_load_kw, power_range
from fqi_battery.sites.plant import Plant
from fqi_battery.sites.site import Site

PLAN_HOURS = 24
_FLOOD = 100.0
"""A net load, as a C-rate, that no battery can take up."""


class Choice(NamedTuple):
    """Power as C-rates, money per kWh in the cells."""

    now: float
    lowest: float
    highest: float
    marginal_value: float
    wear: float


def choose(
    costs: StageCost,
    now: Exogenous,
    slopes: Floats,
    soc: float,
    health: float,
    move: float | None = None,
) -> Choice:
    """The best move, unless given, and the bounds within which following the net load is best.

    The bounds are the best moves in a great surplus and under a great load.
    """
    knot_values = np.empty(len(slopes) + 1)
    value_at_knots(costs, now, slopes, knot_values)
    move = best_move(costs, now, knot_values, soc, health) if move is None else move
    # The inverter holds its limits and the cap by itself; here they would force the answer.
    grid = costs.unit.grid._replace(import_limit_kw=math.inf)
    if grid.export_limit_kw > 0:
        grid = grid._replace(export_limit_kw=math.inf)
    pack = costs.unit.pack
    pack = pack._replace(inverter=pack.inverter._replace(ac_limit_kw=math.inf))
    free = costs._replace(unit=costs.unit._replace(grid=grid, pack=pack), cap=NO_CAP)
    lowest, highest = (
        best_move(free, extreme, knot_values, soc, health)
        for extreme in (now._replace(net=-_FLOOD, pv=_FLOOD), now._replace(net=_FLOOD))
    )
    lowest = move if move > now.net else min(lowest, move)
    highest = move if move < now.net else max(highest, move)

    knot = int(np.clip((soc - costs.unit.pack.min_soc) // costs.spacing, 0, len(slopes) - 1))
    wear = now.temp_factor * np.diff(costs.wear.half_cycle)[knot] / (costs.spacing * health)
    return Choice(move, lowest, highest, float(slopes[knot]) / costs.health, float(wear))


def plan_day(lookahead: Lookahead, move: float, soc: float, health: float) -> tuple[Floats, Floats]:
    """`Exogenous`s, and (C-rate, SoC after) by step: `move`, then MPC's if the forecast holds."""
    window = lookahead.window
    present = int(lookahead.steps[0] - window.last_step_of(lookahead.origins)[0])
    exogenous = lookahead.by_step(lookahead.expected, HORIZON_HOURS)[0, present:]
    exogenous[0] = lookahead.exogenous[0]
    slopes = np.zeros((len(exogenous), lookahead.plan_slopes.shape[1]), np.float32)
    recurse(lookahead.costs, exogenous, slopes)
    day = exogenous[: PLAN_HOURS * window.per_hour]
    return day, _roll(lookahead.costs, day, slopes, move, soc, health)


@kernel
def _roll(
    costs: StageCost, exogenous: Floats, slopes: Floats, move: float, soc: float, health: float
) -> Floats:
    steps, knot_values = np.empty((len(exogenous), 2)), np.empty(slopes.shape[1] + 1)
    for step in range(len(exogenous)):
        if step:
            now = exogenous_at(exogenous, step)
            value_at_knots(costs, now, slopes[step], knot_values)
            move = best_move(costs, now, knot_values, soc, health)
        soc += soc_change(move, health, costs.unit.step_hours, costs.unit.pack)
        steps[step, 0], steps[step, 1] = move, soc
    return steps


class Powers(NamedTuple):
    now_kw: float
    min_kw: float
    max_kw: float


@dataclass(frozen=True, eq=False)
class _SiteSoFar(Site):
    """Its run ends at the present, but wear is priced for the run that the model was trained on."""

    trained_years: float = field(kw_only=True)

    @property
    def years(self) -> float:
        return self.trained_years


def sees_batterys_past(policy: object) -> bool:
    if isinstance(policy, DeepPolicy):
        return policy.design.environment.stack > 1 or policy.design.environment.turning_points
    return isinstance(policy, ThesisPolicy)


def react(
    policy: Reacting, model: Model, inputs: Inputs, plant: Plant, soc: float, health: float
) -> Powers:
    """A classic or deep policy's request, as far as it is feasible.

    The bounds hold that power while the load moves, unless this would be a forbidden trade.
    """
    steps, plant = inputs.window.stop, plant._replace(initial_soc=soc)
    site = _SiteSoFar(inputs.series, model.conditions, plant, steps, trained_years=model.info.years)
    episode, now = start(site), site.inputs[steps - 1]
    episode.battery[["steps", "temp_c", "degradation"]] = steps - 1, now["ambient_c"], 1 - health

    net_kw = net_load_kw(now["load_kw"], now["pv_kw"], plant)
    capacity = capacity_kwh(1 - health, plant)
    low, high = power_range(net_kw, now["pv_kw"], now["sell"], soc, capacity, plant)
    sells = plant.grid.export_from_battery and not plant.grid.export_only_pv
    high = high if sells else min(high, max(net_kw, 0.0))
    power_kw = running_kw(
        min(max(policy.request_kw(site, episode), low), high), plant.pack.inverter
    )
    return Powers(
        power_kw,
        power_kw if sells else min(power_kw, 0.0),
        power_kw if plant.grid.charge_from_grid else max(power_kw, 0.0),
    )
