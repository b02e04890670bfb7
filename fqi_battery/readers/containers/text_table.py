"""A table of text cells, and how delimited text or HTML becomes one."""

import csv
import html
import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby, islice
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from fqi_battery.readers import limits
from fqi_battery.readers.containers.numbers import is_number
from fqi_battery.readers.document import Document
from fqi_battery.readers.time import stamps
from fqi_battery.runtime.compiled import Ints, Records
from fqi_battery.runtime.errors import InputError

SEPARATORS = ",;\t|"
Rows = Sequence[Sequence[str]]
_FORMULA = r'^="(.*)"$'
"""How exports keep a spreadsheet from converting a cell."""
HEADING = "(block)"
"""The name of an added column, which gives each row its block's heading or its sheet's name."""


@dataclass(frozen=True, eq=False)
class TextTable:
    """A whole sheet is one too, with an empty header."""

    header: list[str]
    columns: list[pa.Array]
    """Each cell is trimmed text."""
    lines: Ints
    titles: Rows = ()
    """The rows above the header. They may hold names and addresses, and are never shown."""
    separator: str | None = None
    """None if the file has typed cells."""

    @property
    def numbered(self) -> dict[int, str]:
        """The names by position. A column of headings is not the file's own, and is number 0."""
        return dict(enumerate(self.header, int(self.header[0] != HEADING)))

    def take(self, keep: Records | slice) -> Self:
        is_slice = isinstance(keep, slice)
        columns = [one[keep] if is_slice else one.filter(keep) for one in self.columns]
        return replace(self, columns=columns, lines=self.lines[keep])

    def rows(self, keep: Records | slice) -> Rows:
        return list(zip(*(one.to_pylist() for one in self.take(keep).columns), strict=True))

    def without_empty_rows(self) -> Self:
        filled = np.zeros(len(self.lines), bool)
        for column in self.columns:
            filled |= pc.not_equal(column, "").to_numpy(False)
        return self if filled.all() else self.take(filled)


def text_rows(document: Document, text: str, separator: str) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        yield from reader
    except csv.Error:
        raise document.error(
            "a quote is never closed, or a cell is far too long. Correct the row.", reader.line_num
        ) from None


def sheet_of_text(document: Document) -> TextTable:
    text, heads = document.text, {}
    limits.check(document.path, "rows", text.count("\n"), limits.ROWS)
    if text.lstrip()[:1] == "<":
        return sheet_of_rows(_rows_of_markup(text), document)
    stated = re.match(r'(?i)"?sep=([^\w\n".])', text)
    for separator in filter(document.head.__contains__, SEPARATORS + (stated[1] if stated else "")):
        with suppress(InputError):
            rows = text_rows(document, document.head, separator)
            heads[separator] = [[re.sub(_FORMULA, r"\1", c.strip()) for c in row] for row in rows]
    runs = {separator: longest_run(rows)[0] for separator, rows in heads.items()}
    if not any(runs.values()):
        return sheet_of_rows([], document)
    # Where another separator fits as well, the commas are decimal marks.
    separator = max(runs, key=lambda one: (len(runs[one]), one != ","))
    limits.check(document.path, "cells", text.count(separator), limits.CELLS)
    first = runs[separator].start
    *above, body = text.split("\n", first)
    top = list(text_rows(document, "".join(f"{line}\n" for line in above), separator))
    below = _quick_columns(body, separator, len(heads[separator][first]))
    if below is None or len(top) != first:
        top, below = list(text_rows(document, text, separator)), []
    return replace(sheet_of_rows(top, document, below), separator=separator)


