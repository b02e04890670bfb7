"""Home Assistant's energy dashboard: a row for each sensor, a column for each time."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from fqi_battery.readers import vocabulary
from fqi_battery.readers.channel import Channel, Layout, Request, named_by_user
from fqi_battery.readers.containers.numbers import parse_numbers
from fqi_battery.readers.containers.text_table import text_rows
from fqi_battery.readers.tables.readings import mark_in
from fqi_battery.readers.time.stamps import parse_stamps

_HEADER = re.compile(r'(?im)^[^\w\n]*entity_id"?\s*([,;\t|])\W*type\W+unit\W')
_TYPES = {
    "grid_consumption": "import",
    "grid_return": "export",
    "solar_production": "pv",
    "battery_in": "charge",
    "battery_out": "discharge",
    "calculated_total_consumption": "load",
}


def _read(request: Request) -> list[Channel]:
    document, found = request.document, _HEADER.search(request.document.head)
    assert found
    first = document.text.count("\n", 0, found.start()) + 1
    header, *rows = text_rows(document, document.text[found.start() :].lstrip(), found[1])
    times = pa.array([cell.strip() for cell in header[3:] if cell.strip()], pa.string())
    if not len(times):
        raise document.error("there are no times in the header. Download it again.", first)
    stamps = parse_stamps(times, np.full(len(times), first), request.options, document)
    rows = [[cell.strip() for cell in row] + [""] * (len(times) + 3 - len(row)) for row in rows]
    cells = [pa.array(row[3 : 3 + len(times)], pa.string()) for row in rows]
    named = named_by_user({at: row[0] for at, row in enumerate(rows, 1)}, request)
    mark = mark_in(cells, found[1], request)
    channels = []
    for index, (entity, kind, unit_name, *_) in enumerate(rows):
        known = _TYPES.get(kind.lower())
        quantity = named.get(index + 1, None if known in named.values() else known)
        if quantity and quantity in request.wanted:
            lines = np.full(len(times), first + 1 + index)
            values, _ = parse_numbers(cells[index], mark, kind, lines, document)
            # The header may run in finer steps than the values.
            filled = ~np.isnan(values)
            its_stamps = replace(stamps, lines=lines, mark="start").take(filled)
            label, unit = entity or kind, vocabulary.unit_in(unit_name)
            channels.append(Channel(quantity, label, unit, its_stamps, values[filled]))
    return channels


LAYOUT = Layout(
    "Home Assistant energy", lambda request: bool(_HEADER.search(request.document.head)), _read
)
