"""A fleet's policy as its user sees it: one step at a time, and as a file."""

import hashlib
import numbers
from collections.abc import Sequence
from typing import Self

import numpy as np
import safetensors.numpy

from fqi_battery.fleet.agent import Agent, Weights
from fqi_battery.fleet.baselines import Greedy, Proportional
from fqi_battery.fleet.elm import ELM
from fqi_battery.fleet.settings import MOST_UNITS, PolicyName
from fqi_battery.fleet.splitter import Splitter
from fqi_battery.fleet.system import Fleet, State
from fqi_battery.fleet.tabular import Tabular
from fqi_battery.runtime.compiled import Ints, Records
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.files import check_version
from fqi_battery.storage.contents import check_array, parsing, require
from fqi_battery.storage.place import Location, Place

SPLITTERS: dict[PolicyName, type[Splitter]] = {
    "Proportional": Proportional,
    "Greedy": Greedy,
    "Tabular": Tabular,
    "ELM": ELM,
    "Agent": Agent,
}
FORMAT_VERSION = 1


class FleetPolicy:
    """A trained policy. It tracks each battery's level and turning points, from half full."""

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
        """Store the fleet and what was learned, but not the levels. Replaces an existing file."""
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
        content = place.read()
        with parsing(place):
            arrays = safetensors.numpy.load(content)
            version = int(arrays["format_version"][0])
        check_version(version, FORMAT_VERSION, place)
        with parsing(place):
            is_whole = np.array_equal(arrays.pop("sha256"), _checksum(arrays))
            require(is_whole, "its checksum differs")
            name = {kind.encode(): kind for kind in SPLITTERS}[arrays["policy"].tobytes()]
            _check(name, arrays)
            fleet = Fleet.of_columns(*arrays["fleet"])
            return cls(name, fleet, SPLITTERS[name].from_arrays(fleet, arrays))


def _check(name: PolicyName, arrays: dict[str, Records]) -> None:
    """Kernels index by these numbers. `from_arrays` refuses tables that do not fit the fleet."""
    fleet = arrays["fleet"]
    check_array("fleet", fleet, "i8", (3, max(fleet.size // 3, 1)), (1, MOST_UNITS))
    require(fleet[0].sum() <= MOST_UNITS, f"the capacities add up to over {MOST_UNITS:,}")
    if name == "Agent":
        check_array("weights", arrays["weights"], "f8", (len(Weights._fields),))
    elif name == "Tabular":
        check_array("reach", arrays["reach"], "i8", (1,), (0, MOST_UNITS))
        check_array("values", arrays["values"], "f4", gaps=True)
    elif name == "ELM":
        for key in ("hidden", "weights", "units"):
            check_array(key, arrays[key], "f8")
        require((arrays["units"] > 0).all(), "units holds a number that is not positive")


def _checksum(arrays: dict[str, Records]) -> Records:
    digest = hashlib.sha256()
    for name in sorted(arrays):
        digest.update(f"{name}{arrays[name].dtype}{arrays[name].shape}".encode())
        digest.update(arrays[name].tobytes())
    return np.frombuffer(digest.digest(), np.uint8)
