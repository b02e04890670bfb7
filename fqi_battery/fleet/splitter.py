"""The protocol of a fleet policy, which splits each request over the batteries."""

from collections.abc import Mapping
from typing import Protocol, Self

import numpy as np

from fqi_battery.fleet.system import Fleet, State
from fqi_battery.fleet.wear import Rollout
from fqi_battery.runtime.compiled import Ints, Records
from fqi_battery.runtime.errors import InputError


class TooLargeError(InputError):
    """A policy cannot serve a fleet of this size."""


class Splitter(Protocol):
    @classmethod
    def train(cls, fleet: Fleet, requests: Ints, steps: int, seed: int) -> Self: ...

    @classmethod
    def from_arrays(cls, fleet: Fleet, arrays: Mapping[str, Records]) -> Self: ...

    def arrays(self) -> dict[str, Records]:
        """All that was learned, in the form that `from_arrays` takes."""

    def play(self, state: State, requests: Ints, levels: Ints, rng: np.random.Generator) -> None:
        """Serve the requests in turn, and write the levels after each into its row."""


def play(fleet: Fleet, splitter: Splitter, requests: Ints, seed: int = 0) -> Rollout:
    """Serve all the requests, starting with every battery half full."""
    state, levels = State.start(fleet), np.empty((len(requests) + 1, fleet.size), np.int32)
    levels[0] = state.level
    splitter.play(state, requests, levels[1:], np.random.default_rng(seed))
    return Rollout(requests, levels)
