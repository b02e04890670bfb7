"""A file's first rows, as a terminal shows them before it asks."""

import re
import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyarrow as pa

from fqi_battery.readers.channel import Column, Request
from fqi_battery.readers.containers.archives import open_documents
from fqi_battery.readers.document import shown
from fqi_battery.readers.options import ReadOptions
from fqi_battery.readers.read import HOME
from fqi_battery.readers.tables.readings import find_columns, timed_tables
from fqi_battery.readers.vocabulary import meaning
from fqi_battery.runtime.errors import InputError
from fqi_battery.series.timeline import DAY_S, HOUR_S

ROWS, MOST_COLUMNS = 3, 40
_READING = re.compile(r"[-+−]?\d{0,7}([.,]\d{3})?([.,]\d*)?([eE][-+]?\d+)?( ?\D{1,4})?")
_STAMP = re.compile(r"(\d{1,4}[-./]\w{1,3}[-./]\d{2,4}|\d\d?:\d\d)[-\d:./+ TZAPMto]{0,42}")


def first_rows(path: Path, options: ReadOptions) -> str:
    """A line for each column, so that a wide table fits. Title rows are never shown."""
    lines = []
    # What is in question may be the very thing that keeps the table or its times from being read.
    with suppress(InputError):
        request = Request(next(open_documents([path])), options, HOME)
        if not (table := request.table):
            return ""
        columns = zip(table.numbered.items(), table.columns, strict=True)
        rows = [[f"#{at}", shown(name), *_first_cells(one)] for (at, name), one in columns if at]
        lines += [f"{request.document.path.name} has these columns and first rows:"]
        lines += _aligned(rows)
        found = find_columns(timed_tables(request), request)
        found = [one for one in found if len(np.unique(one.values[~np.isnan(one.values)])) > 1]
        if any(table.numbered.get(one.position) != one.label for one in found):
            lines += ["It holds these series, which --column knows by these numbers:"]
            lines += _aligned([[f"#{one.position}", shown(one.label), _day(one)] for one in found])
    return "\n".join(lines)


def _day(column: Column) -> str:
    """The means at night and at noon, which tell an import from an export."""
    hour, means = column.stamps.wall_s % DAY_S // HOUR_S, []
    for name, start in (("at night", 0), ("at noon", 10)):
        values = column.values[(hour >= start) & (hour < start + 4) & ~np.isnan(column.values)]
        if len(values) and np.nanmax(np.abs(column.values)) < 1e5:
            means.append(f"{values.mean():.3g} {name}")
    return ", ".join(means)


def _first_cells(column: pa.Array) -> list[str]:
    """What is the same in every row may be a customer's name or number, unless it is very short."""
    cells = [cell or "" for cell in column[:ROWS].to_pylist()]
    is_constant = len(column[:1000].unique()) == 1
    return ["…" if is_constant and len(cell) > 5 else _masked(cell) for cell in cells]


def _masked(cell: str) -> str:
    """Numbers, stamps and single words pass. The rest could be a name, an address or an account."""
    text = " ".join(cell.split())
    is_word = len(text) <= 16 and not re.search(r"[\d\s@]", text)
    is_word |= len(text) <= 4 or (len(text) <= 24 and bool(meaning(text)) and text == shown(text))
    return text if is_word or _READING.fullmatch(text) or _STAMP.fullmatch(text) else "…"


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows[:MOST_COLUMNS], strict=True)]
    room = shutil.get_terminal_size().columns - 2
    lines = []
    for row in rows[:MOST_COLUMNS]:
        cells = [cell.ljust(width) for cell, width in zip(row, widths, strict=True)]
        while len(cells) > 3 and len("  ".join(cells)) > room:
            cells.pop()
        lines.append("  " + "  ".join(cells).rstrip())
    return lines + [f"  and {len(rows) - MOST_COLUMNS} more"] * (len(rows) > MOST_COLUMNS)
