"""Observing and acting: the kernels that the environment shares with a trained network."""

from fqi_battery.envs.design import TURNING_POINTS
from fqi_battery.envs.view import View
from fqi_battery.runtime.compiled import Floats, Record, Records, inner_kernel
from fqi_battery.simulation.meter import action_kw, allowed_range
from fqi_battery.simulation.step import followed_kw
from fqi_battery.sites.plant import Plant


@inner_kernel
def observe(
    view: View,
    position: int,
    state: Record,
    points: Floats,
    outcomes: Records,
    first_soc: float,
    out: Floats,
) -> None:
    """Fill `out` as `Design.names` says, before the run's step `position`.

    `points` is streamflow's stack. `outcomes` are those of the episode so far; before them, the
    battery rested at `first_soc`.
    """
    period, filled = len(view.clock), 0
    history = len(view.series) - period
    for frame in range(view.frames):
        ago = frame * view.stride
        soc = outcomes[len(outcomes) - ago - 1].soc if ago < len(outcomes) else first_soc
        out[filled] = _centred(soc)
        row = (position - ago) % period if position >= ago else max(position - ago, -history)
        filled = _append(view.series[history + row], out, filled + 1)
    if view.turning_points:
        # The top of the stack is the present SoC, which has not turned yet.
        for back in range(TURNING_POINTS):
            out[filled + back] = _centred(points[max(state.points - 2 - back, 0)])
        filled += TURNING_POINTS
    filled = _append(view.clock[position % period], out, filled)
    if len(view.origin_of_step):
        # The observation that follows a run's last step repeats that step's forecasts.
        step = min(position, len(view.origin_of_step) - 1)
        filled = _append(view.ahead[view.origin_of_step[step]], out, filled)
        if len(view.surprise):
            out[filled] = view.surprise[step]


@inner_kernel
def requested_kw(action: float, view: View, now: Record, plant: Plant) -> float:
    """Turn an action into power. It is one of `view.actions`, or from −1 to 1 if that is 0.

    Without trading, that number runs from resting to the whole net load. With it, from full
    charge to full discharge, and 0 rests.
    """
    net_kw, grid = followed_kw(now.load_kw, now.pv_kw, plant), plant.grid
    if view.relative_actions:
        return _relative_kw(action, view.actions, now, plant)
    if view.actions:
        return action_kw(int(action), net_kw, plant.pack, grid, view.actions)
    if not (grid.charge_from_grid or grid.export_from_battery):
        return net_kw * (action + 1.0) / 2.0
    low, high = allowed_range(net_kw, plant.pack, grid)
    return action * (high if action > 0.0 else -low)


@inner_kernel
def _relative_kw(action: float, count: int, now: Record, plant: Plant) -> float:
    """The middle action follows the signal. The others lead from there to either limit."""
    if count:
        middle = count // 2
        action = (action - middle) / (count - 1 - middle if action > middle else middle)
    low, high = allowed_range(followed_kw(now.load_kw, now.pv_kw, plant), plant.pack, plant.grid)
    asked = min(max(now.fr_signal * plant.contract.capacity_kw, low), high)
    return asked + action * (high - asked if action > 0.0 else asked - low)


@inner_kernel
def _centred(soc: float) -> float:
    return 4.0 * soc - 2.0


@inner_kernel
def _append(values: Floats, out: Floats, filled: int) -> int:
    for index in range(len(values)):
        out[filled + index] = values[index]
    return filled + len(values)
