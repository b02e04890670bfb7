"""The general reader: from a file's tables to its columns, one for each series of numbers."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fqi_battery.readers import limits, vocabulary
from fqi_battery.readers.channel import FORECASTS, PRICES, Channel, Column, Nature, Request
from fqi_battery.readers.containers.headers import is_telling
from fqi_battery.readers.containers.numbers import MISSING, decimal_mark, is_number, parse_numbers
from fqi_battery.readers.containers.text_table import HEADING, Rows, TextTable
from fqi_battery.readers.document import listed
from fqi_battery.readers.meaning.counters import with_counters_evidence
from fqi_battery.readers.meaning.roles import assign_roles
from fqi_battery.readers.naming import matching
from fqi_battery.readers.questions import Answer
from fqi_battery.readers.tables import row_types
from fqi_battery.readers.tables.issue_times import is_issue_time, issue_channel
from fqi_battery.readers.tables.rows import chosen_rows, day_totals, without_named_totals
from fqi_battery.readers.tables.times import read_times
from fqi_battery.readers.time.stamps import Stamps
from fqi_battery.readers.vocabulary import Unit
from fqi_battery.runtime.compiled import Floats
from fqi_battery.runtime.errors import InputError, NoReadingsError
from fqi_battery.series.timeline import DAY_S

Timed = tuple[TextTable, Stamps, set[int]]
"""A table's readings, their stamps, and the columns that tell the time."""


def read_table(request: Request) -> list[Channel]:
    tables = timed_tables(request)
    channels = assign_roles(with_counters_evidence(find_columns(tables, request)), request)
    if FORECASTS & {one.quantity for one in channels}:
        table, stamps, _ = tables[0]
        for name in list(filter(is_issue_time, table.header))[:1]:
            cells = table.columns[table.header.index(name)]
            channels.append(issue_channel(cells, name, stamps, request))
    return channels


def timed_tables(request: Request) -> list[Timed]:
    """The file's tables with their times, but for summaries that stand beside the readings."""
    document, found = request.document, []
    if not request.table and len(document.head.strip().splitlines()) < 2:
        raise NoReadingsError(f"{document.path}: there are no readings. Check the export.")
    if not request.table:
        raise document.error(
            "no table of readings was found. It needs a header, then rows with a time and a "
            "number, with commas, semicolons or tabs between the cells."
        )
    for name, _ in request.options.where:
        if not any(matching(name, table.numbered) for table in request.tables):
            document.warn(f"--where chooses none of its rows, as it has no column {name!r}.")
    longest = len(request.table.lines)
    for table in request.tables:
        limits.check(document.path, "columns", len(table.header), limits.COLUMNS)
        try:
            wanted = without_named_totals(chosen_rows(table, request), request)
            found.append(read_times(wanted, request))
        except InputError:
            if len(table.lines) > longest / 20:
                raise
    fine = [one for one in found if _is_fine(one[1]) and len(one[0].lines) > min(2, longest / 20)]
    if 0 < len(fine) < len(request.tables):
        document.facts.append(f"Tables left out as summaries: {len(request.tables) - len(fine)}.")
    return fine or found


def has_only_days(request: Request) -> bool:
    """Whether it is a narrow table whose times are all whole days apart."""
    with suppress(InputError):
        return all(len(t.header) < 24 and not _is_fine(at) for t, at, _ in timed_tables(request))
    return False


def _is_fine(stamps: Stamps) -> bool:
    return bool(np.ptp(stamps.wall_s[:5000] % DAY_S))


def find_columns(tables: list[Timed], request: Request) -> list[Column]:
    columns: list[Column] = []
    for timed in tables:
        for series in _series_of(*timed, request):
            offset = columns[-1].position if columns else 0
            columns += [replace(one, position=offset + one.position) for one in series]
    return _without_sums(columns, request)


