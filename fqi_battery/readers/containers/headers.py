"""Which of the rows above some readings are their header, and the names that those rows give."""

import re
from collections.abc import Sequence
from functools import reduce
from itertools import accumulate

from fqi_battery.readers.containers.numbers import MISSING, is_number
from fqi_battery.readers.containers.text_table import Rows
from fqi_battery.readers.vocabulary import PERSONAL, TIME, is_no_reading, meaning, plain, unit_in

TOTAL = (
    r"(?i)tota+l|\bsum|somm[ae]|gesamt|average|mean|mittel|moyenne|razem|celkem|spolu|skupaj"
    r"|ukupno|yhteens|kokku|i alt|sszesen|^m(in|ax)"
)
_OBIS_CLOCK = re.compile(r"(?<![\d.])(?:0\.9\.[12]|1\.0\.0)(?!\d)")


def is_total(row: Sequence[str]) -> bool:
    return bool(re.search(TOTAL, " ".join(row[:3]).strip())) and any(map(is_number, row))


def width_of(row: Sequence[str]) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell), default=0)


def is_personal(row: Sequence[str]) -> bool:
    return width_of(row) <= 4 and bool(PERSONAL.search(plain(row[0])))


def is_telling(text: str) -> bool:
    return bool(meaning(text) or is_no_reading(text))


def is_named(cell: str) -> bool:
    return bool(meaning(cell) or unit_in(cell) or TIME.search(plain(cell)))


def has_units_only(row: Sequence[str], time: int) -> bool:
    return not any(meaning(cell) or len(plain(cell)) > 3 for cell in row[time + 1 :])


def header_row(above: Rows, reading: Sequence[str], time: int) -> int | None:
    """The header's last row. Faulty rows and subtotals may lie between it and the first reading."""
    for index in reversed(range(len(above))):
        row = above[index]
        is_wide = width_of(row) >= width_of(reading) and not MISSING.issuperset(row[time + 1 :])
        # Right above the readings, the names beside the time's may be meter numbers.
        is_last = index == len(above) - 1 and is_wide and TIME.search(plain(row[time]))
        is_time = row[time][:1].isdigit() and not _OBIS_CLOCK.search(row[time])
        is_worded = (is_last or not any(map(is_number, row))) and not is_time
        is_title = is_personal(row) and not is_last
        names_columns = is_wide or any(map(is_named, row[:30]))
        if width_of(row) > 1 and is_worded and names_columns and not is_title:
            return index
    return None


def merged_header(rows: Rows, reading: Sequence[str], time: int) -> tuple[list[str], Rows]:
    """The names that the last of these adjoining rows and those above give, and the unused rows.

    A row above counts only if it tells columns apart, or changes what one of them means.
    """
    width, first = max(width_of(rows[-1]), width_of(reading)), len(rows) - 1
    while first and _lines_up(rows[first - 1], width, has_units_only(rows[-1], time)):
        first -= 1
    times = [bool(re.search(r"\d:\d\d|\d[-./]\d+[-./]\d", cell)) for cell in reading]
    parts = {len(rows) - 1: list(rows[-1])}

    def names() -> list[str]:
        columns = zip(*(parts[index] for index in sorted(parts)), strict=True)
        return [reduce(_extended, cells) for cells in columns]

    def told() -> object:
        found = [name for name, is_time in zip(names(), times, strict=True) if not is_time]
        return len(set(found)), [(meaning(one), unit_in(one), is_no_reading(one)) for one in found]

    for index in sorted(range(first, len(rows) - 1), key=lambda at: -len(set(rows[at]))):
        before, row = told(), rows[index]
        spans = accumulate(row, _spanning)
        parts[index] = [
            own * (not meaning(own)) if is_time else own or span * bool(below)
            for own, span, below, is_time in zip(row, spans, rows[-1], times, strict=True)
        ]
        if told() == before and rows[-1][time]:
            del parts[index]
    return names(), [row for index, row in enumerate(rows) if index not in parts]


def _extended(name: str, cell: str) -> str:
    """A cell that only repeats a part of the name, such as its unit, adds nothing."""
    return name if cell in (name, *re.split(r"[][()]", name)) else f"{name} {cell}".strip()


def _spanning(left: str, cell: str) -> str:
    """A name spans the empty cells to its right. A unit does not."""
    return cell or left * (len(plain(left)) > 3 or not unit_in(left))


def _lines_up(row: Sequence[str], width: int, over_units: bool) -> bool:
    """Whether a row's cells stand above the columns, unlike a title or a name with its value."""
    filled = [index for index, cell in enumerate(row) if cell]
    if (filled[-1] >= width and not over_units) or (is_personal(row) and len(filled) <= 2):
        return False
    if filled == [0, 1]:
        return width == 2 and (over_units or bool(TIME.fullmatch(plain(row[0]))))
    return filled != [0]
