"""Workbooks and Parquet files as tables of text, so that one reader serves all tables."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from fqi_battery.readers import limits
from fqi_battery.readers.containers.text_table import TextTable, sheet_of_rows
from fqi_battery.readers.document import Document, listed
from fqi_battery.readers.questions import Answer

_TOO_LARGE = 3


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
    return TextTable(table.column_names, cells, np.arange(1, len(table) + 1))


def sheets_of_workbook(document: Document, sheet: str | None) -> dict[str, TextTable]:
    most, program = limits.CELLS // 10, Path(__file__).with_name("workbook_cells.py")
    command = [sys.executable, "-P", str(program), str(most)]
    done = subprocess.run(command, input=document.content, capture_output=True, check=False)
    limits.check(document.path, "cells", most + (done.returncode == _TOO_LARGE), most)
    if done.returncode:
        raise document.error(
            "this workbook is damaged, locked or too large. Save it again, without a password."
        )
    sheets = json.loads(done.stdout)
    if sheet is not None and sheet not in sheets:
        raise document.question(
            f"there is no sheet {sheet!r} among {listed(sheets)}.",
            [Answer("--sheet", name) for name in sheets],
        )
    chosen = sheets if sheet is None else [sheet]
    return {name: sheet_of_rows(sheets[name], document) for name in chosen}
