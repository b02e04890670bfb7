"""A reader of the Universal Binary JSON that XGBoost writes (ubjson.org, draft 12).

It takes no more time or memory than the content is long, whatever lengths the content claims.
"""

import struct
from typing import Any

import numpy as np

_NUMBERS = {
    ord(marker): struct.Struct(f">{code}")
    for marker, code in zip("iUIlLdD", "bBhiqfd", strict=True)
}
_LENGTH = struct.Struct(">cq")
MOST_NESTING = 12


def loads(content: bytes) -> Any:
    """Typed arrays come as NumPy arrays. Raises a ValueError for anything but one whole value."""
    try:
        value, end = _value(content, 0, MOST_NESTING)
    except (IndexError, KeyError, struct.error):
        raise ValueError("it is cut short, or is not UBJSON") from None
    if end != len(content):
        raise ValueError(f"it goes on after its end at byte {end}")
    return value


def _value(content: bytes, at: int, levels: int) -> tuple[Any, int]:
    """The value that starts at this byte, and the byte after it."""
    if not levels:
        raise ValueError(f"it is nested too deeply at byte {at}")
    if content.startswith(b"[$", at) and content.startswith(b"#", at + 3):
        number = _NUMBERS[content[at + 2]]
        count, at = _length(content, at + 4)
        array = np.frombuffer(content, number.format, count, at)
        return array.astype(number.format[1]), at + array.nbytes
    if content.startswith(b"[#", at):
        count, at = _length(content, at + 2)
        items = []
        for _ in range(count):
            item, at = _value(content, at, levels - 1)
            items.append(item)
        return items, at
    if content.startswith(b"{", at):
        table, at = {}, at + 1
        while not content.startswith(b"}", at):
            key, at = _text(content, at)
            if key in table:
                raise ValueError(f"it has {key!r} twice")
            table[key], at = _value(content, at, levels - 1)
        return table, at + 1
    if content.startswith(b"S", at):
        return _text(content, at + 1)
    number = _NUMBERS[content[at]]
    return number.unpack_from(content, at + 1)[0], at + 1 + number.size


def _text(content: bytes, at: int) -> tuple[str, int]:
    length, at = _length(content, at)
    return content[at : at + length].decode(), at + length


def _length(content: bytes, at: int) -> tuple[int, int]:
    marker, length = _LENGTH.unpack_from(content, at)
    if marker != b"L" or not 0 <= length <= len(content) - at:
        raise ValueError(f"the length at byte {at} is impossible")
    return length, at + _LENGTH.size
