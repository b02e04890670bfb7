"""Series inside a dataset or model, so that it needs no file of the machine that made it."""

from collections.abc import Mapping
from typing import Self

import pyarrow as pa

from fqi_battery.scenario.base import Count, Settings
from fqi_battery.scenario.settings import Scenario
from fqi_battery.series.conditions import Conditions
from fqi_battery.series.timeline import Series
from fqi_battery.storage.index import StoredFile, store
from fqi_battery.storage.place import Place

FOLDER = "inputs"
_OFFSET = "utc_offset_s"


class StoredSeries(Settings):
    """An Arrow file: unlike Parquet, a search for the transitions' files does not find it."""

    name: str
    file: StoredFile
    source_sha256: str
    made_up: bool
    start_s: int
    step_s: Count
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
            made_up=series.made_up,
            start_s=series.start_s,
            step_s=series.step_s,
            notes=series.notes,
        )

    def read(self, folder: Place) -> Series:
        table = pa.ipc.open_file(self.file.read(folder)).read_all()
        columns = {name: table[name].to_numpy().copy() for name in table.column_names}
        return Series(
            name=self.name,
            origin=f"{self.name} (stored in {folder})",
            start_s=self.start_s,
            step_s=self.step_s,
            offset_s=columns.pop(_OFFSET, None),
            columns=columns,
            made_up=self.made_up,
            sha256=self.source_sha256,
            notes=self.notes,
        )


def write_signals(conditions: Conditions, folder: Place) -> dict[str, StoredSeries]:
    return {key: StoredSeries.write(one, folder, key) for key, one in conditions.series.items()}


def read_conditions(
    scenario: Scenario, signals: Mapping[str, StoredSeries], folder: Place
) -> Conditions:
    return Conditions(scenario, {key: stored.read(folder) for key, stored in signals.items()})
