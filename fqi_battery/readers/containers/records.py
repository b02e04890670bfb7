"""Finding the tables in JSON: lists of records or of rows, parallel arrays, and times as keys."""

import json
import re
from collections.abc import Iterator
from itertools import permutations
from typing import Any

import numpy as np
import pyarrow as pa

from fqi_battery.readers import limits
from fqi_battery.readers.containers.blocks import joined
from fqi_battery.readers.containers.numbers import is_number
from fqi_battery.readers.containers.text_table import TextTable
from fqi_battery.readers.document import Document
from fqi_battery.readers.vocabulary import TIME, plain

_TIME = re.compile(r"\d{1,4}[-./]\d\d?[-./]\d|\d\d?:\d\d(?![.\d])|1\d{9}(?:\d{3}|\.\d+)?$")
_SHORT = ("t", "x", "dt", "at", "index")
"""Names for the time that only a program uses."""
Cells = dict[str, str]


def is_json(document: Document) -> bool:
    return bool(re.match(r'\s*(?:\{|\[\s*[\[{"\]])', document.head))


def tables_of_json(document: Document) -> list[TextTable]:
    blocks = []
    for path, records in _lists(_parse(document), "", {}):
        names = list(dict.fromkeys(name for record in records for name in record))
        limits.check(document.path, "cells", len(names) * len(records), limits.CELLS)
        columns = [pa.array([one.get(name, "") for one in records], pa.string()) for name in names]
        header = [
            "time" if one in _SHORT and _is_time(one, records[0].get(one)) else one for one in names
        ]
        blocks.append((path, TextTable(header, columns, np.zeros(len(records), int))))
    return joined(blocks)


def _parse(document: Document) -> Any:
    outside_text = re.sub(r'"(?:[^"\\]++|\\.)*+"?', "", document.text)
    brackets = np.frombuffer(re.sub(r"[^][{}]+", "", outside_text).encode(), np.uint8)
    depths = np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1))
    limits.check(document.path, "levels of nesting", depths.max(initial=0), limits.NESTING)
    # JSON Lines become a list. Half a character, which JSON can spell, is no text.
    text = re.sub(r"(?<=[]}])(?=[ \t\r]*\n\s*[\[{])", ",", document.text)
    text = re.sub(r"(?i)\\ud[89a-f]", r"\\ufd", text)
    try:
        return json.loads(f"[{text}]", parse_int=str, parse_float=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise document.error("the JSON is damaged. Download it again.", error.lineno) from None


def _lists(node: Any, path: str, around: Cells) -> Iterator[tuple[str, list[Cells]]]:
    """Each list of timed records, with its path. The texts `around` it join every record."""
    if isinstance(node, dict):
        near = {key: one for key, one in node.items() if _is_plain(one) and not _TIME.match(key)}
        around = around | {k: v for k, v in _flat(near).items() if v and not is_number(v)}
    records = _records(node)
    nested: list[tuple[str, list[Cells]]] = []
    for key, one in node.items() if isinstance(node, dict) else (("", one) for one in node):
        if isinstance(one, dict | list):
            day = {"date": key} if _TIME.match(key) else {}
            nested += _lists(one, path if day else f"{path} {key}".strip(), around | day)
            if records and not nested:
                break
    if sum(len(found) for _, found in nested) > len(records):
        yield from nested
    elif records:
        has_dates = any(_TIME.match(cell) and len(cell) > 8 for cell in records[0].values())
        shared = {k: v for k, v in around.items() if not (has_dates and _TIME.match(v))}
        yield path, [one | {k: v for k, v in shared.items() if k not in one} for one in records]


def _is_plain(node: Any) -> bool:
    """Whether it is a text, or a few of them that belong together, such as units."""
    cells = node.values() if isinstance(node, dict) and len(node) < 20 else [node]
    return not any(isinstance(cell, dict | list) for cell in cells)


def _records(node: Any) -> list[Cells]:
    """The node as flat records, if it is a series over time."""
    if isinstance(node, dict) and len(node) > 1 and all(map(_TIME.match, node)):
        values = (one if isinstance(one, dict) else {"value": one} for one in node.values())
        return [{"time": key} | _flat(one) for key, one in zip(node, values, strict=True)]
    if isinstance(node, dict):
        lists = {key: one for key, one in node.items() if one and isinstance(one, list)}
        for names, table in permutations(list(lists.values())[:9], 2):
            if (
                isinstance(table[0], list)
                and isinstance(names[0], str)
                and len(names) == len(table[0])
            ):
                return _records([names, *table])
        count = next((len(one) for key, one in lists.items() if _is_time(key, one[0])), 0)
        leaves = _leaves(node, "", count) if count else ()
        arrays = {name: one for name, one in leaves if isinstance(one, list)}
        rows = zip(*arrays.values(), strict=True)
        return [_flat(dict(zip(arrays, row, strict=True))) for row in rows if len(row) > 1]
    if node and all(isinstance(row, list) and row for row in node) and _is_time("t", node[-1][0]):
        names = ["time", "value", *(f"value {n}" for n in range(2, len(node[0])))]
        if not _is_time("t", node[0][0]):
            names, node = list(map(str, node[0])), node[1:]
        return [_flat(dict(zip(names, row, strict=False))) for row in node]
    return list(map(_flat, node)) if node and _has_time(node[0]) else []


def _has_time(node: Any) -> bool:
    items = node.items() if isinstance(node, dict) else ()
    return any(_is_time(key, one) or _has_time(one) for key, one in items)


def _is_time(key: str, cell: Any) -> bool:
    is_like = isinstance(cell, str) and _TIME.match(cell)
    return bool(is_like and (not is_number(cell) or key in _SHORT or TIME.search(plain(key))))


def _flat(record: Any) -> Cells:
    return {name: "" if one is None else str(one) for name, one in _leaves(record, "", -1)}


def _leaves(node: Any, name: str, length: int) -> Iterator[tuple[str, Any]]:
    """The values, and the plain lists of this length, under dotted names.

    An item of a list goes by its first text, such as its type, or else by its number.
    """
    if isinstance(node, dict):
        for key, one in node.items():
            yield from _leaves(one, f"{name}.{key}".lstrip("."), length)
    elif not isinstance(node, list) or (len(node) == length and not isinstance(node[0], dict)):
        yield name, node
    else:
        seen: set[str] = set()
        for number, one in enumerate(node[:20], 1):
            cells = one.values() if isinstance(one, dict) else ()
            texts = (c for c in cells if isinstance(c, str) and c[:1].isalpha() and c not in seen)
            seen.add(key := next(texts, str(number)))
            yield from _leaves(one, f"{name}.{key}".lstrip("."), length)
