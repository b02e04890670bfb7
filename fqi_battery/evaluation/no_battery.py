"""The same home with no battery: the same PV, prices and grid limits, and no standby draw."""

from typing import NamedTuple

import numpy as np

from fqi_battery.evaluation.scores import Calendar, by_week
from fqi_battery.evaluation.solar import Solar, solar_totals
from fqi_battery.runtime.compiled import Floats, Records, kernel
from fqi_battery.simulation.meter import settle
from fqi_battery.simulation.money import cash_without_battery
from fqi_battery.sites.plant import Connection
from fqi_battery.sites.site import Site


class NoBattery(NamedTuple):
    profit: float
    weekly_profit: Floats
    solar: Solar


def score_without_battery(site: Site, calendar: Calendar) -> NoBattery:
    rows = site.rows()
    cash = cash_without_battery(site.plant, site.inputs)[rows]
    curtailed_kw = _curtailed_kw(site.plant.grid, site.inputs)[rows]
    solar = solar_totals(site, np.zeros(site.steps), curtailed_kw)
    return NoBattery(float(cash.sum()), by_week(site, cash, calendar), solar)


@kernel
def _curtailed_kw(grid: Connection, inputs: Records) -> Floats:
    curtailed_kw = np.empty(len(inputs))
    for step, now in enumerate(inputs):
        curtailed_kw[step] = settle(now.load_kw - now.pv_kw, now.buy, now.sell, grid).curtailed_kw
    return curtailed_kw
