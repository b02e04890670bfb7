"""A shard's Parquet file: making it, and reading only some of its columns.

The manifest has the checksum of the file's footer, and Parquet one for each page of data.
"""

import hashlib
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fqi_battery.dataset import schema
from fqi_battery.dataset.manifest import Fingerprint, Shard
from fqi_battery.dataset.parquet_footer import column_ranges
from fqi_battery.storage.contents import parsing, require
from fqi_battery.storage.index import DamageError
from fqi_battery.storage.place import Place

_TAIL = 8
"""Bytes after the footer: its length, and Parquet's signature."""
MOST_ROWS_PER_BYTE = 1000
"""A real shard takes several bytes for a row."""


def encode(table: pa.Table) -> tuple[bytes, Fingerprint]:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, **schema.WRITE_OPTIONS)
    content = sink.getvalue().to_pybytes()
    footer = content[-int.from_bytes(content[-_TAIL:-4], "little") - _TAIL :]
    return content, Fingerprint(
        size=len(content),
        md5=hashlib.md5(content, usedforsecurity=False).hexdigest(),
        footer_size=len(footer),
        footer_sha256=hashlib.sha256(footer).hexdigest(),
    )


def read_columns(folder: Place, shard: Shard, columns: Sequence[str]) -> pa.Table:
    """Read and check those of `columns` that the shard has."""
    file = folder / shard.file.path
    content = _fetch(file, shard.marks, columns) if shard.marks else shard.file.read(folder)
    with parsing(file):
        parquet = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)
        schema.check_types(parquet.schema_arrow)
        groups = map(parquet.metadata.row_group, range(parquet.num_row_groups))
        require(sum(abs(group.num_rows) for group in groups) == shard.rows, "rows are missing")
        require(shard.rows <= MOST_ROWS_PER_BYTE * len(content), "it claims too many rows")
        names = [name for name in dict.fromkeys(columns) if name in parquet.schema.names]
        try:
            table = parquet.read(names, use_threads=False)
        except (OSError, pa.ArrowException):
            raise ValueError("a column fails its checksum") from None
        has_gaps = any(column.null_count for column in table.columns)
        require(len(table) == shard.rows and not has_gaps, "rows are missing")
        schema.check_values(table)
    return table


def _fetch(file: Place, known: Fingerprint, columns: Sequence[str]) -> pa.Buffer:
    """Fetch only the footer and these columns. The rest of the returned file is zeros."""
    (footer,) = file.read_ranges([(max(known.size - known.footer_size, 0), known.size)])
    checksum = hashlib.sha256(footer).hexdigest()
    if len(footer) != known.footer_size or checksum != known.footer_sha256:
        raise DamageError.of(file, "its footer's checksum differs")
    content = np.zeros(known.size, np.uint8)
    content[-len(footer) :] = np.frombuffer(footer, np.uint8)
    ranges: list[tuple[int, int]] = []
    with parsing(file):
        for start, stop in column_ranges(footer, columns):
            last = ranges[-1][1] if ranges else 0
            require(last <= start < stop <= known.size, "its columns overlap, or lie outside it")
            ranges.append((ranges.pop()[0] if ranges and last == start else start, stop))
        require(ranges, "its columns are missing")
    for (start, _), part in zip(ranges, file.read_ranges(ranges), strict=True):
        content[start : start + len(part)] = np.frombuffer(part, np.uint8)
    return pa.py_buffer(content)
