"""A file's first rows, as a terminal shows them before it asks."""

import re
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fqi_battery.runtime.errors import InputError

if TYPE_CHECKING:
    import pyarrow as pa

ROWS, MOST_COLUMNS = 3, 40
_READING = re.compile(r"[-+−]?\d{0,7}([.,' ]\d{3})*([.,]\d*)?([eE][-+]?\d+)?( ?\D{1,4})?")
_STAMP = re.compile(r"(\d{1,4}[-./]\w{1,3}[-./]\d{2,4}|\d\d?:\d\d)[-\d:./+ TZAPM]{0,32}")


def first_rows(path: Path, labels: Mapping[int, str], options: dict[str, Any]) -> str:
    """A line for each column, so that a wide table fits. Title rows are never shown."""
    from fqi_battery.readers.channel import Request
    from fqi_battery.readers.containers.archives import open_documents
    from fqi_battery.readers.document import shown
    from fqi_battery.readers.options import ReadOptions

    try:
        table = Request(next(open_documents([path])), ReadOptions(sheet=options["sheet"]), ()).table
    except InputError:
        table = None
    header = dict(enumerate(table.header, 1)) if table else {}
    cells = {at: _first_cells(one) for at, one in enumerate(table.columns if table else (), 1)}
    rows = [[f"#{at}", shown(label), *cells[at]] for at, label in header.items()]
    lines = [f"{path.name} has these columns and first rows:", *_aligned(rows)]
    lines = lines if rows else []
    if any(header.get(at) != label for at, label in labels.items()):
        found = [[f"#{at}", shown(label)] for at, label in labels.items()]
        lines += ["Its readings, as --column numbers them:", *_aligned(found)]
    return "\n".join(lines)


def _first_cells(column: "pa.Array") -> list[str]:
    """What is the same in every row may be a customer's name or number, unless it is very short."""
    cells = [cell or "" for cell in column[:ROWS].to_pylist()]
    is_constant = len(column[:1000].unique()) == 1
    return ["…" if is_constant and len(cell) > 5 else _masked(cell) for cell in cells]


def _masked(cell: str) -> str:
    """Numbers, stamps and single words pass. The rest could be a name, an address or an account."""
    text = " ".join(cell.split())
    is_word = len(text) <= 16 and not re.search(r"[\d\s@]", text)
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
