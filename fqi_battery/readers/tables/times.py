"""Which columns of a table tell the time, and which rows are readings."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fqi_battery.readers import naming, vocabulary
from fqi_battery.readers.channel import Request
from fqi_battery.readers.containers.headers import TOTAL
from fqi_battery.readers.containers.numbers import is_number
from fqi_battery.readers.containers.text_table import TextTable, starts_with_digit
from fqi_battery.readers.document import listed
from fqi_battery.readers.questions import Answer
from fqi_battery.readers.tables.issue_times import is_issue_time
from fqi_battery.readers.time import stamps
from fqi_battery.readers.time.labels import UTC, with_labels
from fqi_battery.readers.time.stamps import Stamps
from fqi_battery.runtime.compiled import Records
from fqi_battery.series.timeline import DAY_S

_SAMPLE = 200
_PARTS = {
    "year": "year jahr annee anno ano jaar",
    "month": "month monat mois mese mes maand",
    "day": "day tag jour giorno dia dag",
    "hour": "hour hours stunde heure ora hora uur",
    "minute": "minute minuto minuut",
}
_CLERICAL = re.compile(
    r"revis|creat|updat|modif|export|download|receiv|insert|publi|bill|erstell|geandert|abgerufen"
)
"""Words for a time at which something was done to the reading."""
_OURS = re.compile(r"(load|pv|import|export) kw|price|fr signal")
_ZONE_COLUMN = re.compile(r"\b(?:(?:time|zeit|tijd)?zone|tz|offset|fuseau)\b")


def read_times(table: TextTable, request: Request) -> tuple[TextTable, Stamps, set[int]]:
    """The table without footers and repeated headers, its stamps, and the columns they are in."""
    header = [vocabulary.plain(cell) for cell in table.header]
    named = _named(table, request)
    titled = named or [i for i, words in enumerate(header) if vocabulary.TIME.search(words)]
    with_dates = _columns_that(stamps.have_dates, table)
    with_dates = [i for i in with_dates if not is_issue_time(table.header[i])] or with_dates
    # A counter of eight digits looks like 20240630.
    measured = [vocabulary.meaning(name) or vocabulary.unit_in(name) for name in table.header]
    dated = [i for i in with_dates if i in titled or not measured[i]]
    timed = _columns_that(stamps.have_only_times, table)
    if named or not set(dated) & set(titled) or all(_CLERICAL.search(header[i]) for i in dated):
        dated += [i for i in _columns_that(stamps.are_serial, table) if i in titled]
    parts = {
        part: index
        for part, names in _PARTS.items()
        for index, text in enumerate(header)
        if re.sub(" (end|begin|start)\\w*$", "", text) in names.split()
        and index not in (*dated, *timed)
    }
    date = _likeliest(dated, named, table, bool(timed) or "hour" in parts)
    # The time of day must be on the date's clock.
    in_utc = date is not None and bool(UTC.search(table.header[date]))
    timed_alike = [i for i in timed if bool(UTC.search(table.header[i])) == in_utc or i in named]
    time = _likeliest(timed_alike or timed, named, table, False)
    leading = next((i for i in (date, time, parts.get("month")) if i is not None), None)
    if leading is None:
        raise request.document.error("no column holds dates or times. Add a timestamp column.")
    table = _readings_only(table, leading, request)

    cells, hours = _date_cells(table, date, parts, request), None
    if date is None or _all_midnight(table.columns[date]):
        time, hours = _hours(table, time, parts, titled)
    if hours is not None:
        days = pc.replace_substring_regex(cells, r"[T ]00:00(?::00)?$", "")
        cells = pc.binary_join_element_wise(days, hours, " ")
    found = stamps.parse_stamps(cells, table.lines, request.options, request.document)
    if date is None and "month" not in parts:
        turns = np.cumsum(np.diff(found.wall_s, prepend=0) < -DAY_S / 2)
        found = replace(found, wall_s=found.wall_s + DAY_S * turns)

    used = [i for i in (date, None if hours is None else time) if i is not None]
    names = [table.header[index] for index in used]
    found = with_labels(found, names, table.titles, request.options.timezone)
    if names == ["timestamp"] and any(map(_OURS.fullmatch, header)):
        found = replace(found, mark="start")
    zones = [i for i, words in enumerate(header) if _ZONE_COLUMN.search(words)]
    for index in zones if np.isnan(found.offset_s).all() and found.zone != "UTC" else ():
        found = stamps.with_offsets(found, table.columns[index])
    # A counter may look like a date, and a tariff register may be called "Day".
    counters = {i for i in dated if i not in titled and is_number(table.columns[i][0].as_py())}
    whole = (i for i in parts.values() if not _any_match(table.columns[i], r"[.,]\d*[1-9]"))
    return table, found, {*dated, *timed, *whole} - counters | {*used}


def _hours(
    table: TextTable, time: int | None, parts: dict[str, int], titled: list[int]
) -> tuple[int | None, pa.Array | None]:
    """The column that tells the time of day, and its cells as such. It may number the steps."""
    if time is not None:
        return time, table.columns[time]
    for index in [parts["hour"]] if "hour" in parts else titled:
        cells = table.columns[index]
        if _all_match(cells, r"^\d\d?\pZ*[-–]\pZ*\d\d?$"):
            return index, pc.replace_substring_regex(cells, r"^(\d+)\D+(\d+)$", r"\1:00 - \2:00")
        if _all_match(cells, r"^[0-2]\d[0-5][05]$"):
            return index, cells
        numbers = cells.cast(pa.int64()).to_numpy() if _all_match(cells, r"^\d{1,3}$") else [0]
        for per_day in (24, 48, 96, 288)["hour" in parts :]:
            if abs(len(np.unique(numbers)) - per_day) <= per_day / 24 >= max(numbers) - per_day:
                minutes = 1440 // per_day * np.array(numbers)
                return index, pa.array([f"{m // 60}:{m % 60:02}" for m in minutes.tolist()])
    if "hour" not in parts:
        return None, None
    minutes = pc.utf8_lpad(table.columns[parts["minute"]], 2, "0") if "minute" in parts else "00"
    return parts["hour"], pc.binary_join_element_wise(table.columns[parts["hour"]], minutes, ":")


def _named(table: TextTable, request: Request) -> list[int]:
    labels, named = table.numbered, []
    for name in request.options.time_columns:
        if len(found := naming.matching(name, labels)) != 1:
            others = (naming.name_for(at, labels) for at in found or labels)
            raise request.document.question(
                f"{name!r} must fit exactly one of {listed(table.header)}.",
                [Answer("--time-column", other) for other in others],
            )
        named.append(found[0] - min(labels))
    return named


def _likeliest(
    columns: list[int], named: list[int], table: TextTable, has_hours: bool
) -> int | None:
    """The time column that is the readings' own.

    That one changes from row to row and keeps to whole minutes. Among equals, a start is surer
    than an end, and UTC than a local clock.
    """
    distinct = {index: len(table.columns[index][:_SAMPLE].unique()) for index in columns}

    def doubts(index: int) -> tuple[bool, ...]:
        label, cells = table.header[index], table.columns[index][:_SAMPLE]
        words, is_day = vocabulary.plain(label), has_hours and _all_midnight(cells)
        return (
            index not in named,
            bool(_CLERICAL.search(words)),
            not is_day and distinct[index] < max(distinct.values()) / 2,
            _any_match(cells, r"\d:\d\d:(?:[1-4]\d|0[1-9])"),
            bool(vocabulary.END.search(words)),
            not (UTC.search(label) or _any_match(cells, r":\d\d(?:Z|\+\d\d:?\d\d)$")),
            not vocabulary.TIME.search(words),
        )

    return min(columns, key=doubts) if len(columns) > 1 else next(iter(columns), None)


def _all_match(cells: pa.Array, pattern: str) -> bool:
    return bool(pc.all(pc.match_substring_regex(cells, pattern)).as_py())


def _any_match(cells: pa.Array, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(cells, pattern)).as_py())


def _columns_that(match: Callable[[pa.Array], Records], table: TextTable) -> list[int]:
    """The columns whose first cells largely match. Arrow compiles a pattern at every call."""
    sample = pa.chunked_array([column[:_SAMPLE] for column in table.columns], pa.string())
    shape = len(table.columns), min(len(table.lines), _SAMPLE)
    matches = match(sample.combine_chunks()).reshape(shape)
    return np.flatnonzero(matches.sum(axis=1) > 0.4 * shape[1]).tolist()


def _all_midnight(cells: pa.Array) -> bool:
    later = pc.replace_substring_regex(cells[:_SAMPLE], r"[T ]00:00(?::00)?$", "")
    return not pc.any(pc.match_substring(later, ":")).as_py()


def _readings_only(table: TextTable, leading: int, request: Request) -> TextTable:
    """Drop totals, repeated headers and notes. Other odd rows stay, to be reported as faulty."""
    cells = table.columns[leading]
    keep = starts_with_digit(cells)
    odd = np.flatnonzero(~keep)
    keep[odd] = stamps.have_dates(cells.take(odd))
    if not keep.any():
        raise request.document.error("there are no readings below the header. Export them again.")
    if keep.all():
        return table
    odd, last = np.flatnonzero(~keep), np.flatnonzero(keep)[-1]
    title = table.header[leading]
    aside = pc.equal(cells.take(odd), title).to_numpy(False) & bool(title)
    for column in table.columns[:3]:
        aside |= pc.match_substring_regex(column.take(odd), f"{TOTAL}|^#").to_numpy(False)
    keep[odd] = ~aside & (odd < last)
    for row in odd[~aside & (odd > last)][:1]:
        # Right below the table, a row full of numbers is a reading with a faulty stamp.
        numbers = [sum(is_number(c[at].as_py()) for c in table.columns) for at in (row, last)]
        keep[row] = table.lines[row] == table.lines[last] + 1 and numbers[0] >= numbers[1] > 0
    request.document.facts.append(f"Rows left out as totals, headers or notes: {(~keep).sum()}.")
    return table.take(keep)


def _date_cells(
    table: TextTable, date: int | None, parts: dict[str, int], request: Request
) -> pa.Array:
    options, document = request.options, request.document
    if date is not None:
        return table.columns[date]
    if parts.keys() >= {"month", "day"}:
        if "year" not in parts and not options.year:
            answer = Answer("--year", "2025", is_example=True)
            raise document.question("the dates have no year.", [answer])
        year = table.columns[parts["year"]] if "year" in parts else str(options.year)
        month, day = (table.columns[parts[name]] for name in ("month", "day"))
        return pc.binary_join_element_wise(year, month, day, "-")
    in_name = re.findall(r"(?<!\d)(20\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?!\d)", document.path.stem)
    try:
        day = options.date or dt.date(*map(int, in_name[0] if len(in_name) == 1 else (0, 0, 0)))
    except ValueError:
        answer = Answer("--date", "2025-06-30", is_example=True)
        raise document.question("there are times but no date.", [answer]) from None
    document.facts.append(f"The date, {day}, is from {'--date' if options.date else 'the name'}.")
    return pa.repeat(day.isoformat(), len(table.lines))
