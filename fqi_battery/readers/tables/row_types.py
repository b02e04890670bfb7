"""Telling apart the series that share a table's columns, such as two meters or directions."""

import re

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from fqi_battery.readers import vocabulary
from fqi_battery.readers.channel import FLOWS, PRICES, Request
from fqi_battery.readers.containers.text_table import HEADING, TextTable
from fqi_battery.runtime.compiled import Floats, Ints
from fqi_battery.series.timeline import DAY_S, HOUR_S

MOST_TYPES = 200
_NO_TYPE = re.compile(r"status|add?res|street|customer|kunde|owner")
_SOURCE = re.compile(r"entity|sensor|device|name|meter|register|obis|chan|kanal|field|\bid\b")


def type_columns(
    table: TextTable, times_s: Floats, textual: list[int], numeric: list[int], request: Request
) -> list[int]:
    """The columns that give each row's type: by their words, or as times repeat without them."""
    codes = [i for i in numeric if len(numeric) > 1 and not is_value(table.header[i])]
    codes = [i for i in codes if pc.all(pc.utf8_is_digit(table.columns[i])).as_py()]
    kinds = {index: table.columns[index].unique() for index in (*textual, *codes)}
    texts = {i: one.to_pylist() for i, one in kinds.items() if len(one) <= MOST_TYPES}
    names = [table.header[index] for index in numeric]
    known = {
        index: sum(_names_a_series(text, names, request) for text in its)
        for index, its in texts.items()
        if index in textual and not _NO_TYPE.search(vocabulary.plain(table.header[index]))
    }
    meanings = sum(vocabulary.meaning(name) is not None for name in names)
    is_uneven = len(np.unique(np.diff(times_s[:200]))) > 30

    def tells(index: int) -> bool:
        name, its = table.header[index], texts[index]
        if name == HEADING and len(names) == 1 and meanings:
            # A meter's columns are often all named for consumption.
            return any(
                vocabulary.meaning(t) == "export" or vocabulary.is_no_reading(t) for t in its
            )
        is_source = is_uneven and len(its) > 1 and _SOURCE.search(name.lower())
        is_heading = name == HEADING and not meanings and len(its) == 1
        return bool(is_source or is_heading or min(known[index], 2) > meanings)

    found = sorted(filter(tells, known), key=lambda index: -known[index])[:1]
    varying = [index for index, its in texts.items() if len(its) > 1]
    while varying and (now := _repeats(times_s, groups_of(table, found))):
        most = 4 * np.unique(times_s, return_counts=True)[1].max()
        left = {
            index: _repeats(times_s, groups_of(table, [*found, index]))
            for index in varying
            if len(texts[index]) <= most and index not in found
        }
        best = min(left, key=lambda i: (left[i], -known.get(i, -1), len(texts[i])), default=None)
        if best is None or left[best] > 0.7 * now:
            break
        found.append(best)
    return found


def _names_a_series(text: str, names: list[str], request: Request) -> bool:
    asked = (vocabulary.plain(name) for _, name in request.options.columns)
    is_price = vocabulary.meaning(text) in PRICES and not any(map(vocabulary.unit_in, names))
    is_asked = any(name in vocabulary.plain(text) for name in asked if not name.isdecimal())
    return vocabulary.meaning(text) in FLOWS or is_price or is_asked


def is_value(name: str) -> bool:
    is_named = vocabulary.VALUE.search(vocabulary.plain(name)) or vocabulary.unit_in(name)
    return bool(is_named or vocabulary.meaning(name))


def groups_of(table: TextTable, types: list[int]) -> Ints:
    """A number for each row's type, from 0, in the order in which the types appear."""
    groups = np.zeros(len(table.lines), np.int64)
    for index in types:
        codes = table.columns[index].dictionary_encode().indices.to_numpy()
        groups = pd.factorize(groups * (codes.max() + 1) + codes)[0]
    return groups


def _repeats(times_s: Floats, groups: Ints) -> int:
    """How many rows repeat a time of their group. The hour that clocks repeat does not count."""
    again = times_s[pd.DataFrame({"time": times_s, "group": groups}).duplicated().to_numpy()]
    is_clock_change = len(np.unique(again % DAY_S // HOUR_S)) <= 2 and len(again) < len(groups) / 3
    return 0 if is_clock_change else len(again)


def passes_of(times_s: Floats, table: TextTable) -> Ints:
    """For each row, how often its time has been gone through before, where nothing else tells.

    Downloads that overlap, with the same readings, are one pass.
    """
    passes, apart = np.zeros(len(times_s), np.int64), np.diff(times_s)
    back = np.append(False, apart * np.sign(np.median(apart)) < -HOUR_S) if len(apart) else passes
    if not back.any() or not (again := _repeats(times_s, passes)):
        return passes
    if _repeats(times_s, groups_of(table, list(range(len(table.columns))))) == again:
        return passes
    if back.sum() + 1 == np.median(np.unique(times_s, return_counts=True)[1]) or back.sum() == 1:
        return np.cumsum(back)
    # Each day has its own blocks. Unless all days have as many, they cannot be matched.
    days = (times_s - times_s.min()) // DAY_S
    starts = back | (np.diff(days, prepend=-1) != 0)
    by_day = pd.Series(days[starts]).groupby(days[starts])
    return by_day.cumcount().to_numpy()[np.cumsum(starts) - 1] * (by_day.size().nunique() == 1)
