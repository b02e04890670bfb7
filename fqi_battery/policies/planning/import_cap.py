"""A soft cap on imports, by which planners keep both an import limit and a month's peak."""

import math
from typing import NamedTuple

import numpy as np

from fqi_battery.battery.inverter import Inverter
from fqi_battery.runtime.compiled import kernel
from fqi_battery.scenario.tariff import Peak
from fqi_battery.sites.plant import Plant

UNSERVED_MULTIPLE = 10.0
"""To a planner, load above the import limit costs this many times the buying price besides."""
EXCESS_HOURS = 4.0
"""A peak that cannot be shaved is taken to last this long, which turns its kW into kWh."""
FIRM = 100.0
"""In acting, an excess costs this many times more, so that no trade is worth it."""


class Cap(NamedTuple):
    """Each kWh that is imported above `c_rate` costs `price` more, and `multiple` times `buy`."""

    c_rate: float = math.inf
    price: float = 0.0
    multiple: float = 0.0

    @property
    def is_set(self) -> bool:
        return math.isfinite(self.c_rate)

    def firm(self) -> "Cap":
        return Cap(self.c_rate, FIRM * self.price, FIRM * self.multiple)


NO_CAP = Cap()


def import_cap(plant: Plant, peak: Peak | None = None, cap_kw: float = math.inf) -> Cap:
    """Return the lower of the plant's import limit and a cap that holds down the peak."""
    limit_kw = plant.grid.import_limit_kw
    multiple = UNSERVED_MULTIPLE if math.isfinite(limit_kw) and limit_kw <= cap_kw else 0.0
    price = _charge_per_kw(peak) / EXCESS_HOURS if peak else 0.0
    return Cap(float(min(limit_kw, cap_kw) / plant.pack.rated_kwh), price, multiple)


@kernel
def excess_price(cap: Cap, buy: float) -> float:
    return cap.price + cap.multiple * abs(buy)


@kernel
def power_at_cap(net_kw: float, cap_kw: float, inverter: Inverter) -> float:
    """Return the least battery power that holds the cap. An inverter cannot give a mere trickle."""
    power_kw = net_kw - cap_kw
    return (
        max(power_kw, inverter.discharging.min_kw) if power_kw > -inverter.standby_kw else power_kw
    )


def _charge_per_kw(peak: Peak) -> float:
    """For tiers, the rise from the first charge to the last, over the kW that it takes."""
    if peak.per_kw is not None:
        return peak.per_kw
    limits = [tier.up_to_kw for tier in peak.tiers[:-1] if tier.up_to_kw]
    rises = np.diff([tier.charge for tier in peak.tiers])
    return float(rises.sum() / limits[-1]) if limits else 0.0