def sheet_of_rows(rows: Rows, document: Document, below: Sequence[pa.Array] = ()) -> TextTable:
    """`below` continues the rows, in columns."""
    width, more = max([len(below), *map(len, rows)]), len(below[0]) if below else 0
    limits.check(document.path, "cells", (len(rows) + more) * width, limits.CELLS)
    columns = []
    for index in range(width):
        cells = pa.array([row[index] if index < len(row) else "" for row in rows], pa.string())
        rest = below[index] if index < len(below) else pa.repeat("", more)
        column = pc.utf8_trim_whitespace(pa.concat_arrays([cells, rest]))
        if pc.any(pc.starts_with(column, "=")).as_py():
            column = pc.replace_substring_regex(column, _FORMULA, r"\1")
        columns.append(column)
    return TextTable([""] * width, columns, 1 + np.arange(len(rows) + more)).without_empty_rows()


def _rows_of_markup(text: str) -> Rows:
    """The rows of HTML or of Excel's XML, which portals offer under the name xls."""
    rows: list[list[str]] = []
    for tag, attributes, content in re.findall(
        r"(?is)<(tr|row|t[dh]|cell)\b([^<>]*)>((?:(?!</?(?:t[rdh]|row|cell|table)\b).)*+)", text
    ):
        if tag.lower() in ("tr", "row") or not rows:
            rows.append([])
            continue
        place = re.search(r"Index\W+(\d{1,3})", attributes)
        span = re.search(r"(?i)(?:(colspan)|MergeAcross)\W+(\d{1,3})", attributes)
        rows[-1] += [""] * (int(place[1]) - 1 - len(rows[-1]) if place else 0)
        rows[-1].append(" ".join(html.unescape(re.sub(r"<[^<>]*>", " ", content)).split()))
        rows[-1] += [""] * (int(span[2]) - bool(span[1]) if span else 0)
    return rows


def longest_run(rows: Rows, reach: int = 12) -> tuple[range, int]:
    """The longest run of rows with a time in the same column, and that column.

    A serial number counts as a time, and so does the first of only numbers, such as a year.
    The first `reach` columns are tried before all others.
    """
    cells = pa.array([cell for row in rows for cell in row[:reach]], pa.string())
    timed, serial = iter(are_times(cells).tolist()), iter(stamps.are_serial(cells).tolist())
    kinds: list[tuple[int, int | None]] = []
    for index, row in enumerate(rows):
        width = len(row[:reach])
        times, serials = list(islice(timed, width)), list(islice(serial, width))
        if not any(row):
            continue
        if width > 1 and any(times) and not (width > 6 and all(times[3:12])):
            kinds.append((index, times.index(True)))
        elif width > 1 and any(serials[:2]):
            kinds.append((index, serials.index(True)))
        else:
            kinds.append((index, 0 if width > 3 and all(map(is_number, row[:4])) else None))
    grouped = groupby(kinds, lambda pair: pair[1])
    runs = [([index for index, _ in run], column) for column, run in grouped if column is not None]
    if not runs and reach < limits.COLUMNS:
        return longest_run(rows, limits.COLUMNS)
    longest, column = max(reversed(runs), key=lambda run: len(run[0]), default=([], 0))
    return range(longest[0], longest[-1] + 1) if longest else range(0), column


def spelled_alike(cells: pa.Array) -> pa.Array:
    """Repeated words in their commonest spelling, so that an edited row keeps its type."""
    if not re.search(r"[^\W\d]{2}", cells[0].as_py()) or len(cells[:200].unique()) > 50:
        return cells
    encoded = cells.dictionary_encode()
    texts = (unicodedata.normalize("NFKC", one) for one in encoded.dictionary.to_pylist())
    keys = [" ".join(text.casefold().rstrip(".").split()) for text in texts]
    commonest = {keys[at]: at for at in np.bincount(encoded.indices).argsort().tolist()}
    return encoded.dictionary.take([commonest[key] for key in keys]).take(encoded.indices)


def starts_with_digit(cells: pa.Array) -> Records:
    return pc.utf8_is_digit(pc.utf8_slice_codeunits(cells, 0, 1)).to_numpy(False).copy()


def are_times(cells: pa.Array) -> Records:
    return stamps.have_dates(cells) | stamps.have_only_times(cells)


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
