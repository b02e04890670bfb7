"""`timestamp,price,demand,re_gen`, as in studies of load following. Its powers are in kW."""

from dataclasses import replace

from fqi_battery.readers.channel import Channel, Layout, Request
from fqi_battery.readers.tables.readings import read_table

_POWERS = {"demand", "re gen"}


def _recognises(request: Request) -> bool:
    return not request.options.units and set(request.header_words()) >= _POWERS


def _read(request: Request) -> list[Channel]:
    options = request.options.model_copy(update={"units": ((None, "kW"),)})
    return read_table(replace(request, options=options))


LAYOUT = Layout("dispatch", _recognises, _read)
