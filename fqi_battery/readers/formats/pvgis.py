"""PVGIS's hourly radiation with PV power. Stamps are in UTC, some minutes past their hour."""

from dataclasses import replace

from fqi_battery.readers import vocabulary
from fqi_battery.readers.channel import Channel, Layout, Request
from fqi_battery.readers.tables.readings import read_column
from fqi_battery.series.timeline import HOUR_S


def _read(request: Request) -> list[Channel]:
    if "p" not in request.header_words():
        raise request.document.error("there is no PV power, P. In PVGIS, tick 'PV power'.")
    pv = read_column(request, "p", "pv")
    hours = replace(pv.stamps, wall_s=pv.stamps.wall_s // HOUR_S * HOUR_S, zone="UTC", mark="start")
    return [replace(pv, unit=vocabulary.unit_in("W"), stamps=hours, nature="model")]


LAYOUT = Layout("PVGIS", lambda request: {"time", "h sun"} <= set(request.header_words()), _read)
