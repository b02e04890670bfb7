"""Enedis's load curve. Two title rows give the unit and direction; stamps mark the end."""

from dataclasses import replace

from fqi_battery.readers import vocabulary
from fqi_battery.readers.channel import Channel, Layout, Request
from fqi_battery.readers.tables.readings import read_column


def _described(request: Request) -> dict[str, str]:
    titles = [row for row in request.table.titles if any(row)] if request.table else []
    if len(titles) < 2:
        return {}
    return dict(zip(map(vocabulary.plain, titles[-2]), titles[-1], strict=False))


def _read(request: Request) -> list[Channel]:
    described = _described(request)
    quantity = "export" if vocabulary.meaning(described["grandeur metier"]) == "pv" else "import"
    channel = read_column(request, "valeur", quantity)
    unit = vocabulary.unit_in(described.get("unite", ""))
    return [replace(channel, unit=unit, stamps=replace(channel.stamps, mark="end"))]


LAYOUT = Layout(
    "Enedis load curve",
    lambda request: "valeur" in request.header_words() and "grandeur metier" in _described(request),
    _read,
)
