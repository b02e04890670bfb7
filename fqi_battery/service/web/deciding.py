"""`POST /decide`: from a JSON body to a decision. No value in it is ever taken for a path."""

import datetime as dt
import io
import json
import warnings
from typing import Any

import pandas as pd

from fqi_battery.control.controller import Controller
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.base import Number, Settings
from fqi_battery.scenario.files import validate

MOST_ROWS, MOST_COLUMNS, MOST_DAYS, MOST_STEPS = 50_000, 32, 400, 500_000
_TABLES = ("history", "prices", "forecast")


class _Arguments(Settings):
    soc: Number | None
    health: Number | None = None
    now: dt.datetime | None = None
    reserve_soc: Number | None = None
    target_soc: Number | None = None
    target_time: dt.datetime | None = None
    excluded_kw: Number | None = None
    columns: dict[str, str] | None = None
    units: dict[str, str] | None = None


def decide(controller: Controller, body: bytes) -> str:
    try:
        fields = json.loads(body)
    except (ValueError, RecursionError) as error:
        raise InputError(f"The body is not JSON: {error}. Correct it.") from None
    if not isinstance(fields, dict) or fields.get("history") is None:
        raise InputError('The body should be an object like {"history": "…", "soc": 0.4}.')
    if fields.get("now") == "clock":
        fields["now"] = dt.datetime.now().astimezone()
    given = {name: fields.pop(name, None) for name in _TABLES}
    arguments = validate(_Arguments, fields, "The body")
    tables = {name: _frame(name, table) for name, table in given.items() if table is not None}
    others = arguments.model_dump(exclude={"soc"}, exclude_none=True)
    return controller.decide(soc=arguments.soc, **tables, **others).to_json()


def _frame(name: str, table: Any) -> pd.DataFrame:
    frame = _from_csv(name, table) if isinstance(table, str) else _from_records(name, table)
    if "timestamp" not in frame:
        raise InputError(
            f"{name}: there is no column timestamp. Send the table itself, as comma-separated "
            "text with a header or as a list of records. A file's name is not accepted."
        )
    _check_times(name, frame["timestamp"])
    return frame


def _from_csv(name: str, text: str) -> pd.DataFrame:
    lines = text.strip().splitlines() or [""]
    _check_size(name, len(lines) - 1, max(line.count(",") for line in lines) + 1)
    try:
        with warnings.catch_warnings(action="ignore"):
            return pd.read_csv(io.StringIO(text), skipinitialspace=True)
    except ValueError as error:
        raise InputError(f"{name}: this is not CSV ({str(error).strip()}). Correct it.") from None


def _from_records(name: str, records: Any) -> pd.DataFrame:
    if not isinstance(records, list) or not all(isinstance(row, dict) for row in records):
        raise InputError(f"{name}: send CSV text, or a list with one object for each row.")
    _check_size(name, len(records), len({key for row in records for key in row}))
    for number, row in enumerate(records, 1):
        if any(isinstance(cell, list | dict) for cell in row.values()):
            raise InputError(f"{name}, row {number}: a value is nested. Send numbers or text.")
    return pd.DataFrame(records) if records else pd.DataFrame(columns=["timestamp", "load_kw"])


def _check_size(name: str, rows: int, columns: int) -> None:
    if rows > MOST_ROWS or columns > MOST_COLUMNS:
        raise InputError(
            f"{name}: there are {rows:,} rows and {columns:,} columns. "
            f"Send at most {MOST_ROWS:,} and {MOST_COLUMNS}."
        )


def _check_times(name: str, cells: pd.Series) -> None:
    """A table is spread out on even steps, so three rows could otherwise fill the memory."""
    times = pd.to_datetime(cells.astype(str), format="ISO8601", utc=True, errors="coerce")
    if times.isna().any():
        raise InputError(
            f"{name}, row {times.isna().argmax() + 1}: the timestamp cannot be read. "
            "Write it like 2026-01-05T14:00:00+01:00."
        )
    gaps = times.drop_duplicates().sort_values().diff().dropna().dt.total_seconds()
    if len(gaps) and gaps.sum() > min(MOST_DAYS * 86_400, MOST_STEPS * gaps.min()):
        raise InputError(
            f"{name}: the rows span {gaps.sum() / 86_400:,.0f} days, and the closest two are "
            f"{gaps.min():g} s apart. Send at most {MOST_DAYS} days and {MOST_STEPS:,} such steps."
        )
