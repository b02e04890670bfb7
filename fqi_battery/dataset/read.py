"""Reading a dataset. Every file is checked against its checksum as it is read."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fqi_battery.compiled import Floats, Ints, Records
from fqi_battery.dataset.manifest import LAYOUT, Manifest, Shard
from fqi_battery.dataset.storage import read_index
from fqi_battery.dataset.stored_series import read_conditions
from fqi_battery.series.conditions import Conditions
from fqi_battery.simulation.observation import (
    BATTERY_STATE,
    state_names,
    varying_prices,
    world_state,
)
from fqi_battery.simulation.plant import Plant, build_plant
from fqi_battery.simulation.site import Site, build_sites

_STATE_COLUMNS = ("timestamp", "load_kw", "pv_kw", "buy", "sell", *BATTERY_STATE)


class Transitions(NamedTuple):
    states: Floats
    actions: Ints
    rewards: Floats
    next_states: Floats
    terminated: Records
    truncated: Records


@dataclass(frozen=True, eq=False)
class Dataset:
    folder: Path
    manifest: Manifest

    @property
    def state_names(self) -> tuple[str, ...]:
        """What the columns of `transitions().states` are."""
        return state_names(varying_prices(self.manifest.scenario))

    def transitions(self, episodes: Iterable[int] | None = None) -> Transitions:
        """(s, a, r, s', terminated, truncated) of these episodes, by default all."""
        shards = self.manifest.shards
        chosen = shards if episodes is None else [shards[episode] for episode in episodes]
        parts = []
        for shard in chosen:
            states, rows = read_states(self, shard, ("action", "reward", "terminated", "truncated"))
            flags = rows["terminated"], rows["truncated"]
            parts.append((states[:-1], rows["action"], rows["reward"], states[1:], *flags))
        return Transitions(*map(np.concatenate, zip(*parts, strict=True)))

    @cached_property
    def conditions(self) -> Conditions:
        return read_conditions(self.manifest.scenario, self.manifest.signals, self.folder)

    @cached_property
    def sha256(self) -> str:
        """Of the manifest, which holds every other file's."""
        return hashlib.sha256((self.folder / LAYOUT.marker).read_bytes()).hexdigest()


def load_dataset(folder: str | Path) -> Dataset:
    return Dataset(Path(folder), read_index(Manifest, Path(folder), LAYOUT))


def verify(dataset: Dataset) -> None:
    """Raise for the first shard that is missing or altered, whether or not it would be sampled."""
    for shard in dataset.manifest.shards:
        shard.file.read(dataset.folder)


def read_rows(dataset: Dataset, shard: Shard, columns: Sequence[str]) -> Records:
    """Those of the columns that the shard has. `timestamp` comes as seconds."""
    file = pq.ParquetFile(pa.BufferReader(shard.file.read(dataset.folder)))
    names = [name for name in dict.fromkeys(columns) if name in file.schema.names]
    table = file.read(names, use_threads=False)
    arrays = [table[name].to_numpy() for name in names]
    arrays = [a.astype("M8[s]").astype(np.int64) if a.dtype.kind == "M" else a for a in arrays]
    dtype = [(name, array.dtype) for name, array in zip(names, arrays, strict=True)]
    return np.rec.fromarrays(arrays, dtype).view(np.ndarray)


def read_states(dataset: Dataset, shard: Shard, extra: Sequence[str]) -> tuple[Floats, Records]:
    """The state before each row and after the last, and the rows with `extra` columns."""
    rows = read_rows(dataset, shard, (*_STATE_COLUMNS, *extra))
    last = rows[-1:].copy()
    for name, value in shard.final:
        last["timestamp" if name == "local_s" else name] = value
    both = np.concatenate([rows, last])
    prices = varying_prices(dataset.manifest.scenario)
    world = world_state(both, both["timestamp"], plant_of(dataset, shard), prices)
    return np.column_stack([*(both[name] for name in BATTERY_STATE), world]), rows


def plant_of(dataset: Dataset, shard: Shard) -> Plant:
    return build_plant(dataset.manifest.scenario, shard.capacity_kwh, dataset.manifest.step_s)


def sites_of(dataset: Dataset) -> list[Site]:
    """The homes as they were recorded, without redrawn PV."""
    homes = [home.read(dataset.folder) for home in dataset.manifest.homes]
    return build_sites(homes, dataset.conditions, dataset.manifest.years)
