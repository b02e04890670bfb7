"""Finding the table in a file: its separator, header and rows, without titles and footers."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby, islice, zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from fqi_battery.readers import limits
from fqi_battery.readers.containers.numbers import is_number
from fqi_battery.readers.document import HEAD_LINES, Document
from fqi_battery.readers.time import stamps
from fqi_battery.readers.vocabulary import PERSONAL, TIME, meaning, plain, unit_in
from fqi_battery.runtime.compiled import Ints, Records
from fqi_battery.runtime.errors import InputError

SEPARATORS = ",;\t|"
Rows = Sequence[Sequence[str]]
_FORMULA = r'^="(.*)"$'
"""How exports keep a spreadsheet from converting a cell."""


@dataclass(frozen=True, eq=False)
class TextTable:
    header: list[str]
    columns: list[pa.Array]
    """Each cell is trimmed text."""
    lines: Ints
    titles: Rows
    """The rows above the header. They may hold names and addresses, and are never shown."""
    separator: str | None
    """None if the file has typed cells."""

    def take(self, keep: Records) -> "TextTable":
        columns = [column.filter(pa.array(keep)) for column in self.columns]
        return TextTable(self.header, columns, self.lines[keep], self.titles, self.separator)


def text_rows(document: Document, text: str, separator: str) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        yield from reader
    except csv.Error:
        raise document.error(
            "a quote is never closed, or a cell is far too long. Correct the row.", reader.line_num
        ) from None


def table_of_text(document: Document) -> TextTable | None:
    text = document.text
    limits.check(document.path, "rows", text.count("\n"), limits.ROWS)
    heads = {}
    for separator in filter(document.head.__contains__, SEPARATORS):
        with suppress(InputError):
            rows = text_rows(document, document.head, separator)
            heads[separator] = [[_tidy(cell) for cell in row] for row in rows]
    runs = {separator: _longest_run(rows) for separator, rows in heads.items()}
    if not any(runs.values()):
        return None
    separator = max(runs, key=lambda one: len(runs[one]))
    header, titles, first = _header(heads[separator], runs[separator].start, document)
    limits.check(document.path, "cells", text.count(separator), limits.CELLS)
    body = text.split("\n", first)[-1] if first else text
    columns = _quick_columns(body, separator, len(header))
    if columns is None:
        columns = _columns(list(text_rows(document, body, separator)), len(header), first, document)
    return _table(header, columns, first, titles, separator)


def table_of_rows(rows: Rows, document: Document) -> TextTable | None:
    head = [[_tidy(cell) for cell in row] for row in rows[:HEAD_LINES]]
    run = _longest_run(head)
    if not run:
        return None
    header, titles, first = _header(head, run.start, document)
    return _table(header, _columns(rows[first:], len(header), first, document), first, titles, None)


def _tidy(cell: str) -> str:
    return re.sub(_FORMULA, r"\1", cell.strip())


def _longest_run(rows: Rows) -> range:
    """The longest run of rows with a timestamp in the same column, or with only numbers."""
    cells = pa.array([cell for row in rows for cell in row[:12]], pa.string())
    timed = stamps.have_dates(cells) | stamps.have_only_times(cells)
    timed, serial = iter(timed.tolist()), iter(stamps.are_serial(cells).tolist())
    kinds = []
    for index, row in enumerate(rows):
        width = len(row[:12])
        times, serials = list(islice(timed, width)), list(islice(serial, width))
        if not any(row):
            continue
        if width > 1 and any(times) and not (width > 6 and all(times[3:])):
            kinds.append((index, times.index(True)))
        elif (width > 1 and any(serials[:2])) or (width > 3 and all(map(is_number, row[:4]))):
            kinds.append((index, -1))
        else:
            kinds.append((index, -2))
    runs = [[i for i, _ in run] for kind, run in groupby(kinds, lambda pair: pair[1]) if kind > -2]
    longest = max(reversed(runs), key=len, default=None)
    return range(longest[0], longest[-1] + 1) if longest else range(0)


def _width(row: Sequence[str]) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell), default=0)


def _header(rows: Rows, first: int, document: Document) -> tuple[list[str], Rows, int]:
    """The header, the rows above it, and the index of the first row below it."""

    def is_named(cell: str) -> bool:
        return bool(meaning(cell) or unit_in(cell) or TIME.search(plain(cell)))

    # Faulty rows and subtotals may lie between the header and the longest run.
    worded = [
        index
        for index, row in enumerate(rows[:first])
        if _width(row) > 1 and not any(map(is_number, row)) and not _is_title(row)
    ]
    width = _width(rows[first])
    named = [index for index in worded if any(map(is_named, rows[index][:30]))]
    headers = named or [index for index in worded if _width(rows[index]) >= width]
    if not headers:
        width = max(map(_width, rows[first:]))
        return [f"column {number}" for number in range(1, width + 1)], rows[:first], first
    header = list(rows[headers[-1]])
    limits.check(document.path, "columns", len(header), 3 * limits.COLUMNS)
    at = list(map(list, rows)).index(header)  # Files pasted together repeat it.
    only_units = any(map(unit_in, header)) and not any(map(meaning, header))
    if only_units and at - 1 in worded and _width(rows[at - 1]) >= _width(header):
        pairs = zip_longest(rows[at - 1], header, fillvalue="")
        return [" ".join(pair).strip() for pair in pairs], rows[: at - 1], at + 1
    # Right above the readings, a row that starts with nothing and has no number is a note.
    note = rows[at + 1] if at + 2 == first else ["?"]
    is_note = not any(note[:1]) and not any(map(is_number, note))
    return header, rows[:at], at + 1 + is_note


def _is_title(row: Sequence[str]) -> bool:
    return _width(row) <= 4 and bool(PERSONAL.search(plain(row[0])))


def _quick_columns(body: str, separator: str, width: int) -> list[pa.Array] | None:
    """Parse with Arrow. Return None unless every row has exactly `width` cells."""
    names = [str(index) for index in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body.encode()),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    return None if f'{separator} "' in body else [c.combine_chunks() for c in table.columns]


def _columns(rows: Rows, width: int, first: int, document: Document) -> list[pa.Array]:
    limits.check(document.path, "cells", len(rows) * width, limits.CELLS)
    for line, row in enumerate(rows, first + 1):
        if len(row) > width and any(is_number(cell.strip()) for cell in row[width:]):
            raise document.error(
                f"there are {len(row)} cells, but the header has {width}. If decimal commas "
                "are the cause, save the file with semicolons between the cells.",
                line,
            )
    return [
        pa.array([row[index] if index < len(row) else "" for row in rows], pa.string())
        for index in range(width)
    ]


def _table(
    header: list[str], columns: list[pa.Array], first: int, titles: Rows, separator: str | None
) -> TextTable:
    columns = [pc.utf8_trim_whitespace(column) for column in columns]
    for index, column in enumerate(columns):
        if pc.any(pc.starts_with(column, "=")).as_py():
            columns[index] = pc.replace_substring_regex(column, _FORMULA, r"\1")
    table = TextTable(header, columns, first + 1 + np.arange(len(columns[0])), titles, separator)
    filled = np.logical_or.reduce([pc.not_equal(column, "").to_numpy(False) for column in columns])
    return table if filled.all() else table.take(filled)
