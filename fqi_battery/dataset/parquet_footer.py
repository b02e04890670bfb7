"""Where a Parquet file's columns lie, from its footer in Thrift's compact protocol.

pyarrow's `RowGroupMetaData.column` tells the same, but aborts the process on a faulty footer.
"""

from collections.abc import Collection, Iterator
from itertools import islice
from typing import Any

from fqi_battery.storage.contents import require

_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _STRUCT = *range(1, 10), 12
# Field numbers in parquet.thrift.
_ROW_GROUPS, _COLUMNS, _META_DATA = 4, 1, 3
_PATH, _COMPRESSED_SIZE, _DATA_PAGE, _DICTIONARY_PAGE = 3, 7, 9, 11


def column_ranges(footer: bytes, columns: Collection[str]) -> Iterator[tuple[int, int]]:
    """The start and stop of these columns' chunks."""
    for group in _value(iter(footer), _STRUCT)[_ROW_GROUPS]:
        for chunk in (column[_META_DATA] for column in group[_COLUMNS]):
            if b".".join(chunk[_PATH]).decode() in columns:
                start = chunk.get(_DICTIONARY_PAGE) or chunk[_DATA_PAGE]
                yield start, start + chunk[_COMPRESSED_SIZE]


def _value(stream: Iterator[int], kind: int) -> Any:
    if kind in (_I16, _I32, _I64):
        zigzag = _varint(stream)
        return zigzag >> 1 ^ -(zigzag & 1)
    if kind == _STRUCT:
        fields, number = {}, 0
        while head := next(stream):
            number = number + (head >> 4) if head >> 4 else _value(stream, _I16)
            kind = head & 15
            fields[number] = kind == _TRUE if kind in (_TRUE, _FALSE) else _value(stream, kind)
        return fields
    if kind == _LIST:
        count, kind = divmod(next(stream), 16)
        return [_value(stream, kind) for _ in range(count if count < 15 else _varint(stream))]
    if kind == _BINARY:
        return bytes(islice(stream, _varint(stream)))
    require(kind in (_TRUE, _FALSE, _BYTE, _DOUBLE), "its footer is not Parquet's")
    return bytes([next(stream) for _ in range(8 if kind == _DOUBLE else 1)])


def _varint(stream: Iterator[int]) -> int:
    number = 0
    for shift in range(0, 70, 7):
        byte = next(stream)
        number |= (byte & 127) << shift
        if byte < 128:
            break
    return number
