"""Spreadsheets and Parquet files as tables of text, so that one reader serves all tables."""

import datetime as dt
import io
import warnings
import zipfile
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from fqi_battery.readers import limits
from fqi_battery.readers.containers.text_table import TextTable, table_of_rows
from fqi_battery.readers.document import Document, listed
from fqi_battery.runtime.errors import InputError

SHEET_ROWS = 1_048_576
"""The most that a spreadsheet has."""


def table_of_parquet(document: Document) -> TextTable:
    try:
        file = pq.ParquetFile(pa.BufferReader(document.content))
        rows, columns = file.metadata.num_rows, file.metadata.num_columns
        limits.check(document.path, "rows", rows, limits.ROWS)
        limits.check(document.path, "cells", rows * columns, limits.CELLS)
        table = file.read([f.name for f in file.schema_arrow if not pa.types.is_nested(f.type)])
        cells = [pc.fill_null(c.cast(pa.string()), "").combine_chunks() for c in table.columns]
    except (pa.ArrowException, OSError, UnicodeDecodeError):
        raise document.error("this Parquet file is damaged. Write it again.") from None
    return TextTable(table.column_names, cells, np.arange(1, len(table) + 1), (), None)


def table_of_workbook(document: Document, sheet: str | None) -> TextTable | None:
    sheets = _sheets(document)
    if sheet is not None and sheet not in sheets:
        raise document.error(f"there is no sheet {sheet!r}. Choose among {listed(sheets)}.")
    chosen = sheets if sheet is None else {sheet: sheets[sheet]}
    found = {name: table_of_rows(rows, document) for name, rows in chosen.items()}
    tables = {name: table for name, table in found.items() if table and len(table.lines) > 1}
    if len(tables) > 1:
        raise document.error(f"several sheets hold readings: {listed(tables)}. Give --sheet NAME.")
    return next(iter(tables.values()), None)


def _sheets(document: Document) -> dict[str, list[list[str]]]:
    import openpyxl  # It parses with defusedxml, which refuses entities.

    try:
        with zipfile.ZipFile(io.BytesIO(document.content)) as archive:
            unpacked = sum(entry.file_size for entry in archive.infolist())
        limits.check(document.path, "bytes when unpacked", unpacked, limits.FILE_BYTES // 3)
        sheets: dict[str, list[list[str]]] = {}
        cells = 0
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(document.content), True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                sheets[sheet.title] = rows = []
                for row in islice(sheet.iter_rows(values_only=True), SHEET_ROWS):
                    cells += len(row)
                    limits.check(document.path, "cells", cells, limits.CELLS // 10)
                    rows.append([_text(cell) for cell in row])
        return sheets
    except InputError:
        raise
    except Exception:  # A damaged workbook raises whatever its first bad part happens to.
        raise document.error(
            "this is a zip archive or a damaged workbook. Unpack it, or save it as xlsx or CSV."
        ) from None


def _text(cell: object) -> str:
    if isinstance(cell, dt.datetime):
        # Times are stored as fractions of a day, and come back a hair off.
        return (cell + dt.timedelta(seconds=0.5)).isoformat(timespec="seconds")
    if isinstance(cell, dt.timedelta):
        return "{}:{:02d}".format(*divmod(round(cell.total_seconds() / 60), 60))
    return "" if cell is None else str(cell)
