"""Policies that `collect` logs. They choose among the discrete actions."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fqi_battery.compiled import Ints, inner_kernel
from fqi_battery.simulation.episode import Episode, advance, present
from fqi_battery.simulation.meter import ACTIONS, action_kw
from fqi_battery.simulation.step import net_load_kw


class Explorer(Protocol):
    @property
    def name(self) -> str: ...

    def explore(self, episode: Episode, rng: np.random.Generator) -> Ints:
        """Play the episode to its end, and return the action of each step."""


@dataclass(frozen=True)
class RandomActions:
    name: str = "random"

    def explore(self, episode: Episode, rng: np.random.Generator) -> Ints:
        actions = rng.integers(ACTIONS, size=len(episode.outcomes), dtype=np.int8)
        _replay(episode, actions)
        return actions


@inner_kernel
def take_action(episode: Episode, action: int) -> None:
    plant, now = episode.plant, present(episode)
    net_kw = net_load_kw(now.load_kw, now.pv_kw, plant)
    advance(episode, action_kw(action, net_kw, plant.pack, plant.grid))


@inner_kernel
def _replay(episode: Episode, actions: Ints) -> None:
    for step in range(len(actions)):
        take_action(episode, actions[step])
