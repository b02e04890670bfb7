"""The general reader: a table with a row for each time, or for each time and register."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fqi_battery.readers import limits, vocabulary
from fqi_battery.readers.channel import FLOWS, FORECASTS, Channel, Column, Request
from fqi_battery.readers.containers.numbers import MISSING, decimal_mark, is_number, parse_numbers
from fqi_battery.readers.containers.text_table import TextTable
from fqi_battery.readers.document import listed
from fqi_battery.readers.meaning.counters import with_counters_evidence
from fqi_battery.readers.meaning.roles import assign_roles
from fqi_battery.readers.tables.issue_times import is_issue_time, issue_channel
from fqi_battery.readers.tables.times import read_times
from fqi_battery.readers.time.stamps import Stamps
from fqi_battery.readers.vocabulary import Unit
from fqi_battery.runtime.compiled import Floats
from fqi_battery.runtime.errors import InputError, NoReadingsError

MOST_REGISTERS = 200


def read_table(request: Request) -> list[Channel]:
    if request.table is None and len(request.document.head.strip().splitlines()) < 2:
        raise NoReadingsError(f"{request.document.path}: there are no readings. Check the export.")
    if request.table is None or not len(request.table.lines):
        raise request.document.error(
            "no table of readings was found. It needs a header, then rows with a time and a "
            "number, with commas, semicolons or tabs between the cells."
        )
    limits.check(request.document.path, "columns", len(request.table.header), limits.COLUMNS)
    table, stamps, time_columns = read_times(request.table, request)
    others = [index for index in range(len(table.header)) if index not in time_columns]
    issues = [index for index in others if is_issue_time(table.header[index])]
    others = [index for index in others if index not in issues]
    numeric = [index for index in others if _is_numeric(table.columns[index], table.header[index])]
    textual = [index for index in others if index not in numeric]
    registers = _register_column(table, textual, request)
    if registers is not None:
        return read_registers(table, stamps, registers, numeric, request)
    mark = mark_of(table, numeric, request)
    columns = [_column(table, i, stamps, mark, request) for i in numeric]
    channels = assign_roles(with_counters_evidence(columns), request)
    for index in issues[:1] if FORECASTS & {one.quantity for one in channels} else ():
        channels.append(issue_channel(table.columns[index], table.header[index], stamps, request))
    return channels


def _column(table: TextTable, index: int, stamps: Stamps, mark: str, request: Request) -> Column:
    label, fault = table.header[index], None
    if vocabulary.meaning(label) == "soc":
        columns = table.columns.copy()
        columns[index] = pc.replace_substring_regex(columns[index], r"\pZ*%$", "")
        table = replace(table, columns=columns)
    try:
        values, unit = numbers_of(table, index, mark, request)
    except InputError as error:
        values, unit, fault = np.full(len(table.lines), np.nan), None, error
    context = "\n".join(" ".join(row).strip() for row in table.titles if any(row))
    return Column(label, index + 1, stamps, values, unit, context, fault=fault)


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
    label = table.header[index]
    values, in_cells = parse_numbers(
        table.columns[index], mark, label, table.lines, request.document
    )
    unit = in_cells or vocabulary.unit_in(label)
    beside = [
        i for i, cell in enumerate(table.header) if vocabulary.UNIT.search(vocabulary.plain(cell))
    ]
    if unit or not beside or vocabulary.meaning(label) == "soc":
        return values, unit
    nearest = min(beside, key=lambda other: abs(other - index - 0.5))
    texts = table.columns[nearest].filter(pa.array(~np.isnan(values))).unique().to_pylist()
    if len(units := set(map(vocabulary.unit_in, texts))) > 1:
        raise request.document.error(
            f"the column {listed([label])} mixes the units {listed(texts)}. Export one at a time."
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
    return (is_known and has_digits) or sum(map(is_number, cells)) >= len(cells) / 2


def _register_column(table: TextTable, textual: list[int], request: Request) -> int | None:
    """The column, if any, that says for each row which quantity it holds."""
    named = [vocabulary.plain(name) for _, name in request.options.columns]
    for index in textual:
        labels = table.columns[index].unique().to_pylist()
        if len(labels) > MOST_REGISTERS:
            continue
        known = [
            label
            for label in labels
            if vocabulary.meaning(label) in FLOWS
            or any(name in vocabulary.plain(label) for name in named)
        ]
        tells = len(known) >= 2 or (known and not any(map(vocabulary.meaning, table.header)))
        if tells and "status" not in vocabulary.plain(table.header[index]):
            return index
    return None


def read_registers(
    table: TextTable, stamps: Stamps, registers: int, numeric: list[int], request: Request
) -> list[Channel]:
    """Read a table in which the column `registers` names the quantity of each row."""
    named = [i for i in numeric if vocabulary.VALUE.search(vocabulary.plain(table.header[i]))]
    columns = named or numeric
    if len(columns) != 1:
        raise request.document.error(
            f"each row names its quantity, but the values could be in any of "
            f"{listed(table.header[i] for i in columns)}. Keep one such column."
        )
    mark, found = mark_of(table, columns, request), []
    for at, label in enumerate(table.columns[registers].unique().to_pylist(), 1):
        rows = pc.equal(table.columns[registers], label).to_numpy(False)
        one = _column(table.take(rows), columns[0], stamps.take(rows), mark, request)
        unit = one.unit or vocabulary.unit_in(label)
        found.append(replace(one, label=label, position=at, unit=unit, nature="register"))
    return assign_roles(found, request)
