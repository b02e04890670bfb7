"""Parse a column of timestamps into clock times. `clock` then applies the time zone."""

import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fqi_battery.readers import limits
from fqi_battery.readers.document import Document, quoted
from fqi_battery.readers.options import Mark, ReadOptions
from fqi_battery.readers.questions import Answer
from fqi_battery.readers.time import dates
from fqi_battery.runtime.compiled import Floats, Ints, Records
from fqi_battery.series.timeline import DAY_S

_CLOCK = r"\d{1,2}[:.]\d\d(?:[:.]\d\d(?:[.,]\d+)?)?"
_HALF = r"\s*(?:[AaPp]\.?\s?[Mm]\.?|Uhr)"
_DATE = (
    r"(?:\pL+\.?,?\s+)?(?:[12]\d{3}[01]\d[0-3]\d|\d{1,4}[-./]\s?\d\d?[-./]\s?\d{2,4}\.?"
    r"|\d{2,4}[-./]\s?\d\d?[-./]\s?[1-9]\.?"
    r"|\d{1,4}\pL{0,2}[-./ ]+(?:de )?\pL+[-./, ]+(?:de )?\d{2,4}"
    r"|\pL+\.?\s+\d{1,2}\pL{0,2},?\s+\d{2,4})"
)
_STAMP = (
    rf"^(?P<date>{_DATE})(?:(?:[Tt:_]|[\s,]+(?:\pL{{1,3}}\s+|-\s+)?)"
    rf"(?P<time>{_CLOCK}(?:{_HALF})?|\d{{4}}(?:\d\d)?|\d{{1,2}}(?:{_HALF})?))?"
    r"\s*(?P<zone>(?:[A-Za-z(]|[-+−]\d)[^;,|\t]*?)??(?P<until>\s+[-–]\s+\d[^;,|\t]*)?$"
)
_ONLY_TIME = rf"^(?:{_CLOCK}(?:{_HALF})?|\d{{1,2}}{_HALF})"
_UNTIL = r"\s+(?i:to|bis|tot|t/m|till?|until|[aà]|al|au|até|hasta|do)\s+|\s*[–—~/]\s*"
_RESPELLED = {
    r"[\x{a0}\x{202f}\x{2009}]": " ",
    r"(\d)[AB](:\d\d)|(:\d\d) ?\*": r"\1\2\3",  # 2A:00 and 02:00* mark a repeated hour.
    r"\b(\d\d?) ?h ?(\d\d)\b": r"\1:\2",
    rf"(:\d\d[^,;]{{0,9}}?)(?:{_UNTIL})(\d)": r"\1 - \2",
    r"(:\d\d)-(\d{1,4}[-./]\d)": r"\1 - \2",
    r"( - .*\d) ?\(?(UTC|GMT)\)?$": r" \2\1",
}
_ISO_ZONE = re.compile(r"(?<=:\d\d)(?:\.\d+)?(Z|[-+]\d\d:?\d\d)$")
_EXCEL_DAY_OF_1970 = 25569
_ROWS_AT_ONCE = 1 << 15


@dataclass(frozen=True, eq=False)
class Stamps:
    wall_s: Floats
    """What the clock showed, in seconds since 1970."""
    offset_s: Floats
    """The UTC offset written beside it; NaN where there is none."""
    lines: Ints
    zone: str | None = None
    """The clock's time zone, if the file names it."""
    mark: Mark | None = None
    """Which end of its interval a stamp marks, if the file says."""
    standard_time: bool = False
    """Whether the clock is known to ignore summer time."""

    def take(self, rows: Records | slice) -> Self:
        return replace(
            self, wall_s=self.wall_s[rows], offset_s=self.offset_s[rows], lines=self.lines[rows]
        )


def bare_stamps(wall_s: Floats, lines: Ints, zone: str | None = None) -> Stamps:
    return Stamps(np.asarray(wall_s, float), np.full(len(wall_s), np.nan), lines, zone)


