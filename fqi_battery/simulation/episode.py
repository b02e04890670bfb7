"""One battery's life at one site, and the protocol of whatever controls it."""

from typing import NamedTuple, Protocol

import numpy as np

from fqi_battery.battery.ageing import degradation
from fqi_battery.compiled import Floats, Record, Records, inner_kernel, kernel
from fqi_battery.simulation.plant import Plant
from fqi_battery.simulation.site import Site
from fqi_battery.simulation.step import OUTCOME, STATE, step


class Episode(NamedTuple):
    """All that the step needs, in the form that kernels take."""

    plant: Plant
    inputs: Records
    battery: Records
    """One `STATE`."""
    stack: Floats
    outcomes: Records
    """An `OUTCOME` for each step, filled as the episode goes."""


class Policy(Protocol):
    def play(self, site: Site, episode: Episode) -> None:
        """Call `advance` once for each step, in order, with the power that the policy asks for.

        The loop is the policy's own, so that it can be compiled with the step.
        """


def start(site: Site) -> Episode:
    plant = site.plant
    battery = np.zeros(1, STATE)
    battery["soc"], battery["temp_c"] = plant.initial_soc, site.inputs["ambient_c"][0]
    battery["stress"] = plant.initial_stress
    battery["degradation"] = initial_degradation(plant)
    battery["points"] = 1
    # Every step could be a turning point, but pages that are never touched cost no memory.
    stack = np.zeros((2, site.steps + 1))
    stack[0, 0] = plant.initial_soc
    return Episode(plant, site.inputs, battery, stack, np.empty(site.steps, OUTCOME))


@kernel
def present(episode: Episode) -> Record:
    """The `INPUTS` of the step that is about to be taken."""
    return episode.inputs[episode.battery[0].steps % len(episode.inputs)]


@inner_kernel
def advance(episode: Episode, requested_kw: float) -> None:
    state = episode.battery[0]
    if state.steps >= len(episode.outcomes):
        raise IndexError("the episode is over")
    outcome = episode.outcomes[state.steps]
    step(episode.plant, state, episode.stack, present(episode), requested_kw, outcome)


def simulate(site: Site, policy: Policy) -> Records:
    """An `OUTCOME` for each step that the policy took."""
    episode = start(site)
    policy.play(site, episode)
    return episode.outcomes[: episode.battery["steps"][0]]


def before_each_step(site: Site, outcomes: Records, field: str) -> Floats:
    """A field of the battery's state at the start of each step."""
    return np.concatenate([start(site).battery[field], outcomes[field][:-1]])


def initial_degradation(plant: Plant) -> float:
    return degradation(plant.initial_stress, plant.cell)
