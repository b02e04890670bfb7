"""A controller's inputs as series. Unlike a home's file, they may have holes, which are NaN."""

from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from fqi_battery.errors import InputError
from fqi_battery.series.read import read_table, read_times
from fqi_battery.series.timeline import DAY_S, HOUR_S, Series

Table: TypeAlias = pd.DataFrame | str | Path
LONGEST_DAYS = 3 * 366
"""Of a table, counted back from its end. It bounds the work that one wrong stamp can cause."""


def read_history(table: Table, timezone: str | None) -> Series | None:
    history = as_series(table, "history", timezone)
    for name in ("load_kw", "pv_kw"):
        if history is not None and name not in history.columns:
            raise InputError(f"{history.origin}: there is no column {name!r}. Add or rename it.")
    return history


def as_series(table: Table, role: str, timezone: str | None) -> Series | None:
    """None if there are no rows. Each row goes into the step that it falls in."""
    origin = role
    if not isinstance(table, pd.DataFrame):
        origin, table = str(table), read_table(Path(table))
    if not len(table):
        return None
    stamps = table["timestamp"] if "timestamp" in table else table.index.to_series()
    times_s, offset_s = read_times(stamps, origin, timezone)
    apart = np.diff(np.unique(times_s))
    step_s = max(60 * round(float(np.median(apart)) / 60), 60) if len(apart) else HOUR_S
    # A logger's stamps wander by a few seconds, to either side.
    local_s = times_s if offset_s is None else times_s + offset_s
    slots = times_s - (local_s + step_s // 10) % step_s + step_s // 10
    kept = np.flatnonzero(slots > slots.max() - LONGEST_DAYS * DAY_S)
    start_s = int(slots[kept].min())
    rows = (slots[kept] - start_s) // step_s
    columns = {}
    for name in table.columns.drop("timestamp", errors="ignore"):
        values = pd.to_numeric(table[name], errors="coerce").to_numpy(float, na_value=np.nan)
        columns[str(name)] = np.full(rows.max() + 1, np.nan)
        columns[str(name)][rows] = np.where(np.isfinite(values), values, np.nan)[kept]
    if not columns:
        raise InputError(f"{origin}: there are only stamps. Add the readings.")
    series = Series(role, origin, start_s, step_s, None, columns)
    if offset_s is None:
        return series
    order = np.argsort(rows, kind="stable")
    latest = np.searchsorted(rows[order], np.arange(len(series)), side="right") - 1
    return replace(series, offset_s=offset_s[kept][order][latest])