def _stamp_pattern(cells: pa.Array) -> str:
    """The class of all Unicode letters is slow to compile, so it is used only where needed."""
    is_ascii = pc.all(pc.string_is_ascii(cells), min_count=0).as_py()
    return _STAMP.replace(r"\pL", "[A-Za-z]") if is_ascii else _STAMP


def _respelled(cells: pa.Array) -> pa.Array:
    """With plain spaces, and every range as "A - B"."""
    if pc.any(pc.match_substring_regex(cells, "|".join(_RESPELLED))).as_py():
        for pattern, replacement in _RESPELLED.items():
            cells = pc.replace_substring_regex(cells, pattern, replacement)
    return cells


def have_dates(cells: pa.Array) -> Records:
    cells = _respelled(cells)
    return pc.match_substring_regex(cells, _stamp_pattern(cells)).to_numpy(False)


def have_only_times(cells: pa.Array) -> Records:
    pattern = _ONLY_TIME.replace("[:.]", ":", 1) + r"\s*(?:[-–+A-Z(][^;,|\t]*)?$"
    return pc.match_substring_regex(_respelled(cells), pattern).to_numpy(False)


def are_serial(cells: pa.Array) -> Records:
    """Unix seconds or milliseconds, 202406301300, or a spreadsheet's day number."""
    pattern = r"^(?:\d{10}(?:\.\d+)?|\d{12,14}|[2-7]\d{4}(?:[.,]\d+)?)$"
    return pc.match_substring_regex(cells, pattern).to_numpy(False)


def parse_stamps(cells: pa.Array, lines: Ints, options: ReadOptions, document: Document) -> Stamps:
    return checked(unchecked_stamps(cells, lines, options, document), cells, options, document)


def unchecked_stamps(
    cells: pa.Array, lines: Ints, options: ReadOptions, document: Document
) -> Stamps:
    """A cell that is no time gives NaN."""
    tails = {cell[-6:] for cell in cells[:200].to_pylist() if re.search(r" \d+[:h]\d\d-\d", cell)}
    if len(tails) > min(2, len(cells) / 2):
        # 00:00-00:15 is a range; an offset would not change from row to row.
        cells = pc.replace_substring_regex(cells, r"([:h]\d\d)-(\d)", r"\1 - \2")
    stamps = parse_iso(cells, lines)
    if stamps is None:
        serial = are_serial(cells[:1])[0]
        stamps = _serial(cells, lines) if serial else _spelled(cells, lines, options, document)
    return stamps


def checked(stamps: Stamps, cells: pa.Array, options: ReadOptions, document: Document) -> Stamps:
    first, last = limits.FIRST_S, limits.LAST_S
    valid = (stamps.wall_s >= first) & (stamps.wall_s < last) & ~np.isinf(stamps.offset_s)
    for row in np.flatnonzero(~valid)[:1]:
        order = f" in the order {options.date_order}" if options.date_order else ""
        raise document.error(
            f"{quoted(cells[row].as_py())} is not a date and time{order} like the others, from "
            f"{limits.FIRST_YEAR} to {limits.LAST_YEAR}. Write it like 2024-06-30 13:00, or "
            "remove the row.",
            int(stamps.lines[row]),
        )
    return stamps


def with_offsets(stamps: Stamps, zones: pa.Array) -> Stamps:
    """Take each row's offset from a column of cells such as "CEST" or "+02:00", if it is one."""
    offsets = _each(zones, dates.offset_s)
    # One name all year, such as "CET", may stand for the zone with its summer time.
    is_stated = np.isfinite(offsets).all() and (np.ptp(offsets) > 0 or not offsets.any())
    is_number = np.isfinite(offsets).all() and zones[0].as_py()[-1:].isdigit()
    return replace(stamps, offset_s=offsets) if is_stated or is_number else stamps


