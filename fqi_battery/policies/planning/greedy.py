"""Acting greedily on a value of stored energy, whether a plan or a model supplies it."""

import numpy as np

from fqi_battery.policies.planning.backup import best_move, value_at_knots
from fqi_battery.policies.planning.stage_cost import StageCost, exogenous_at
from fqi_battery.runtime.compiled import Floats, Ints, kernel
from fqi_battery.simulation.episode import Episode, advance
from fqi_battery.simulation.step import capacity_kwh


@kernel
def act_greedily(
    episode: Episode, costs: StageCost, exogenous: Floats, slopes: Floats, rows: Ints
) -> None:
    """Play an episode whose step t has `moments[rows[t]]`, and after it `slopes[rows[t]]`."""
    state, rated_kwh = episode.battery[0], episode.plant.pack.rated_kwh
    knot_values = np.empty(slopes.shape[1] + 1)
    for row in rows:
        now = exogenous_at(exogenous, row)
        value_at_knots(costs, now, slopes[row], knot_values)
        health = capacity_kwh(state.degradation, costs.unit)
        advance(episode, rated_kwh * best_move(costs, now, knot_values, state.soc, health))
