"""PVWatts's hourly results: a typical year, in local standard time."""

from dataclasses import replace

from fqi_battery.readers.channel import Channel, Layout, Request
from fqi_battery.readers.tables.readings import read_column

_OUTPUT = "ac system output w"
_ANY_LEAP_YEAR = 2000


def _read(request: Request) -> list[Channel]:
    year = request.options.year
    dated = request.options.model_copy(update={"year": year or _ANY_LEAP_YEAR})
    pv = read_column(replace(request, options=dated), _OUTPUT, "pv")
    stamps = replace(pv.stamps, mark="start", standard_time=True)
    return [replace(pv, stamps=stamps, nature="model" if year else "typical year")]


LAYOUT = Layout("PVWatts", lambda request: {"month", _OUTPUT} <= set(request.header_words()), _read)
