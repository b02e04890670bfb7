"""Finding the tables in sheets of cells, whose blocks may be stacked or stand side by side."""

import re
import statistics
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise, takewhile

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fqi_battery.readers import limits
from fqi_battery.readers.containers.headers import (
    has_units_only,
    header_row,
    is_named,
    is_personal,
    is_telling,
    is_total,
    merged_header,
    width_of,
)
from fqi_battery.readers.containers.numbers import is_number
from fqi_battery.readers.containers.text_table import (
    HEADING,
    Rows,
    TextTable,
    are_times,
    longest_run,
    spelled_alike,
    starts_with_digit,
)
from fqi_battery.readers.document import HEAD_LINES, Document
from fqi_battery.readers.time.stamps import are_serial, have_dates, have_only_times
from fqi_battery.readers.vocabulary import END, TIME, meaning, plain

_DATE = re.compile(r"\d{4}[-./]\d\d?[-./]\d\d?|\d\d?([-./])\d\d?\1\d{4}|\d\d?/\d\d?/\d\d")
_WHEN = re.compile(
    rf"(?i)(?:{_DATE.pattern})T?|(?:\d\d?\.? \w+\.?|\w+ \d\d?),? 20\d\d\b"
    r"|\b(?:\w+day|\w+[ins]tag|mittwoch|\w{3,}dag)\b|\d\d?:\d\d(?::\d\d)?(?!\.)|[=_*-]{3,}"
)
_PAST_MIDNIGHT = re.compile(r"[ T](?!00?:00)\d\d?:\d\d")


def tables_of(sheets: Mapping[str, TextTable], document: Document) -> list[TextTable]:
    found = [(name, one) for name, sheet in sheets.items() for one in _stacked(sheet, document)]
    blocks: list[tuple[str, TextTable]] = []
    tops: dict[str, Rows] = {}
    for (name, block), heading in zip(found, _headings([one for _, one in found]), strict=True):
        own = [row for row in block.titles if not _words(row) or _words(row) not in heading]
        # What is above a sheet's first block, but for its heading, speaks of them all.
        titles = [*tops.get(name, ()), *own]
        tops.setdefault(name, own)
        block = replace(_dated(block) if len(found) > 1 else block, titles=titles)
        heading = f"{name} {heading}".strip() if len(sheets) > 1 else heading
        blocks += [(heading, part) for part in _side_by_side(block)]
    return joined(blocks)


def joined(blocks: Sequence[tuple[str, TextTable]]) -> list[TextTable]:
    """Blocks with the same header make one table, with their headings in its first column."""
    alike: dict[tuple[object, ...], list[tuple[str, TextTable]]] = defaultdict(list)
    for heading, block in blocks:
        if len(block.lines):
            # Daily totals may have the header of the readings that they sum up.
            start = " ".join(cell for row in block.rows(slice(30)) for cell in row)
            alike[bool(_PAST_MIDNIGHT.search(start)), *block.header].append((heading, block))
    tables = []
    for group in alike.values():
        headings, parts = zip(*group, strict=True)
        header, columns = parts[0].header, list(zip(*(one.columns for one in parts), strict=True))
        if any(headings):
            header = [HEADING, *header]
            columns.insert(0, tuple(pa.repeat(text, len(one.lines)) for text, one in group))
        cells = [spelled_alike(pa.concat_arrays(c) if len(c) > 1 else c[0]) for c in columns]
        lines = np.concatenate([one.lines for one in parts])
        tables.append(replace(parts[0], header=header, columns=cells, lines=lines))
    return tables


def _stacked(sheet: TextTable, document: Document) -> Iterator[TextTable]:
    """A header or a heading starts a block. Other odd rows stay in it, to be judged later."""
    run, time = longest_run(sheet.rows(slice(HEAD_LINES)))
    if not run:
        return
    limits.check(document.path, "columns", len(sheet.columns), 3 * limits.COLUMNS)
    header: list[str] = []
    titles: Rows = []
    start = stop = 0
    for first, end in _runs(sheet, time, run):
        *above, reading = sheet.rows(slice(stop, first + 1))
        are_words = [_is_heading(row, time) for row in above]
        at = header_row(above, reading, time)
        if at == 0 and header and sheet.lines[first] - sheet.lines[stop - 1] == 2:
            at = 0 if any(map(is_named, above[0])) else None  # Or else it is a faulty row.
        if at is not None or any(are_words) or not stop:
            if stop:
                yield _block(sheet.take(slice(start, stop)), header, titles, time, document)
            start, titles = first, above
        if at is not None:
            apart = np.flatnonzero(np.diff(sheet.lines[stop : stop + at + 1]) > 1)
            top = apart[-1] + 1 if len(apart) and not has_units_only(above[at], time) else 0
            header, unused = merged_header(above[top : at + 1], reading, time)
            notes = len(list(takewhile(bool, are_words[at + 1 :])))
            start = stop + at + 1 + notes
            titles = [*above[:top], *unused, *above[at + 1 :][:notes]]
        stop = end
    yield _block(sheet.take(slice(start, None)), header, titles, time, document)


def _is_heading(row: Sequence[str], time: int) -> bool:
    is_reading = row[time][:1].isdigit() and not _DATE.fullmatch(row[time])
    return not is_reading and not any(map(is_number, row))


