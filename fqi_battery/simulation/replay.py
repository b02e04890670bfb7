"""The loop that takes a battery through given powers and SoCs."""

from fqi_battery.runtime.compiled import Floats, inner_kernel
from fqi_battery.simulation.episode import Episode, present
from fqi_battery.simulation.step import Move, carry_out


@inner_kernel
def replay(episode: Episode, battery_kw: Floats, soc: Floats) -> None:
    """Apply each step's power, and the SoC at its end, without clipping either."""
    state = episode.battery[0]
    for step in range(len(episode.outcomes)):
        move, out = Move(battery_kw[step], soc[step] - state.soc, soc[step]), episode.outcomes[step]
        out.requested_kw = move.battery_kw
        carry_out(episode.plant, state, episode.stack, present(episode), move, out)
