"""The grid connection: what the battery may do, and what the rest costs.

Power is positive when the battery discharges and when the grid supplies.
"""

import math
from typing import NamedTuple

from fqi_battery.battery.cell import Pack
from fqi_battery.battery.inverter import within_ac_limit
from fqi_battery.runtime.compiled import kernel
from fqi_battery.sites.plant import Connection

ACTIONS = 11


class Flows(NamedTuple):
    grid_kw: float
    curtailed_kw: float
    unserved_kw: float
    """Load above the import limit. It is billed as if bought, so that shedding never pays."""
    cash_per_h: float


@kernel
def allowed_range(net_kw: float, pack: Pack, grid: Connection) -> tuple[float, float]:
    """The range is from 0 to the net load. Trading widens either side to its power limit."""
    low = -pack.max_charge_kw if grid.charge_from_grid else min(net_kw, 0.0)
    high = pack.max_discharge_kw if grid.export_from_battery else max(net_kw, 0.0)
    return low, high


@kernel
def export_room_kw(sell: float, grid: Connection) -> float:
    """Return the most that can be exported. PV beyond it is curtailed."""
    return 0.0 if sell < 0.0 and grid.curtail_at_negative_price else grid.export_limit_kw


@kernel
def usable_range(
    net_kw: float, pv_kw: float, sell: float, pack: Pack, grid: Connection
) -> tuple[float, float]:
    """Narrow the allowed range to the power and grid limits. It always includes 0."""
    inverter = pack.inverter
    low, high = allowed_range(within_ac_limit(net_kw, pv_kw, inverter), pack, grid)
    needed_kw = within_ac_limit(net_kw - grid.import_limit_kw, pv_kw, inverter)
    low = max(low, -pack.max_charge_kw, min(needed_kw, 0.0), -inverter.ac_limit_kw - pv_kw)
    high = max(within_ac_limit(high, pv_kw, inverter), 0.0)
    if grid.charge_up_to_pv:
        low = max(low, -pv_kw)
    high = min(high, pack.max_discharge_kw, max(net_kw + export_room_kw(sell, grid), 0.0))
    return low, high


@kernel
def action_kw(
    action: int, net_kw: float, pack: Pack, grid: Connection, count: int = ACTIONS
) -> float:
    """Return a discrete action's power, which is one of `count` even points of the allowed range.

    Without trading, these are the thesis's shares of the net load. With it they run from full
    charge to full discharge, and the point nearest to rest is moved onto it.
    """
    last = count - 1
    if not (grid.charge_from_grid or grid.export_from_battery):
        return net_kw * action / last
    low, high = allowed_range(net_kw, pack, grid)
    rest = round(-low / (high - low) * last)
    if low < 0.0 < high and last > 1:
        rest = min(max(rest, 1), last - 1)
    return 0.0 if action == rest else low + (high - low) * action / last


@kernel
def nearest_action(power_kw: float, net_kw: float, pack: Pack, grid: Connection) -> int:
    nearest, least = 0, math.inf
    for action in range(ACTIONS):
        distance = abs(action_kw(action, net_kw, pack, grid) - power_kw)
        if distance < least:
            nearest, least = action, distance
    return nearest


@kernel
def settle(wanted_kw: float, buy: float, sell: float, grid: Connection) -> Flows:
    """Meter what the home wants from the grid once the battery has acted."""
    if wanted_kw >= 0.0:
        imported = min(wanted_kw, grid.import_limit_kw)
        return Flows(imported, 0.0, wanted_kw - imported, -buy * wanted_kw)
    exported = min(-wanted_kw, export_room_kw(sell, grid))
    return Flows(-exported, -wanted_kw - exported, 0.0, sell * exported)