def _series_of(
    table: TextTable, stamps: Stamps, times: set[int], request: Request
) -> Iterator[list[Column]]:
    """The table's columns, once for each type of row."""
    is_rising = bool((np.diff(stamps.wall_s) > 0).all())
    if not is_rising and (totals := day_totals(table, stamps, times)).any():
        request.document.facts.append(f"Rows left out as a day's totals: {totals.sum()}.")
        table, stamps = table.take(~totals), stamps.take(~totals)
    others = [
        i for i, name in enumerate(table.header) if i not in times and not is_issue_time(name)
    ]
    numeric = [index for index in others if _is_numeric(table.columns[index], table.header[index])]
    textual = [index for index in others if index not in numeric]
    times_s = stamps.wall_s - np.nan_to_num(stamps.offset_s, posinf=0)
    types = row_types.type_columns(table, times_s, textual, numeric, request)
    numeric = [index for index in numeric if index not in types]
    mark, groups = mark_of(table, numeric, request), row_types.groups_of(table, types)
    limits.check(request.document.path, "types of row", groups.max(), row_types.MOST_TYPES)
    for group in range(groups.max() + 1):
        rows = groups == group if types else slice(None)
        part, its = table.take(rows), stamps.take(rows)
        has_issues = any(map(is_issue_time, table.header))
        passes = (
            groups[:1] * 0 if is_rising or has_issues else row_types.passes_of(times_s[rows], part)
        )
        for number in range(passes.max() + 1):
            keep = passes == number if passes.any() else slice(None)
            found = _columns(
                part.take(keep), its.take(keep), numeric, textual, types, mark, request
            )
            suffix = f" (block {number + 1})" * bool(passes.any())
            yield [replace(one, label=one.label + suffix) for one in found]


def _columns(
    table: TextTable,
    stamps: Stamps,
    numeric: list[int],
    textual: list[int],
    types: list[int],
    mark: str,
    request: Request,
) -> Iterator[Column]:
    """The columns of rows of one type. Texts that all these rows share speak of each."""
    kinds = {index: table.columns[index].unique() for index in (*types, *textual)}
    shared = {index: one[0].as_py() for index, one in kinds.items() if len(one) == 1}
    kind = " ".join(filter(None, (shared[index] for index in types)))
    if types and not is_telling(kind):
        kind = " ".join([kind, *list(filter(is_telling, shared.values()))[:1]])
    values = [index for index in numeric if row_types.is_value(table.header[index])] or numeric
    titles = [" ".join(filter(None, row)) for row in table.titles]
    for index in numeric:
        label, context, fault = table.header[index], [*titles, *shared.values()], None
        if kind and [index] == values and vocabulary.meaning(kind):
            label, context = kind, [*context, label]
        elif kind and index in values:
            label = f"{label} {kind}"
        if vocabulary.is_no_reading(beside := f"({shared.get(index + 1)})"):
            label += f" {beside}" * bool(vocabulary.UNIT.search(table.header[index + 1].lower()))
        try:
            numbers, unit = numbers_of(table, index, mark, request)
        except InputError as error:
            numbers, unit, fault = np.full(len(table.lines), np.nan), None, error
        is_other = not vocabulary.meaning(label) and vocabulary.is_no_reading(label)
        has_its_own = is_other or re.search(r"[(\[]\W?\w{0,3}[)\]]", label)
        unit = unit or _unit_stated([[kind]], label)
        unit = unit or (None if has_its_own else _unit_stated(table.titles, label))
        position = index + (table.header[0] != HEADING)
        nature: Nature = "register" if types else "readings"
        yield Column(label, position, stamps, numbers, unit, "\n".join(context), nature, fault)


def _unit_stated(titles: Rows, label: str) -> Unit | None:
    """The one unit that the titles state. A figure's unit, such as the plant's size, is none."""
    rows = [row for row in titles if not any(map(is_number, row))]
    cells = [
        cell
        for row in rows
        for cell in row
        if not re.search(r"(?i)(?<![\w.:])\d+([.,]\d+)? ?(\w+/)?[km]?w", cell)
    ]
    is_price = vocabulary.meaning(label) in PRICES
    units = {
        one for one in map(vocabulary.unit_in, cells) if one and (one.kind == "price") == is_price
    }
    return units.pop() if len(units) == 1 else None


