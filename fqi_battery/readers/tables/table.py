"""The general reader: a table with a row for each time, or for each time and register."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fqi_battery.readers import limits, vocabulary
from fqi_battery.readers.channel import FLOWS, Channel, Request, choose, listed
from fqi_battery.readers.containers.grid import Grid
from fqi_battery.readers.containers.numbers import MISSING, decimal_mark, is_number, parse_numbers
from fqi_battery.readers.tables.table_times import read_times
from fqi_battery.readers.time.stamps import Stamps
from fqi_battery.readers.vocabulary import Unit
from fqi_battery.runtime.compiled import Floats
from fqi_battery.runtime.errors import NoReadingsError

MOST_REGISTERS = 200


def read_table(request: Request) -> list[Channel]:
    if request.grid is None and len(request.document.head.strip().splitlines()) < 2:
        raise NoReadingsError(f"{request.document.path}: there are no readings. Check the export.")
    if request.grid is None or not len(request.grid.lines):
        raise request.document.error(
            "no table of readings was found. It needs a header, then rows with a time and a "
            "number, with commas, semicolons or tabs between the cells."
        )
    limits.check(request.document.path, "columns", len(request.grid.header), limits.COLUMNS)
    grid, stamps, time_columns = read_times(request.grid, request)
    others = [index for index in range(len(grid.header)) if index not in time_columns]
    numeric = [index for index in others if _is_numeric(grid.columns[index], grid.header[index])]
    registers = _register_column(grid, [index for index in others if index not in numeric], request)
    if registers is not None:
        return _by_register(grid, stamps, registers, numeric, request)

    labels = [grid.header[index] for index in numeric]
    chosen = choose(labels, request)
    if left_out := [label for at, label in enumerate(labels) if at not in chosen and label]:
        request.document.facts.append(f"Columns left out: {listed(left_out)}.")
    if request.keeps_battery:
        grid = _without_percent_signs(grid, [numeric[at] for at in chosen if chosen[at] == "soc"])
    mark, channels = mark_of(grid, numeric, request), []
    for at, quantity in chosen.items():
        values, unit = (
            (np.ones(len(grid.lines)), None)
            if quantity == "soc" and not request.keeps_battery
            else numbers_of(grid, numeric[at], mark, request)
        )
        channels.append(Channel(quantity, labels[at], unit, stamps, values))
    return channels


def _without_percent_signs(grid: Grid, indexes: list[int]) -> Grid:
    columns = [
        pc.replace_substring_regex(column, r"\pZ*%$", "") if index in indexes else column
        for index, column in enumerate(grid.columns)
    ]
    return replace(grid, columns=columns)


def read_columns(request: Request, quantities: dict[str, str]) -> list[Channel]:
    """For layouts that know their columns, which are given by their plain words."""
    assert request.grid
    grid, stamps, _ = read_times(request.grid, request)
    columns = [request.header_words().index(name) for name in quantities]
    mark, channels = mark_of(grid, columns, request), []
    for index, quantity in zip(columns, quantities.values(), strict=True):
        values, unit = numbers_of(grid, index, mark, request)
        channels.append(Channel(quantity, grid.header[index], unit, stamps, values))
    return channels


def mark_of(grid: Grid, numeric: list[int], request: Request) -> str:
    return mark_in([grid.columns[index] for index in numeric], grid.separator, request)


def mark_in(columns: list[pa.Array], separator: str | None, request: Request) -> str:
    if request.options.decimal:
        return {"point": ".", "comma": ","}[request.options.decimal]
    return decimal_mark(columns, separator, request.document)


def numbers_of(grid: Grid, index: int, mark: str, request: Request) -> tuple[Floats, Unit | None]:
    """A column's values, and its unit: from its cells, its header, or a column of units."""
    label = grid.header[index]
    values, in_cells = parse_numbers(grid.columns[index], mark, label, grid.lines, request.document)
    unit = in_cells or vocabulary.unit_in(label)
    beside = [
        i for i, cell in enumerate(grid.header) if vocabulary.UNIT.search(vocabulary.plain(cell))
    ]
    if unit or not beside or vocabulary.meaning(label) == "soc":
        return values, unit
    nearest = min(beside, key=lambda other: abs(other - index - 0.5))
    texts = grid.columns[nearest].filter(pa.array(~np.isnan(values))).unique().to_pylist()
    if len(units := set(map(vocabulary.unit_in, texts))) > 1:
        raise request.document.error(
            f"the column {listed([label])} mixes the units {listed(texts)}. Export one at a time."
        )
    return values, next(iter(units), None)


def _is_numeric(column: pa.Array, label: str) -> bool:
    """A column with a known name counts even if it is faulty, so that the fault is reported."""
    head = column[:500].unique().to_pylist()
    cells = [cell for cell in head if cell.lower() not in MISSING]
    if not cells:
        return (
            vocabulary.meaning(label) is not None
            or pc.any(pc.match_substring_regex(column, r"\d")).as_py()
        )
    named = vocabulary.meaning(label) is not None and any(cell[:1].isdigit() for cell in cells)
    return named or sum(map(is_number, cells)) >= len(cells) / 2


def _register_column(grid: Grid, textual: list[int], request: Request) -> int | None:
    """The column, if any, that says for each row which quantity it holds."""
    named = [vocabulary.plain(name) for _, name in request.options.columns]
    for index in textual:
        labels = grid.columns[index].unique().to_pylist()
        if len(labels) > MOST_REGISTERS:
            continue
        known = [
            label
            for label in labels
            if vocabulary.meaning(label) in FLOWS
            or any(name in vocabulary.plain(label) for name in named)
        ]
        tells = len(known) >= 2 or (known and not any(map(vocabulary.meaning, grid.header)))
        if tells and "status" not in vocabulary.plain(grid.header[index]):
            return index
    return None


def _by_register(
    grid: Grid, stamps: Stamps, registers: int, numeric: list[int], request: Request
) -> list[Channel]:
    columns = [
        i for i in numeric if vocabulary.VALUE.search(vocabulary.plain(grid.header[i]))
    ] or numeric
    if len(columns) != 1:
        raise request.document.error(
            f"each row names its quantity, but the values could be in any of "
            f"{listed(grid.header[i] for i in columns)}. Keep one such column."
        )
    labels, channels = grid.columns[registers].unique().to_pylist(), []
    for at, quantity in choose(labels, request).items():
        rows = pc.equal(grid.columns[registers], labels[at]).to_numpy(False)
        part = grid.take(rows)
        values, unit = numbers_of(part, columns[0], mark_of(grid, columns, request), request)
        unit = unit or vocabulary.unit_in(labels[at])
        channels.append(Channel(quantity, labels[at], unit, stamps.take(rows), values, "register"))
    return channels
