"""Which rows of a table are wanted: no totals, and only those that --where chooses."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fqi_battery.readers.channel import Request
from fqi_battery.readers.containers.headers import TOTAL
from fqi_battery.readers.containers.text_table import TextTable, starts_with_digit
from fqi_battery.readers.document import listed, shown
from fqi_battery.readers.naming import matching, name_for
from fqi_battery.readers.questions import Answer
from fqi_battery.readers.time.stamps import Stamps, have_dates, have_only_times
from fqi_battery.readers.vocabulary import meaning, plain
from fqi_battery.runtime.compiled import Records
from fqi_battery.series.timeline import DAY_S

_CLOCK = re.compile(r"(?<![\d:])(?<!:\d\d[-+])\d\d?:\d\d(?::\d\d)?(?: ?[AP]M)?")
_MIDNIGHT = re.compile(r"(?:00?:00|24:00|23:59)[:\d]*|(?:12:00[:0]* ?A|11:59[:\d]* ?P)M")


def chosen_rows(table: TextTable, request: Request) -> TextTable:
    names, keep = list(map(plain, table.header)), np.ones(len(table.lines), bool)
    asked: dict[int, list[str]] = {}
    for name, value in request.options.where:
        if len(found := matching(name, table.numbered)) > 1:
            others = (f"{name_for(at, table.numbered)}={value}" for at in found)
            answers = [Answer("--where", other) for other in others]
            raise request.document.question(f"{name!r} fits several columns.", answers)
        for at in found:
            asked.setdefault(at - min(table.numbered), []).append(plain(value))
    for index, values in asked.items():
        cells = table.columns[index].unique().to_pylist()
        fits = [one for one in cells if plain(one) in values] or [
            one for one in cells if any(f" {value} " in f" {plain(one)} " for value in values)
        ]
        if not fits:
            raise request.document.question(
                f"no row has {values[0]!r} in the column {listed([table.header[index]])}.",
                [Answer("--where", f"{table.header[index]}={shown(one)}") for one in cells[:8]],
            )
        keep &= pc.is_in(table.columns[index], pa.array(fits)).to_numpy(False)
    # Some markets hold a second auction. The first is the one that tariffs follow.
    for index in (i for i, one in enumerate(names) if one.startswith("sequen") and i not in asked):
        first = pc.match_substring_regex(table.columns[index], r"^\D*1?$").to_numpy(False)
        if 0.3 < first.mean() < 1 and "price" in map(meaning, table.header):
            request.document.facts.append("Of several auctions, only sequence 1 is read.")
            keep &= first
    return table if keep.all() else table.take(keep)


def without_named_totals(table: TextTable, request: Request) -> TextTable:
    """Drop rows with a word for a total, or nothing, in the time's place. Fill dates down."""
    totals, columns = np.zeros(len(table.lines), bool), table.columns.copy()
    for index, column in enumerate(columns[:4]):
        # Only a date, a time or an hour's number can give way to a word for a total.
        if not pc.any(pc.match_substring_regex(column[:200], r"^\d+($|[-/: ]|\.\d+\.)")).as_py():
            continue
        ends_in_word = pc.utf8_is_lower(pc.utf8_slice_codeunits(column, -1)).to_numpy(False)
        odd = ~starts_with_digit(column) | ends_in_word
        if not odd.any() or odd.all():
            continue
        example, empty = column[odd.argmin() :][:1], pc.equal(column, "").to_numpy(False)
        if odd.mean() < 0.5:
            totals[odd] |= pc.match_substring_regex(column.filter(odd), TOTAL).to_numpy(False)
            if index and have_only_times(example)[0] and empty.mean() < 0.1:
                totals |= empty
        elif (
            empty.mean() > 0.5
            and have_dates(example)[0]
            and ":" not in example[0].as_py().removesuffix("T00:00:00")
        ):
            columns[index] = pc.fill_null(pc.fill_null_forward(pc.if_else(empty, None, column)), "")
    table = replace(table, columns=columns)
    if not totals.any():
        return table
    request.document.facts.append(f"Rows left out as totals: {totals.sum()}.")
    return table.take(~totals)


def day_totals(table: TextTable, stamps: Stamps, times: set[int]) -> Records:
    """The rows that span whole days, and start together with a row that does not."""
    totals = np.zeros(len(table.lines), bool)
    _, which, counts = np.unique(stamps.wall_s, return_inverse=True, return_counts=True)
    rows = np.flatnonzero((counts[which] > 1) & (stamps.wall_s % DAY_S == 0))
    cells = zip(*(table.columns[index].take(rows).to_pylist() for index in times), strict=True)
    clocks = [_CLOCK.findall(" ".join(row)) for row in cells]
    totals[rows] = [len(one) != 1 and all(map(_MIDNIGHT.fullmatch, one)) for one in clocks]
    return totals & (np.bincount(which, ~totals)[which] > 0)
