"""Policies that `collect` logs. They choose among the discrete actions."""

from dataclasses import dataclass

import numpy as np

from fqi_battery.runtime.compiled import Ints, inner_kernel
from fqi_battery.simulation.episode import FREE, Episode, Policy, advance, present
from fqi_battery.simulation.meter import ACTIONS, action_kw
from fqi_battery.simulation.step import followed_kw
from fqi_battery.sites.site import Site


@dataclass(frozen=True)
class Explorer:
    """Acts at random in a share of the steps, and otherwise takes the policy's nearest action."""

    name: str = "random"
    policy: Policy | None = None
    exploration: float = 1.0
    identity: str = ""
    """This tells two policies of one name apart."""

    def explore(self, site: Site, episode: Episode, rng: np.random.Generator) -> Ints:
        """Play the episode to its end, and return the action of each step."""
        actions = rng.integers(ACTIONS, size=len(episode.outcomes), dtype=np.int8)
        if self.policy is None:
            _replay(episode, actions)
        else:
            actions[rng.random(len(actions)) >= self.exploration] = FREE
            self.policy.play(site, episode._replace(actions=actions))
        return actions


@inner_kernel
def take_action(episode: Episode, action: int) -> None:
    plant, now = episode.plant, present(episode)
    net_kw = followed_kw(now.load_kw, now.pv_kw, plant)
    advance(episode, action_kw(action, net_kw, plant.pack, plant.grid))


@inner_kernel
def _replay(episode: Episode, actions: Ints) -> None:
    for step in range(len(actions)):
        take_action(episode, actions[step])
