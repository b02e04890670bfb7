"""Reading a CSV or Parquet file of evenly spaced readings."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from fqi_battery.compiled import Floats, Ints
from fqi_battery.errors import InputError
from fqi_battery.series.timeline import Series, stamp


def read_series(
    path: Path, required: Sequence[str], optional: Sequence[str] = (), timezone: str | None = None
) -> Series:
    """The named columns. If none is named, the file must have just one beside its stamps."""
    table = read_table(path)
    names = [*required, *(name for name in optional if name in table)]
    if not names:
        names = [name for name in table if name != "timestamp"]
        if len(names) != 1:
            raise InputError(f"{path} has the columns {names}. Choose one with column = ...")
    for name in ("timestamp", *names):
        if name not in table:
            raise InputError(
                f"{path}, line 1: there is no column {name!r}, only {list(table)}. "
                "Add or rename it."
            )
    if len(table) < 2:
        raise InputError(f"{path}: there are fewer than two rows. Give at least two days.")
    times_s, offset_s = read_times(table["timestamp"], path, timezone)
    return Series(
        name=path.stem,
        origin=str(path),
        start_s=int(times_s[0]),
        step_s=_even_step(times_s, offset_s, path),
        offset_s=offset_s,
        columns={name: _numbers(table[name], path) for name in names},
        sha256=hashlib.sha256(path.read_bytes()).hexdigest(),
    )


def read_table(path: Path) -> pd.DataFrame:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Check the path.")
    try:
        if path.suffix.lower() == ".parquet":
            table = pd.read_parquet(path)
            return table.reset_index() if table.index.name == "timestamp" else table
        return pd.read_csv(path, dtype=str, keep_default_na=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({error}). Give CSV or Parquet.") from None


def _numbers(column: pd.Series, path: Path) -> Floats:
    values = pd.to_numeric(column, errors="coerce").to_numpy(float)
    for row in np.flatnonzero(~np.isfinite(values))[:1]:
        raise InputError(
            f"{path}, line {row + 2}: {column.name} is {column.iloc[row]!r}. Write a number."
        )
    return values


def read_times(
    column: pd.Series, path: Path | str, timezone: str | None
) -> tuple[Ints, Ints | None]:
    if column.dtype.kind == "M" and (column.dt.tz or not timezone):
        index = pd.DatetimeIndex(column).as_unit("s")
        if index.tz is None:
            return index.asi8, None
        return index.asi8, index.tz_convert(timezone or index.tz).tz_localize(
            None
        ).asi8 - index.asi8
    text = column.astype(str).str.strip()
    bare = text.str.replace(r"(?<=:\d\d)(Z|[+-]\d\d:?\d\d)$", "", regex=True)
    wall = pd.DatetimeIndex(pd.to_datetime(bare, format="ISO8601", errors="coerce"))
    for row in np.flatnonzero(wall.isna())[:1]:
        raise InputError(
            f"{path}, line {row + 2}: {text.iloc[row]!r} is not a time. Write 2024-06-30T13:00."
        )
    if (bare != text).any():
        moments = pd.DatetimeIndex(pd.to_datetime(text, format="ISO8601", utc=True))
    elif timezone:
        try:
            moments = wall.tz_localize(timezone, ambiguous="infer")
        except ValueError as error:
            raise InputError(f"{path}: {error}. Check the time zone.") from None
    else:
        return wall.as_unit("s").asi8, None
    if timezone:
        wall = moments.tz_convert(timezone).tz_localize(None)
    return moments.as_unit("s").asi8, wall.as_unit("s").asi8 - moments.as_unit("s").asi8


def _even_step(times_s: Ints, offset_s: Ints | None, path: Path) -> int:
    steps = np.diff(times_s)
    step_s = int(np.median(steps))
    for row in np.flatnonzero((steps != step_s) | (steps <= 0))[:1] + 1:
        when = stamp(times_s[row] + (0 if offset_s is None else offset_s[row]))
        fault = "follows a gap" if steps[row - 1] > step_s else "is repeated or out of step"
        raise InputError(
            f"{path}, line {row + 2}: {when} {fault}. Give one row for every step, "
            "or, if clocks changed then, set [time] timezone in the scenario."
        )
    return step_s
