"""Series inside a dataset or model, so that it needs no file of the machine that made it."""

import struct
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Self

import numpy as np
import pyarrow as pa
from pydantic import AfterValidator, Field

from fqi_battery.readers import limits
from fqi_battery.runtime.compiled import Records
from fqi_battery.scenario.base import Count, Settings
from fqi_battery.scenario.settings import Scenario
from fqi_battery.series.forecasts import FORECAST_COLUMNS
from fqi_battery.series.timeline import DAY_S, HOUR_S, YEAR_S, Series
from fqi_battery.sites.conditions import Conditions
from fqi_battery.sites.logs import LOG_COLUMNS
from fqi_battery.sites.sources import without_own_columns
from fqi_battery.storage.contents import RANGE, check_array, parsing, require
from fqi_battery.storage.index import DamageError, StoredFile, store
from fqi_battery.storage.place import Place

FOLDER = "inputs"
_OFFSET = "utc_offset_s"
_MAGIC = b"ARROW1\0\0"
TIMES_S = (limits.FIRST_S - YEAR_S, limits.LAST_S + YEAR_S)
"""The range of stored times, with room for time zones and the last step."""


def _divides_an_hour(step_s: int) -> int:
    require(HOUR_S % step_s == 0, "an hour is not a whole number of these steps")
    return step_s


StepSeconds = Annotated[Count, AfterValidator(_divides_an_hour)]
Time = Annotated[int, Field(ge=TIMES_S[0], le=TIMES_S[1])]


class StoredSeries(Settings):
    """A series in an Arrow file. Parquet would be mistaken for transitions by other tools."""

    name: str
    file: StoredFile
    source_sha256: str
    made_up: bool
    start_s: Time
    step_s: Annotated[Count, Field(le=YEAR_S)]
    notes: tuple[str, ...]

    @classmethod
    def write(cls, series: Series, folder: Place, stem: str) -> Self:
        offsets = {} if series.offset_s is None else {_OFFSET: series.offset_s}
        table, sink = pa.table({**series.columns, **offsets}), pa.BufferOutputStream()
        options = pa.ipc.IpcWriteOptions(compression="zstd")
        with pa.ipc.new_file(sink, table.schema, options=options) as writer:
            writer.write(table)
        return cls(
            name=series.name,
            file=store(folder, f"{FOLDER}/{stem}.arrow", memoryview(sink.getvalue())),
            source_sha256=series.sha256,
            made_up=series.synthetic,
            start_s=series.start_s,
            step_s=series.step_s,
            notes=series.notes,
        )

    def read(self, folder: Place, needed: Sequence[str] = ("load_kw", "pv_kw")) -> Series:
        """Read and check the series, which must have the `needed` columns without gaps."""
        file, content = folder / self.file.path, self.file.read(folder)
        with parsing(file):
            columns = _columns(content)
            series = Series(
                name=self.name,
                origin=f"{self.name} (stored in {file})",
                start_s=self.start_s,
                step_s=self.step_s,
                offset_s=columns.pop(_OFFSET, None),
                columns=columns,
                synthetic=self.made_up,
                sha256=self.source_sha256,
                notes=self.notes,
            )
            _check(series, needed)
        return series


def _check(series: Series, needed: Sequence[str]) -> None:
    for name in dict.fromkeys([*needed, *series.columns]):
        check_array(repr(name), series[name], "f8", within=RANGE, gaps=name not in needed)
    known = {*needed, *LOG_COLUMNS, *FORECAST_COLUMNS}
    unknown = without_own_columns(series).columns.keys() - known
    require(not unknown, f"it has the unknown columns {sorted(unknown)}")
    span_s = len(series) * series.step_s
    is_short_enough = span_s <= (limits.YEARS + 1) * YEAR_S and series.end_s <= TIMES_S[1]
    require(span_s and is_short_enough, f"it spans {span_s / YEAR_S:.3g} years")
    if series.offset_s is not None:
        offsets = series.offset_s.astype(np.int64, casting="safe")
        check_array(_OFFSET, offsets, "i8", within=(-DAY_S, DAY_S))


def _columns(content: bytes) -> dict[str, Records]:
    """Read the file's one batch as a stream, which shows its size before it is decompressed."""
    require(content.startswith(_MAGIC), "it is not an Arrow file")
    messages = pa.ipc.MessageReader.open_stream(content[len(_MAGIC) :])
    schema, message = pa.ipc.read_schema(next(messages)), next(messages)
    is_plain = all(pa.types.is_primitive(field.type) for field in schema)
    require(is_plain and len(schema) <= limits.COLUMNS, "its columns are not a series'")
    require(message.type == "record batch" and not next(messages, None), "it is not one table")
    sizes = list(_unpacked_sizes(message))
    is_small = max(sizes, default=0) <= 8 * limits.ROWS and sum(sizes) <= 8 * limits.CELLS
    require(is_small, f"it would unpack to {sum(sizes):,} bytes")
    batch = pa.ipc.read_record_batch(message, schema)
    batch.validate(full=True)
    return {name: batch[name].to_numpy(zero_copy_only=False).copy() for name in schema.names}


def _unpacked_sizes(message: pa.Message) -> Iterator[int]:
    """The sizes of a batch's buffers, which pyarrow does not tell. See Arrow's Message.fbs."""
    header, body = message.metadata.to_pybytes(), memoryview(message.body)

    def number(code: str, at: int) -> int:
        return int(struct.unpack_from(f"<{code}", header, at)[0])

    def child(table: int, index: int) -> int:
        """Where a FlatBuffers table's field points, or 0 if it has no such field."""
        vtable, slot = table - number("i", table), 4 + 2 * index
        offset = number("H", vtable + slot) if slot < number("H", vtable) else 0
        return offset and table + offset + number("I", table + offset)

    batch = child(number("I", 0), 2)
    buffers, is_packed = child(batch, 2), child(batch, 3)
    require(buffers, "it has no buffers")
    for index in range(number("I", buffers)):
        start, size = struct.unpack_from("<qq", header, buffers + 4 + 16 * index)
        yield max(struct.unpack_from("<q", body, start)[0], size) if is_packed and size else size


def require_named(scenario: Scenario, signals: Mapping[str, StoredSeries]) -> None:
    are_named = signals.keys() == scenario.sources().keys()
    require(are_named, "the stored series are not those that the scenario names")


def write_signals(conditions: Conditions, folder: Place) -> dict[str, StoredSeries]:
    return {key: StoredSeries.write(one, folder, key) for key, one in conditions.series.items()}


def read_conditions(
    scenario: Scenario, signals: Mapping[str, StoredSeries], folder: Place
) -> Conditions:
    series = {key: stored.read(folder, ["value"]) for key, stored in signals.items()}
    for key, source in scenario.sources().items():
        is_long_enough = len(series[key]) * series[key].step_s >= DAY_S
        if (source.match == "days" or series[key].synthetic) and not is_long_enough:
            raise DamageError.of(folder / signals[key].file.path, "it has no whole day")
    return Conditions(scenario, series)
