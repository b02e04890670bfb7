"""A fleet's policy as its user sees it: one step at a time, and as a file."""

import hashlib
import numbers
from collections.abc import Sequence
from typing import Self

import numpy as np
import safetensors
import safetensors.numpy

from fqi_battery.compiled import Ints, Records
from fqi_battery.errors import InputError
from fqi_battery.fleet.agent import Agent
from fqi_battery.fleet.baselines import Greedy, Proportional
from fqi_battery.fleet.elm import ELM
from fqi_battery.fleet.protocol import Splitter
from fqi_battery.fleet.settings import MOST_UNITS, PolicyName
from fqi_battery.fleet.system import Fleet, State
from fqi_battery.fleet.tabular import Tabular
from fqi_battery.storage.index import DamageError
from fqi_battery.storage.place import Location, Place

KINDS: dict[PolicyName, type[Splitter]] = {
    "Proportional": Proportional,
    "Greedy": Greedy,
    "Tabular": Tabular,
    "ELM": ELM,
    "Agent": Agent,
}
FORMAT_VERSION = 1


class FleetPolicy:
    """It keeps each battery's level and turning points, and starts half full."""

    def __init__(self, name: PolicyName, fleet: Fleet, splitter: Splitter) -> None:
        self.name, self._fleet, self._splitter = name, fleet, splitter
        self.reset()

    @property
    def levels(self) -> Ints:
        """The energy in each battery, in units."""
        return self._state.level.copy()

    def reset(self, levels: Sequence[int] | None = None, seed: int = 0) -> None:
        """Start anew from these levels. Only Proportional draws on the seed."""
        start, capacity = None if levels is None else np.asarray(levels), self._fleet.capacity
        if start is not None and not (
            start.shape == capacity.shape
            and start.dtype.kind in "iu"
            and ((start >= 0) & (start <= capacity)).all()
        ):
            raise InputError(
                f"levels: give {len(capacity)} whole numbers, each from 0 to that battery's size."
            )
        self._state, self._rng = State.start(self._fleet, start), np.random.default_rng(seed)

    def step(self, request: int) -> Ints:
        """Each battery's action for this request, in units and positive for discharge.

        The actions are taken as carried out. They sum to the request, or as near as the fleet can.
        """
        if not isinstance(request, numbers.Real) or request % 1:
            raise InputError(f"request: {request!r} is not a whole number of units. Round it.")
        before, after = self.levels, np.empty((1, self._fleet.size), np.int32)
        requests = np.array([min(max(request, -MOST_UNITS), MOST_UNITS)], np.int64)
        self._splitter.play(self._state, requests, after, self._rng)
        return before - after[0]

    def save(self, file: Location) -> None:
        """The fleet and what was learned, but not the levels. A file of that name is replaced."""
        Place.at(file).write(self.to_bytes())

    def to_bytes(self) -> bytes:
        arrays = self._splitter.arrays() | {
            "format_version": np.array([FORMAT_VERSION]),
            "policy": np.frombuffer(self.name.encode(), np.uint8),
            "fleet": np.array(self._fleet[:3]),
        }
        return safetensors.numpy.save(arrays | {"sha256": _checksum(arrays)})

    @classmethod
    def load(cls, file: Location) -> Self:
        place = Place.at(file)
        try:
            arrays = safetensors.numpy.load(place.read())
            if (version := int(arrays["format_version"][0])) > FORMAT_VERSION:
                raise InputError(
                    f"{place}: format version {version} is newer than this release reads "
                    f"({FORMAT_VERSION}). Upgrade fqi-battery."
                )
            if not np.array_equal(arrays.pop("sha256"), _checksum(arrays)):
                raise DamageError.of(place, "its checksum differs")
            name = next(name for name in KINDS if name.encode() == arrays["policy"].tobytes())
            fleet = Fleet.of_columns(*arrays["fleet"])
            return cls(name, fleet, KINDS[name].from_arrays(fleet, arrays))
        except InputError:
            raise
        except (safetensors.SafetensorError, LookupError, StopIteration, TypeError, ValueError):
            raise DamageError.of(place, "or it is no fleet's policy") from None


def _checksum(arrays: dict[str, Records]) -> Records:
    digest = hashlib.sha256()
    for name in sorted(arrays):
        digest.update(f"{name}{arrays[name].dtype}{arrays[name].shape}".encode())
        digest.update(arrays[name].tobytes())
    return np.frombuffer(digest.digest(), np.uint8)
