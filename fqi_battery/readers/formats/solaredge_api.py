"""JSON from SolarEdge's monitoring API. Its meters have names of their own; PV needs none."""

from dataclasses import replace

from fqi_battery.readers.channel import Channel, Layout, Request
from fqi_battery.readers.tables.readings import find_columns, timed_tables

_METERS = {"Production": "pv", "Consumption": "load", "Purchased": "import", "FeedIn": "export"}


def _read(request: Request) -> list[Channel]:
    channels = []
    for column in find_columns(timed_tables(request), request):
        texts = column.context.splitlines() if "type" in request.header_words() else ["Production"]
        for name in _METERS.keys() & texts:
            stamps = replace(column.stamps, mark="start")
            channels.append(replace(column, label=name, stamps=stamps).channel(_METERS[name]))
    return channels


LAYOUT = Layout(
    "SolarEdge API",
    lambda request: {"time unit", "unit", "date", "value"} <= set(request.header_words()),
    _read,
)