def _runs(sheet: TextTable, time: int, example: range) -> list[tuple[int, int]]:
    """Where the runs of rows with a time start and stop. A title may hold a date too."""
    cells = sheet.columns[time]
    timed = starts_with_digit(cells)
    if are_times(sample := cells[example.start : example.stop])[0]:
        lengths = pc.binary_length(cells).to_numpy()
        odd = ~timed | (lengths != np.median(lengths[example]))
        odd[:HEAD_LINES] = True
        is_like = have_only_times if have_only_times(sample).mean() > 0.5 else have_dates
        timed[odd] = is_like(cells.filter(odd))
    edges = np.flatnonzero(np.diff(timed, prepend=False, append=False)).tolist()
    runs = list(zip(edges[::2], edges[1::2], strict=True))

    def has_readings(first: int, end: int) -> bool:
        rows = sheet.rows(slice(first, end)) if end - first < 4 else None
        return not rows or any(is_number(cell) for row in rows for cell in row[time + 1 :])

    return [run for run in runs if has_readings(*run)] or runs


def _block(
    rows: TextTable, header: list[str], titles: Rows, time: int, document: Document
) -> TextTable:
    filled = [pc.not_equal(column, "").to_numpy(False) for column in rows.columns]
    named, used = width_of(header), width_of(["x" * bool(one.any()) for one in filled])
    names = header[:named]
    if time < named == used - 1 and meaning(names[time]) and not TIME.search(plain(names[time])):
        names.insert(0, "")  # The header leaves out the time's column.
    for index in range(len(names), used if named else 0):
        numbers = pc.match_substring_regex(rows.columns[index], r"^-?\d[\d.,]*$").to_numpy(False)
        points = (
            pc.any(pc.match_substring_regex(c, r"^-?\d*\.\d+$")).as_py() for c in rows.columns
        )
        is_split = rows.separator == "," and not any(points)
        if numbers.any() and rows.separator and (is_split or numbers.mean() < 0.5):
            raise document.error(
                f"there are {index + 1} cells, but the header has {named}. If decimal commas "
                "are the cause, save the file with semicolons between the cells.",
                int(rows.lines[numbers.argmax()]),
            )
    names += [f"column {index + 1}" for index in range(len(names), used)]
    return replace(rows, header=names, columns=rows.columns[: len(names)], titles=titles)


def _words(row: Sequence[str]) -> str:
    return " ".join(_WHEN.sub(" ", " ".join(row)).split())


def _headings(blocks: list[TextTable]) -> list[str]:
    """The lines above each block, without their dates, that tell it from others with its header.

    Failing those, a last line that names a quantity is the heading.
    """
    above = [[row for row in block.titles if not is_total(row)] for block in blocks]
    most = statistics.median_high([*map(len, above[1:])] or [0])
    lines = [[_words(r) for r in rows[::-1][:most][::-1] if not is_personal(r)] for rows in above]
    shared: dict[tuple[str, ...], set[str]] = {}
    for block, own in zip(blocks, lines, strict=True):
        shared.setdefault(tuple(block.header), set(own)).intersection_update(own)
    return [
        " ".join(line for line in own if line not in shared[tuple(block.header)])
        or "".join(line for line in own[-1:] if len(line) < 40 and is_telling(line))
        for block, own in zip(blocks, lines, strict=True)
    ]


def _dated(block: TextTable) -> TextTable:
    """Rows with only a time of day take their date from the nearest title, if it has just one."""
    found = [{date[0] for date in _DATE.finditer(" ".join(row))} for row in block.titles]
    nearest = next(filter(None, reversed(found)), set())
    if len(nearest) != 1 or not len(block.lines):
        return block
    cells = pa.concat_arrays([column[len(column) // 2 :][:1] for column in block.columns])
    if have_dates(cells).any() or not have_only_times(cells[:1])[0]:
        return block
    dates = pa.repeat(nearest.pop(), len(block.lines))
    return replace(block, header=[*block.header, "date"], columns=[*block.columns, dates])


def _side_by_side(block: TextTable) -> Iterator[TextTable]:
    """Cut the block before each column of dates that starts readings of its own."""
    rows = block.rows(slice(20))
    samples = [[cell for cell in column if cell] for column in zip(*rows, strict=True)]
    middles = pa.array([one[len(one) // 2] if one else "" for one in samples], pa.string())
    titled = np.array(
        [bool(TIME.search(plain(name))) for name in block.header[: len(samples)]], bool
    )
    dated = np.flatnonzero(have_dates(middles) | (are_serial(middles) & titled)).tolist()
    numeric = [
        index not in dated and is_number(cell) for index, cell in enumerate(middles.to_pylist())
    ]
    cuts = [0]
    for left, index in pairwise(dated):
        name, first = block.header[index], dated[0]
        is_other = END.search(plain(name)) or re.search(
            "issue|revis|updat|creat|modif", plain(name)
        )
        is_alike = len(set(samples[index])) == len(samples[index]) and not is_other
        is_apart = name == block.header[first] or not samples[index - 1] or is_alike
        if is_apart and any(numeric[left:index]) and any(numeric[index:]):
            cuts.append(index - first * (block.header[index - first] == block.header[0]))
    for start, stop in pairwise([*cuts, len(block.header)]):
        part = replace(block, header=block.header[start:stop], columns=block.columns[start:stop])
        yield part.without_empty_rows() if len(cuts) > 1 else part
