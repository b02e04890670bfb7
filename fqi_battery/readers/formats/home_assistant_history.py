"""Home Assistant's history download: a row whenever an entity changes, and no units."""

from dataclasses import replace

from fqi_battery.readers.channel import Channel, Layout, Request
from fqi_battery.readers.tables.readings import read_registers
from fqi_battery.readers.tables.times import read_times


def _read(request: Request) -> list[Channel]:
    assert request.table
    table, stamps, _ = read_times(request.table, request)
    entity, state = map(request.header_words().index, ("entity id", "state"))
    return read_registers(table, replace(stamps, mark="start"), entity, [state], request)


LAYOUT = Layout(
    "Home Assistant history",
    lambda request: {"entity id", "state", "last changed"} <= set(request.header_words()),
    _read,
)
