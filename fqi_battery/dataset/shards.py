"""A shard's Parquet file: making it, and reading only some of its columns.

The manifest has the checksum of the file's footer, and Parquet one for each page of data.
"""

import hashlib
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fqi_battery.dataset import schema
from fqi_battery.dataset.manifest import Marks, Shard
from fqi_battery.storage.index import DamageError
from fqi_battery.storage.place import Place

_TAIL = 8
"""Bytes after the footer: its length, and Parquet's signature."""


def encode(table: pa.Table) -> tuple[bytes, Marks]:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, **schema.WRITE_OPTIONS)
    content = sink.getvalue().to_pybytes()
    footer = content[-int.from_bytes(content[-_TAIL:-4], "little") - _TAIL :]
    return content, Marks(
        size=len(content),
        md5=hashlib.md5(content, usedforsecurity=False).hexdigest(),
        footer_size=len(footer),
        footer_sha256=hashlib.sha256(footer).hexdigest(),
    )


def read_columns(folder: Place, shard: Shard, columns: Sequence[str]) -> pa.Table:
    """Those of the columns that the shard has."""
    file, marks = folder / shard.file.path, shard.marks
    content = _with_only(file, marks, columns) if marks else shard.file.read(folder)
    try:
        parquet = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)
        names = [name for name in dict.fromkeys(columns) if name in parquet.schema.names]
        table = parquet.read(names, use_threads=False)
    except (OSError, pa.ArrowException):
        raise DamageError.of(file, "a column fails its checksum") from None
    if len(table) != shard.rows or any(column.null_count for column in table.columns):
        raise DamageError.of(file, "rows are missing")
    return table


def _with_only(file: Place, marks: Marks, columns: Sequence[str]) -> pa.Buffer:
    """The file, with zeros where its other columns are."""
    (footer,) = file.read_ranges([(marks.size - marks.footer_size, marks.size)])
    if hashlib.sha256(footer).hexdigest() != marks.footer_sha256:
        raise DamageError.of(file, "its footer's checksum differs")
    content = np.zeros(marks.size, np.uint8)
    content[-len(footer) :] = np.frombuffer(footer, np.uint8)
    ranges: list[tuple[int, int]] = []
    for start, stop in _chunks(pq.read_metadata(pa.BufferReader(content)), columns):
        ranges.append((ranges.pop()[0] if ranges and ranges[-1][1] == start else start, stop))
    for (start, _), part in zip(ranges, file.read_ranges(ranges), strict=True):
        content[start : start + len(part)] = np.frombuffer(part, np.uint8)
    return pa.py_buffer(content)


def _chunks(metadata: pq.FileMetaData, columns: Sequence[str]) -> Iterator[tuple[int, int]]:
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        for chunk in map(group.column, range(group.num_columns)):
            if chunk.path_in_schema in columns:
                start = chunk.dictionary_page_offset or chunk.data_page_offset
                yield start, start + chunk.total_compressed_size