def _each(cells: pa.Array, parse: Callable[[str], float]) -> Floats:
    encoded = pc.fill_null(cells, "?").dictionary_encode()
    distinct = np.array([parse(cell) for cell in encoded.dictionary.to_pylist()], float)
    return distinct[encoded.indices.to_numpy()]


def parse_iso(cells: pa.Array | pa.ChunkedArray, lines: Ints) -> Stamps | None:
    """The fast path. It returns None unless every cell is ISO 8601."""
    zone = _ISO_ZONE.search(cells[0].as_py())
    wall_s = np.empty(len(cells))
    offset_s = np.empty(len(cells)) if zone else np.broadcast_to(np.nan, len(cells))

    def parse(start: int) -> None:
        rows = slice(start, start + _ROWS_AT_ONCE)
        part = cells[rows]
        part = part.combine_chunks() if isinstance(part, pa.ChunkedArray) else part
        moments = part.cast(pa.timestamp("us", "UTC" if zone else None))
        np.divide(moments.view(pa.int64()).to_numpy(), 1e6, out=wall_s[rows])
        if zone:
            suffix = part[0].as_py()[-len(zone[1]) :]
            if pc.all(pc.ends_with(part, suffix)).as_py():
                offset_s[rows] = dates.offset_s(suffix)
            else:
                offset_s[rows] = _each(pc.utf8_slice_codeunits(part, -len(zone[1])), dates.offset_s)
            wall_s[rows] += offset_s[rows]

    starts = range(0, len(cells), _ROWS_AT_ONCE)
    try:
        with ThreadPoolExecutor(min(len(starts), pa.cpu_count())) as pool:
            list(pool.map(parse, starts))
    except pa.ArrowInvalid:
        return None
    return Stamps(wall_s, offset_s, lines) if np.isfinite(wall_s).all() else None


def _serial(cells: pa.Array, lines: Ints) -> Stamps:
    digits = len(re.split("[.,]", cells[0].as_py())[0])
    if digits in (12, 14):
        spelled = _each(cells, lambda c: dates.date_s(c[:8], "ymd") + dates.time_s(c[8:]))
        return bare_stamps(spelled, lines)
    texts = pc.if_else(are_serial(cells), pc.replace_substring(cells, ",", "."), "nan")
    numbers = pc.cast(texts, pa.float64()).to_numpy()
    if digits == 5:
        return bare_stamps(np.round((numbers - _EXCEL_DAY_OF_1970) * DAY_S), lines)
    return Stamps(numbers / (1000 if digits == 13 else 1), np.zeros(len(cells)), lines)


def _spelled(cells: pa.Array, lines: Ints, options: ReadOptions, document: Document) -> Stamps:
    cells = _respelled(cells)
    date, time, zone, until = pc.extract_regex(cells, _stamp_pattern(cells)).flatten()
    encoded = pc.fill_null(date, "?").dictionary_encode()
    days = _days(encoded.dictionary.to_pylist(), options, document, int(lines[0]))
    seconds = _each(time, dates.time_s)
    wall_s = days[encoded.indices.to_numpy()] + seconds
    to_24 = (seconds == DAY_S).any() and seconds.all()
    mark: Mark | None = "start" if until[0].as_py() else "end" if to_24 else None
    return Stamps(wall_s, _each(zone, dates.offset_s), lines, mark=mark)


def _days(texts: list[str], options: ReadOptions, document: Document, line: int) -> Floats:
    limits.check(document.path, "different dates", len(texts), 366 * limits.YEARS)
    if options.date_order:
        return np.array([dates.date_s(text, options.date_order) for text in texts])
    orders = dates.likely_orders(texts)
    if len(orders) > 1:
        raise document.question(
            f"in {quoted(texts[0])}, the order of day, month and year is open.",
            [Answer("--date-order", order) for order in orders],
            line,
        )
    ((order, days),) = orders.items()
    if re.match(r"\D*\d\d?[-./ ]+\d", texts[0]):
        document.facts.append(f"Dates are in the order {order} (--date-order changes that).")
    return days
