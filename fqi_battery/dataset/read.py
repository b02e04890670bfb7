"""Reading a dataset. Whatever is read is checked against a checksum."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from joblib import delayed

from fqi_battery.dataset import checks, schema
from fqi_battery.dataset.coverage import Coverage, measure
from fqi_battery.dataset.manifest import LAYOUT, Manifest, Shard
from fqi_battery.dataset.shards import read_columns
from fqi_battery.dataset.stored_series import read_conditions
from fqi_battery.runtime.compiled import Floats, Ints, Records
from fqi_battery.runtime.parallel import in_order
from fqi_battery.runtime.progress import Progress, silent
from fqi_battery.simulation.observation import (
    BATTERY_STATE,
    state_names,
    varying_prices,
    world_state,
)
from fqi_battery.sites.conditions import Conditions
from fqi_battery.sites.logs import without_recording
from fqi_battery.sites.plant import Plant, build_plant
from fqi_battery.sites.site import Site, build_sites
from fqi_battery.storage.index import DamageError, find, parse_index
from fqi_battery.storage.place import Location, Place

_STATE_COLUMNS = ("timestamp", "load_kw", "pv_kw", "buy", "sell", "fr_signal", *BATTERY_STATE)


class Transitions(NamedTuple):
    states: Floats
    actions: Ints
    rewards: Floats
    next_states: Floats
    terminated: Records
    truncated: Records


@dataclass(frozen=True, eq=False)
class Dataset:
    place: Place
    manifest: Manifest
    sha256: str
    """The checksum of the manifest, which holds the checksum of every other file."""

    @property
    def folder(self) -> Location:
        """A path, or a URL as text."""
        return self.place.location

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
        return read_conditions(self.manifest.scenario, self.manifest.signals, self.place)

    def verify(self, progress: Progress = silent) -> None:
        """Read every file, and raise an error that names each one that is missing or altered."""
        checks.verify(self.place, self.manifest, progress)

    def coverage(self) -> Coverage:
        return measure(self.place, self.manifest)


def load_dataset(folder: Location) -> Dataset:
    """Open the dataset in a folder or at a URL. Only its manifest is read."""
    return open_dataset(Place.at(folder))


def open_dataset(folder: Place) -> Dataset:
    found = find(folder, LAYOUT)
    return Dataset(found.folder, parse_index(Manifest, found, LAYOUT), found.sha256)


def read_rows(dataset: Dataset, shard: Shard, columns: Sequence[str]) -> Records:
    """Read those of `columns` that the shard has. `timestamp` is given in seconds."""
    table = read_columns(dataset.place, shard, columns)
    names = table.column_names
    if dataset.manifest.scenario.regulation.signal:
        for name in set(schema.REGULATION_COLUMNS).intersection(columns).difference(names):
            raise DamageError.of(dataset.place / shard.file.path, f"it has no column {name}")
    arrays = [table[name].to_numpy() for name in names]
    arrays = [a.astype("M8[s]").astype(np.int64) if a.dtype.kind == "M" else a for a in arrays]
    dtype = [(name, array.dtype) for name, array in zip(names, arrays, strict=True)]
    return np.rec.fromarrays(arrays, dtype).view(np.ndarray)


def read_states(dataset: Dataset, shard: Shard, extra: Sequence[str]) -> tuple[Floats, Records]:
    """The state before each row and after the last, and the rows with `extra` columns."""
    rows = read_rows(dataset, shard, (*_STATE_COLUMNS, *extra))
    last = rows[-1:].copy()
    for name in set(_STATE_COLUMNS) & set(rows.dtype.names or ()):
        last[name] = getattr(shard.final, "local_s" if name == "timestamp" else name)
    both = np.concatenate([rows, last])
    prices = varying_prices(dataset.manifest.scenario)
    world = world_state(both, both["timestamp"], plant_of(dataset, shard), prices)
    return np.column_stack([*(both[name] for name in BATTERY_STATE), world]), rows


def plant_of(dataset: Dataset, shard: Shard) -> Plant:
    return build_plant(dataset.manifest.scenario, shard.capacity_kwh, dataset.manifest.step_s)


def sites_of(dataset: Dataset, years: float | None = None) -> list[Site]:
    """The homes as they were recorded, without redrawn PV."""
    manifest = dataset.manifest
    stored = list(in_order(delayed(home.read)(dataset.place) for home in manifest.homes))
    # Homes take turns, so the first episodes are one for each. Mixed episodes have other
    # batteries, and the scenario then sizes the homes' own as it did for `collect`.
    firsts = () if manifest.variety.mix else manifest.shards[: len(stored)]
    capacities = [shard.capacity_kwh for shard in firsts]
    homes = [without_recording(home) for home in stored]
    return build_sites(homes, dataset.conditions, years or manifest.years, capacities)
