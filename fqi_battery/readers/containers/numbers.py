"""Cells to numbers, under one decimal mark for the whole table."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fqi_battery.readers import limits
from fqi_battery.readers.document import Document, quoted, shown
from fqi_battery.readers.questions import Answer
from fqi_battery.readers.vocabulary import Unit, unit_in
from fqi_battery.runtime.compiled import Floats, Ints

MISSING = frozenset(
    ["", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "#nv", "n/e", "n.a.", "nan", "null"]
) | {"none", "unknown", "unavailable"}
_CELL = re.compile(
    r"(?P<open>\()?\s*(?P<sign>[-+]?)\s*[€$£]?\s*(?P<sign2>-?)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?)(?P<exponent>[eE][-+]?\d{1,3})?"
    r"\s*(?P<unit>[€$£]|(?:[A-Za-z€$£]{1,4}\s?/\s?)?[kKM]?[wW]h?|°C)?\s*(?P<close>[-)]?)"
)
_SPELLINGS = str.maketrans(
    {"−": "-", "–": "-", "’": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "}
)
_UNDER = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+)(?:[{mark}]\d*)?")
    for mark, group in (".,", ",.")
}
_SAMPLE = 2000


def _parts(cell: str) -> re.Match[str] | None:
    return _CELL.fullmatch(cell.translate(_SPELLINGS)) if len(cell) < 60 else None


def is_number(cell: str) -> bool:
    """A code such as 1.8.0 is none, nor is a date such as 30.06.24."""
    return _parts(cell) is not None and not re.fullmatch(r"\d+\.\d\d?\.\d+", cell)


def decimal_mark(columns: Sequence[pa.Array], separator: str | None, document: Document) -> str:
    """A point or a comma. `separator` is None if the cells came from a file with typed numbers."""
    for rows in (_SAMPLE, None):
        cells = (cell for column in columns for cell in column[:rows].unique().to_pylist())
        digits = {found["digits"] for found in map(_parts, cells) if found}
        fits = {mark: sum(map(bool, map(rule.fullmatch, digits))) for mark, rule in _UNDER.items()}
        if fits["."] != fits[","]:
            return max(fits, key=lambda mark: fits[mark])
    return _guess_mark(digits, separator, document)


def _guess_mark(digits: Iterable[str], separator: str | None, document: Document) -> str:
    """Guess from the file's other conventions, as every mark has three digits after it: 1.234."""
    marked = sorted(cell for cell in digits if re.search("[.,]", cell))
    if not marked:
        return "."
    mark, other = ".," if "." in marked[0] else ",."
    # Beside a bare 315, a 5.000 or many numbers of just three decimals can only be thousands.
    hundreds = any(len(cell) == 3 and cell.isdecimal() for cell in digits)
    if separator and hundreds and (len(marked) > 4 or any(cell[-1] == "0" for cell in marked)):
        document.facts.append(f"In numbers such as {marked[0]}, the mark separates thousands.")
        return other
    if (mark, separator) in ((".", ","), (".", None), (",", ";")):
        return mark
    raise document.question(
        f"in {marked[0]}, the mark may be a decimal mark or separate thousands.",
        [Answer("--decimal", name, "the decimal mark") for name in ("point", "comma")],
    )


def parse_numbers(
    column: pa.Array, mark: str, label: str, lines: Ints, document: Document, is_log: bool = False
) -> tuple[Floats, Unit | None]:
    """Return the values, with NaN for a missing one, and the unit in the cells, if any.

    In a log, a cell that is no number is missing too.
    """
    if mark == ".":
        try:
            blank = pc.equal(column, "")
            values = pc.cast(pc.if_else(blank, None, column), pa.float64()).to_numpy(False)
            if not (np.abs(values) > limits.NUMBER).any():
                return values, None
        except pa.ArrowInvalid:
            pass
    encoded = column.dictionary_encode()
    rows, cells = encoded.indices.to_numpy(), encoded.dictionary.to_pylist()
    values, factors, units = np.full(len(cells), np.nan), np.ones(len(cells)), []
    for index, cell in enumerate(cells):
        if cell.lower() in MISSING:
            continue
        found = _parts(cell)
        values[index] = _value(found, mark) if found else np.inf
        if found and (unit := unit_in(found["unit"] or "")):
            units.append(unit)
            factors[index] = unit.factor / units[0].factor
        if is_log and abs(values[index]) > limits.NUMBER:
            values[index] = np.nan
            document.warn(f"cells that are no numbers are left out of {shown(label)!r}.")
        elif abs(values[index]) > limits.NUMBER or (units and units[-1].kind != units[0].kind):
            size = f", up to {limits.NUMBER:g}" * bool(limits.NUMBER < abs(values[index]) < np.inf)
            raise document.error(
                f"{quoted(cell)} in the column {shown(label)!r} is not a number like "
                f"1234{mark}5{size}. Correct it, or empty the cell.",
                int(lines[np.argmax(rows == index)]),
            )
    return (values * factors)[rows], units[0] if units else None


def _value(found: re.Match[str], mark: str) -> float:
    """The number, or infinity if the cell is not a number with this decimal mark."""
    is_balanced = bool(found["open"]) == (found["close"] == ")")
    if not _UNDER[mark].fullmatch(found["digits"]) or not is_balanced:
        return np.inf
    digits = re.sub(rf"[^\d{mark}]", "", found["digits"]).replace(mark, ".")
    negative = "-" in (found["sign"], found["sign2"]) or found["close"]
    return float(digits + (found["exponent"] or "")) * (-1 if negative else 1)
