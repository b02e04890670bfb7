"""A row for each day and a column for each time of day, as e-distribuzione and others give."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from fqi_battery.readers import vocabulary
from fqi_battery.readers.channel import FLOWS, Channel, Layout, Request
from fqi_battery.readers.containers.text_table import TextTable
from fqi_battery.readers.questions import Answer
from fqi_battery.readers.tables.readings import mark_of, numbers_of
from fqi_battery.readers.tables.times import read_times
from fqi_battery.readers.time import dates, stamps
from fqi_battery.series.timeline import DAY_S

FEWEST_TIMES = 23


def _time_columns(table: TextTable | None) -> list[int]:
    header = pa.array(table.header if table else [], pa.string())
    return np.flatnonzero(stamps.have_only_times(header)).tolist()


def _read(request: Request) -> list[Channel]:
    assert request.table
    table, days, _ = read_times(request.table, request)
    columns = _time_columns(table)
    spans = [re.split(r"\s*[-–]\s*", table.header[index]) for index in columns]
    seconds = np.array([dates.time_s(span[0]) for span in spans])
    seconds[-1] += DAY_S * (seconds[-1] == 0)
    if np.isnan(seconds).any():
        raise request.document.error("the header's times cannot be read. Write them like 00:15.")
    mark = mark_of(table, columns, request)
    parsed = [numbers_of(table, index, mark, request) for index in columns]
    values, units = zip(*parsed, strict=True)

    rows = np.repeat(np.arange(len(table.lines)), len(columns))
    times = days.take(rows)
    wall_s = times.wall_s + np.tile(seconds, len(table.lines))
    times = replace(times, wall_s=wall_s, mark="start" if len(spans[0]) > 1 else None)
    # Cells beside the date, or the header's first, may say what the row holds.
    beside = [table.columns[index].to_pylist() for index in range(columns[0])]
    labels = np.array([_described(cells, table.header[0]) for cells in zip(*beside, strict=True)])
    readings, channels = np.column_stack(values).ravel(), []
    for label in dict.fromkeys(labels.tolist()):
        keep, unit = labels[rows] == label, units[0] or vocabulary.unit_in(label)
        quantity = _quantity(label, request)
        channels.append(Channel(quantity, label, unit, times.take(keep), readings[keep]))
    return channels


def _described(cells: tuple[str, ...], corner: str) -> str:
    telling = [
        cell for cell in (corner, *cells) if vocabulary.meaning(cell) or vocabulary.unit_in(cell)
    ]
    return " ".join(telling) or "values"


def _quantity(label: str, request: Request) -> str:
    words = vocabulary.plain(label)
    named = [one for one, name in request.options.columns if vocabulary.plain(name) in words]
    quantity = named[0] if named else vocabulary.meaning(label)
    if quantity is None and not set(request.wanted) & FLOWS:
        return min(request.wanted)
    if quantity is None:
        raise request.document.question(
            "the file does not say what its values are.",
            [Answer("--column", f"{one}={label}") for one in ("import", "export", "load", "pv")],
        )
    return quantity


LAYOUT = Layout(
    "a row for each day", lambda request: len(_time_columns(request.table)) >= FEWEST_TIMES, _read
)
