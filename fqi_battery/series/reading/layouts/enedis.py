"""Enedis's load curve. Two title rows give the unit and direction; stamps mark the end."""

from dataclasses import replace

from fqi_battery.series.reading import words
from fqi_battery.series.reading.channel import Channel, Layout, Request
from fqi_battery.series.reading.table import read_columns


def _described(request: Request) -> dict[str, str]:
    titles = [row for row in request.grid.titles if any(row)] if request.grid else []
    return dict(zip(map(words.plain, titles[-2]), titles[-1], strict=False)) if titles[1:] else {}


def _read(request: Request) -> list[Channel]:
    described = _described(request)
    quantity = "export" if words.meaning(described["grandeur metier"]) == "pv" else "import"
    (channel,) = read_columns(request, {"valeur": quantity})
    unit = words.unit_in(described.get("unite", ""))
    return [replace(channel, unit=unit, stamps=replace(channel.stamps, mark="end"))]


LAYOUT = Layout(
    "Enedis load curve",
    lambda request: "valeur" in request.header_words() and "grandeur metier" in _described(request),
    _read,
)
