"""From W and the battery's state to an order, its reason, and a plan for the day."""

import math
from typing import NamedTuple

import numpy as np

from fqi_battery.battery.cell import soc_change
from fqi_battery.compiled import Floats, kernel
from fqi_battery.policies.outlook import Outlook
from fqi_battery.policies.stage import (
    Moment,
    Stage,
    best_move,
    moment_at,
    recurse,
    worth_at_knots,
)
from fqi_battery.series.window import HORIZON_HOURS

PLAN_HOURS = 24
_FLOOD = 100.0
"""A net load, as a C-rate, that no battery can take up."""


class Choice(NamedTuple):
    """Power as C-rates, money per kWh in the cells."""

    now: float
    lowest: float
    highest: float
    worth: float
    wear: float


def choose(stage: Stage, now: Moment, slopes: Floats, soc: float, health: float) -> Choice:
    """The best move, and the bounds within which following the net load stays the best.

    The bounds are the best moves in a great surplus and under a great load.
    """
    worth = np.empty(len(slopes) + 1)
    worth_at_knots(stage, now, slopes, worth)
    move = best_move(stage, now, worth, soc, health)
    # The inverter holds the import limit by itself; here it would force the answer.
    grid = stage.unit.grid._replace(import_limit_kw=math.inf)
    if grid.export_limit_kw > 0:
        grid = grid._replace(export_limit_kw=math.inf)
    free = stage._replace(unit=stage.unit._replace(grid=grid))
    lowest, highest = (
        best_move(free, extreme, worth, soc, health)
        for extreme in (now._replace(net=-_FLOOD, pv=_FLOOD), now._replace(net=_FLOOD))
    )
    lowest = move if move > now.net else min(lowest, move)
    highest = move if move < now.net else max(highest, move)

    knot = int(np.clip((soc - stage.unit.pack.min_soc) // stage.spacing, 0, len(slopes) - 1))
    wear = now.warmth * np.diff(stage.wear.half_cycle)[knot] / (stage.spacing * health)
    return Choice(move, lowest, highest, float(slopes[knot]) / stage.health, float(wear))


def plan_day(outlook: Outlook, move: float, soc: float, health: float) -> tuple[Floats, Floats]:
    """`Moment`s, and (C-rate, SoC after) by step: `move`, then MPC's if the forecast holds."""
    window = outlook.window
    present = int(outlook.steps[0] - window.last_step_of(outlook.origins)[0])
    moments = outlook.by_step(outlook.expected, HORIZON_HOURS)[0, present:]
    moments[0] = outlook.moments[0]
    slopes = np.zeros((len(moments), outlook.plan_slopes.shape[1]), np.float32)
    recurse(outlook.stage, moments, slopes)
    day = moments[: PLAN_HOURS * window.per_hour]
    return day, _roll(outlook.stage, day, slopes, move, soc, health)


@kernel
def _roll(
    stage: Stage, moments: Floats, slopes: Floats, move: float, soc: float, health: float
) -> Floats:
    steps, worth = np.empty((len(moments), 2)), np.empty(slopes.shape[1] + 1)
    for step in range(len(moments)):
        if step:
            now = moment_at(moments, step)
            worth_at_knots(stage, now, slopes[step], worth)
            move = best_move(stage, now, worth, soc, health)
        soc += soc_change(move, health, stage.unit.step_hours, stage.unit.pack)
        steps[step, 0], steps[step, 1] = move, soc
    return steps
