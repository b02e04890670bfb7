"""A DataFrame with clean column names, read by the same rules of time as a file."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from fqi_battery.readers import limits, vocabulary
from fqi_battery.readers.channel import POWERS, Channel, Request, column_name
from fqi_battery.readers.document import Document
from fqi_battery.readers.logs import report_broken, well_timed
from fqi_battery.readers.meaning.join import join
from fqi_battery.readers.meaning.profiles import Profile, profiles_of
from fqi_battery.readers.options import ReadOptions
from fqi_battery.readers.tables.issue_times import issue_channel
from fqi_battery.readers.time.stamps import Stamps, bare_stamps, checked, unchecked_stamps
from fqi_battery.runtime.errors import NoReadingsError
from fqi_battery.series.forecasts import ISSUED
from fqi_battery.series.timeline import Series

_KW = vocabulary.unit_in("kW")


def read_frame(
    frame: pd.DataFrame, name: str, options: ReadOptions, wanted: Collection[str]
) -> tuple[Series, list[Profile]]:
    """Its stamps are a column `timestamp` or the index. It is read as a live file is."""
    request = Request(Document(Path(name), b""), options, wanted, is_live=True)
    labels = {column_name(quantity): quantity for quantity in wanted}
    labels |= {label: quantity for quantity, label in options.columns}
    found = [label for label in frame.columns.tolist() if label in labels]
    if not found:
        raise request.document.error(f"no column is named {', '.join(sorted(labels))}. Rename one.")
    if not len(frame):
        raise NoReadingsError(f"{name}: there are no rows. Add some.")
    stamps, channels = replace(_stamps(frame, request), mark="start"), []
    if request.is_log and not (kept := well_timed(stamps)).all() and kept.any():
        report_broken(~kept, stamps.lines, request.document)
        frame, stamps = frame[kept], stamps.take(kept)
    for label in found:
        column = frame[label]
        if label == ISSUED:
            codes, distinct = pd.factorize(column, use_na_sentinel=False)
            cells = pa.array([str(time) for time in distinct], pa.string()).take(codes)
            channels.append(issue_channel(cells, label, stamps, request))
            continue
        numbers = column if column.dtype.kind == "f" else pd.to_numeric(column, errors="coerce")
        values = numbers.to_numpy(float, na_value=np.nan)
        values = np.where(np.abs(values) <= limits.NUMBER, values, np.nan)
        is_clean = labels[label] in POWERS and label == column_name(labels[label])
        unit = _KW if is_clean else vocabulary.unit_in(str(label))
        channels.append(Channel(labels[label], label, unit, stamps, values))
    profiles = profiles_of(channels, request)
    if not profiles:
        raise NoReadingsError(f"{name}: there are no readings. Add some.")
    series = join(profiles, options.timezone)
    # A column that is there but empty is a sensor that is out, and no missing column.
    empty = np.full(len(series), np.nan)
    columns = {column_name(c.quantity): series.columns.get(c.quantity, empty) for c in channels}
    if ISSUED not in series.columns:
        columns.pop(ISSUED, None)
    return replace(
        series, columns=columns, notes=tuple(dict.fromkeys(request.document.warnings))
    ), profiles


def _stamps(frame: pd.DataFrame, request: Request) -> Stamps:
    times = pd.Index(frame["timestamp"]) if "timestamp" in frame else frame.index
    lines = np.arange(1, len(times) + 1)
    if not isinstance(times, pd.DatetimeIndex) or times.hasnans:
        cells = pa.array([str(time) for time in times.tolist()], pa.string())
        stamps = unchecked_stamps(cells, lines, request.options, request.document)
        is_usable = request.is_log and well_timed(stamps).any()
        return stamps if is_usable else checked(stamps, cells, request.options, request.document)
    per_second = np.timedelta64(1, "s") / np.timedelta64(1, times.unit)
    if times.tz is None:
        return bare_stamps(times.asi8 / per_second, lines)
    wall = times.tz_localize(None).asi8
    return Stamps(wall / per_second, np.round((wall - times.asi8) / per_second), lines)
