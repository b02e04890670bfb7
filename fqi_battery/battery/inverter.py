"""The inverter between the cells and the house: part-load losses, standby and the AC limit.

Power is positive when the battery discharges. The loss model is that of HTW Berlin's PerMod, as
bslib implements it.
"""

import math
from typing import NamedTuple

from fqi_battery.runtime.compiled import kernel


class Losses(NamedTuple):
    """One direction's loss in kW, as a parabola in the size of the AC power."""

    per_kw2: float = 0.0
    per_kw: float = 0.0
    idle_kw: float = 0.0
    min_kw: float = 0.0
    """A smaller request leaves the inverter in standby."""

    def scaled(self, factor: float) -> "Losses":
        """Return the same losses for powers that are all `factor` times as large."""
        return Losses(
            self.per_kw2 / factor, self.per_kw, self.idle_kw * factor, self.min_kw * factor
        )


class Inverter(NamedTuple):
    """The default has no losses and no limit."""

    has_curves: bool = False
    charging: Losses = Losses()
    discharging: Losses = Losses()
    standby_kw: float = 0.0
    """Drawn from the house while the battery rests."""
    standby_empty_kw: float = 0.0
    ac_limit_kw: float = math.inf
    """The most that the PV and the battery together can pass, either way."""

    def scaled(self, factor: float) -> "Inverter":
        return Inverter(
            self.has_curves,
            self.charging.scaled(factor),
            self.discharging.scaled(factor),
            self.standby_kw * factor,
            self.standby_empty_kw * factor,
            self.ac_limit_kw * factor,
        )


@kernel
def running_kw(ac_kw: float, inverter: Inverter) -> float:
    """Return the power, or 0 if it is too small to wake the inverter."""
    return 0.0 if -inverter.charging.min_kw < ac_kw < inverter.discharging.min_kw else ac_kw


@kernel
def dc_power_kw(ac_kw: float, inverter: Inverter) -> float:
    """Return the power at the cells' terminals."""
    if not inverter.has_curves:
        return ac_kw
    if running_kw(ac_kw, inverter) == 0.0:
        return 0.0
    losses, size = inverter.discharging if ac_kw > 0.0 else inverter.charging, abs(ac_kw)
    return ac_kw + (losses.per_kw2 * size + losses.per_kw) * size + losses.idle_kw


@kernel
def ac_power_kw(dc_kw: float, inverter: Inverter) -> float:
    """Invert `dc_power_kw`. A draw that is too small to run on gives 0."""
    if not inverter.has_curves or dc_kw == 0.0:
        return dc_kw
    if dc_kw < 0.0:
        return -charging_input_kw(-dc_kw, inverter.charging)
    losses = inverter.discharging
    ac_kw = _root(losses.per_kw2, 1.0 + losses.per_kw, dc_kw - losses.idle_kw)
    return ac_kw if ac_kw >= losses.min_kw else 0.0


@kernel
def charging_input_kw(to_cells_kw: float, losses: Losses) -> float:
    return _root(-losses.per_kw2, 1.0 - losses.per_kw, to_cells_kw + losses.idle_kw)


@kernel
def _root(a: float, b: float, y: float) -> float:
    """Solve a x² + b x = y on the rising branch. Past its top, x goes on rising with y."""
    return 2.0 * y / (b + math.sqrt(max(b * b + 4.0 * a * y, 0.0)))


@kernel
def within_ac_limit(battery_kw: float, pv_kw: float, inverter: Inverter) -> float:
    """Lower the battery's power until no PV is clipped. With PV above the limit, it charges."""
    return min(battery_kw, inverter.ac_limit_kw - pv_kw)


@kernel
def clipped_kw(pv_kw: float, battery_kw: float, inverter: Inverter) -> float:
    """Return the PV that is neither stored nor fits through the inverter."""
    return max(min(pv_kw + battery_kw - inverter.ac_limit_kw, pv_kw), 0.0)


@kernel
def standby_kw(battery_kw: float, is_empty: bool, inverter: Inverter) -> float:
    """A running inverter draws no standby power, as its idle loss is part of its curve."""
    if battery_kw != 0.0:
        return 0.0
    return inverter.standby_empty_kw if is_empty else inverter.standby_kw


@kernel
def demand_kw(net_kw: float, pv_kw: float, battery_kw: float, inverter: Inverter) -> float:
    """Return what the home wants from the grid, if the battery is not empty."""
    lost_kw = clipped_kw(pv_kw, battery_kw, inverter) + standby_kw(battery_kw, False, inverter)
    return net_kw - battery_kw + lost_kw
