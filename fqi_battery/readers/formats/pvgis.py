"""PVGIS's hourly radiation with PV power. A value is that of the moment of its stamp, in UTC."""

from dataclasses import replace

import numpy as np

from fqi_battery.readers import vocabulary
from fqi_battery.readers.channel import Channel, Layout, Request
from fqi_battery.readers.tables.readings import read_column
from fqi_battery.series.timeline import HOUR_S


def _read(request: Request) -> list[Channel]:
    if "p" not in request.header_words():
        raise request.document.error("there is no PV power, P. In PVGIS, tick 'PV power'.")
    pv = read_column(request, "p", "pv")
    hours = replace(pv.stamps, wall_s=pv.stamps.wall_s // HOUR_S * HOUR_S, zone="UTC", mark="start")
    order = np.argsort(pv.stamps.wall_s)
    middles = np.interp(hours.wall_s + HOUR_S / 2, pv.stamps.wall_s[order], pv.values[order])
    return [replace(pv, unit=vocabulary.unit_in("W"), stamps=hours, values=middles, nature="model")]


LAYOUT = Layout("PVGIS", lambda request: {"time", "h sun"} <= set(request.header_words()), _read)