def _without_sums(columns: list[Column], request: Request) -> list[Column]:
    """Keep a column that is filled only in every nth row to its own, longer step.

    It is left out if it just sums up a finer column of the same name.
    """
    kept = []
    for column in columns:
        filled = ~np.isnan(column.values)
        apart = np.diff(np.flatnonzero(filled)) if filled.mean() < 0.6 else np.ones(0)
        if (
            len(apart) > 1
            and apart.min() == apart.max() > 1
            and len(filled) <= apart[0] * (len(apart) + 2)
        ):
            column = replace(
                column, stamps=column.stamps.take(filled), values=column.values[filled]
            )
        twins = (one for one in columns if one.label == column.label and one.unit == column.unit)
        if any(
            np.isfinite(one.values).sum() >= 2 * filled.sum() > 0
            and np.isclose(np.nansum(one.values), np.nansum(column.values), rtol=0.02)
            for one in twins
            if one.position != column.position
        ):
            request.document.facts.append(
                f"Left out as sums of finer readings: {listed([column.label])}."
            )
        else:
            kept.append(column)
    return kept


def read_registers(
    table: TextTable, stamps: Stamps, registers: int, numeric: list[int], request: Request
) -> list[Channel]:
    """Read a table whose layout knows that the column `registers` names each row's quantity."""
    mark, columns = mark_of(table, numeric, request), []
    for position, label in enumerate(table.columns[registers].unique().to_pylist(), 1):
        rows = pc.equal(table.columns[registers], label).to_numpy(False)
        (one,) = _columns(
            table.take(rows), stamps.take(rows), numeric, [], [registers], mark, request
        )
        columns.append(replace(one, label=label, position=position, nature="states"))
    return assign_roles(columns, request)


def read_column(request: Request, words: str, quantity: str) -> Channel:
    """Read the column whose header has these plain words, for a layout that knows its columns."""
    assert request.table
    table, stamps, _ = read_times(request.table, request)
    index = request.header_words().index(words)
    values, unit = numbers_of(table, index, mark_of(table, [index], request), request)
    return Channel(quantity, table.header[index], unit, stamps, values)


def mark_of(table: TextTable, numeric: list[int], request: Request) -> str:
    return mark_in([table.columns[index] for index in numeric], table.separator, request)


def mark_in(columns: list[pa.Array], separator: str | None, request: Request) -> str:
    if request.options.decimal:
        return {"point": ".", "comma": ","}[request.options.decimal]
    return decimal_mark(columns, separator, request.document)


def numbers_of(
    table: TextTable, index: int, mark: str, request: Request
) -> tuple[Floats, Unit | None]:
    """A column's values, and its unit: from its cells, its header, or a column of units."""
    label, cells = table.header[index], table.columns[index]
    if is_soc := vocabulary.meaning(label) == "soc":
        cells = pc.replace_substring_regex(cells, r"\pZ*%$", "")
    document, is_log = request.document, request.is_log
    values, in_cells = parse_numbers(cells, mark, label, table.lines, document, is_log)
    unit = in_cells or vocabulary.unit_in(label)
    if unit or is_soc:
        return values, unit
    beside = [
        other
        for other, name in enumerate(table.header)
        if not is_number(cell := table.columns[other][0].as_py())
        and not vocabulary.TIME.search(vocabulary.plain(name))
        and (vocabulary.UNIT.search(vocabulary.plain(name)) or re.fullmatch("(?i)[km]wh?|wh", cell))
    ]
    if not beside:
        return values, None
    words = set(vocabulary.plain(label).split())
    alike = {i: len(words & set(vocabulary.plain(table.header[i]).split())) for i in beside}
    nearest = min(beside, key=lambda other: (-alike[other], abs(other - index - 0.5)))
    texts = table.columns[nearest].filter(~np.isnan(values)).unique().to_pylist()
    if len(units := set(map(vocabulary.unit_in, texts))) > 1:
        raise request.document.question(
            f"the column {listed([label])} mixes the units {listed(texts)}.",
            [Answer("--where", f"{table.header[nearest]}={text}") for text in texts[:8]],
        )
    return values, next(iter(units), None)


def _is_numeric(column: pa.Array, label: str) -> bool:
    """A column with a known name counts even if it is faulty, so that the fault is reported."""
    head = column[:500].unique().to_pylist()
    cells = [cell for cell in head if cell.lower() not in MISSING]
    is_known = vocabulary.meaning(label) is not None
    if not cells:
        return is_known or pc.any(pc.match_substring_regex(column, r"\d")).as_py()
    has_digits = any(cell[:1].isdigit() for cell in cells)
    return label != HEADING and (
        (is_known and has_digits) or sum(map(is_number, cells)) >= len(cells) / 2
    )
