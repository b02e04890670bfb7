"""A fast path for the file that `import` writes. Anything unusual goes to the table reader."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.csv

from fqi_battery.readers import limits, vocabulary
from fqi_battery.readers.channel import Channel, Layout, Request
from fqi_battery.readers.tables.readings import read_table
from fqi_battery.readers.time.stamps import checked, parse_iso

_HEADER = re.compile(
    rb"timestamp((?:,(?:(?:load|pv|import|export|battery)_kw|soc|price|fr_signal|filled))+)\r?\n"
)
_OF_A_MARKET = {("price", "price"), ("buy", "price"), ("sell", "price"), ("fr_signal", "fr_signal")}


def _recognises(request: Request) -> bool:
    options, header = request.options, _HEADER.match(request.document.content)
    if not header or options.decimal or not set(options.columns) <= _OF_A_MARKET:
        return False
    if options.ignore or options.where or options.time_columns:
        return False
    if options.columns:
        return all(name.encode() in header[1] for _, name in options.columns)
    return "load" in request.wanted or ("fr_signal" in request.wanted and b"fr_" in header[1])


def _read(request: Request) -> list[Channel]:
    document, header = request.document, _HEADER.match(request.document.content)
    assert header
    names = header[1].decode().split(",")[1:]
    # A row takes at least 12 bytes, so only a large file has to be counted.
    if len(document.content) > 12 * limits.ROWS:
        limits.check(document.path, "rows", document.content.count(b"\n"), limits.ROWS)
    types = {"timestamp": pa.string()} | dict.fromkeys(names, pa.float64())
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(document.content),
            parse_options=pyarrow.csv.ParseOptions(ignore_empty_lines=False),
            convert_options=pyarrow.csv.ConvertOptions(column_types=types, null_values=[""]),
        )
    except pa.ArrowInvalid:
        return read_table(request)
    columns = [column.to_numpy() for column in table.columns[1:]]
    stamps = parse_iso(table["timestamp"], np.arange(2, len(table) + 2)) if len(table) else None
    sizes = (max(np.fmax.reduce(v, initial=0), -np.fmin.reduce(v, initial=0)) for v in columns)
    huge = max(sizes) > limits.NUMBER
    if stamps is None or huge or len(set(names)) < len(names):
        return read_table(request)
    stamps = replace(checked(stamps, table["timestamp"], request.options, document), mark="start")
    document.numbered.update(enumerate(names, 2))
    quantities = {name: name.removesuffix("_kw") for name in names}
    quantities |= {name: quantity for quantity, name in request.options.columns}
    return [
        Channel(quantities[name], name, vocabulary.unit_in(name), stamps, values)
        for name, values in zip(names, columns, strict=True)
    ]


LAYOUT = Layout("clean", _recognises, _read)
