"""A row for each day and a column for each time of day, as e-distribuzione and others give."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from fqi_battery.readers import vocabulary
from fqi_battery.readers.channel import Channel, Layout, Request
from fqi_battery.readers.containers.text_table import HEADING, TextTable
from fqi_battery.readers.tables.readings import read_table
from fqi_battery.readers.time import stamps

FEWEST_TIMES = 23


def _time_columns(table: TextTable | None) -> list[int]:
    header = pa.array(table.header if table else [], pa.string())
    found = np.flatnonzero(stamps.have_only_times(header)).tolist()
    return found if len(found) >= FEWEST_TIMES else []


def _unfolded(table: TextTable) -> TextTable:
    """The same table with a row for each time. The cells before the times are in each of them."""
    if not (times := _time_columns(table)):
        return table
    names = [table.header[index] for index in times]
    names[-1] = re.sub("^00?:00", "24:00", names[-1])
    rows, slots = np.divmod(np.arange(len(table.lines) * len(times)), len(times))
    values = pa.concat_arrays([table.columns[index] for index in times])
    beside = [column.take(rows) for column in table.columns[: times[0]]]
    cells = [pa.array(names).take(slots), values.take(slots * len(table.lines) + rows)]
    # The header's first cell may say what the table holds.
    corner, header = table.header[table.header[0] == HEADING], table.header[: times[0]]
    is_telling = vocabulary.meaning(corner) or vocabulary.unit_in(corner)
    header = ["date" if name == corner and is_telling else name for name in header]
    header += ["time", f"{corner} values" if is_telling else "values"]
    return replace(table, header=header, columns=beside + cells, lines=table.lines[rows])


def _read(request: Request) -> list[Channel]:
    request.tables[:] = map(_unfolded, request.tables)
    return read_table(request)


LAYOUT = Layout("a row for each day", lambda request: bool(_time_columns(request.table)), _read)
