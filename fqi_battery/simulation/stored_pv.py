"""The part of the charge that came from spare PV, which some contracts allow to be sold.

The home draws on the other part first: what came from the grid, or was there at the start.
"""

from fqi_battery.runtime.compiled import kernel


@kernel
def stored_pv_after(
    pv_soc: float, net_kw: float, battery_kw: float, soc_change: float, held_soc: float
) -> float:
    """Return that part, as a SoC, after a move that leaves `held_soc` above the lowest SoC."""
    if battery_kw < 0.0:
        pv_soc += soc_change * min(max(-net_kw, 0.0) / -battery_kw, 1.0)
    elif battery_kw > 0.0:
        pv_soc += soc_change * max(battery_kw - max(net_kw, 0.0), 0.0) / battery_kw
    return max(min(pv_soc, held_soc), 0.0)
