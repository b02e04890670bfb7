"""One battery's life at one site, and the protocol of whatever controls it."""

from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from fqi_battery.battery.ageing import MEASURED, Chemistry, degradation, measured
from fqi_battery.runtime.compiled import Floats, Ints, Record, Records, inner_kernel, kernel
from fqi_battery.simulation import bill
from fqi_battery.simulation.meter import action_kw, nearest_action
from fqi_battery.simulation.step import OUTCOME, STATE, followed_kw, step
from fqi_battery.sites.plant import Plant
from fqi_battery.sites.site import Site

FREE = -1


class Episode(NamedTuple):
    """All that the step needs, in the form that kernels take."""

    plant: Plant
    inputs: Records
    battery: Records
    """One `STATE`."""
    stack: Floats
    outcomes: Records
    """An `OUTCOME` for each step, filled as the episode goes."""
    actions: Ints
    """If this is not empty, each step takes the discrete action that it finds here, whatever the
    policy asks for. `FREE` is replaced by the action nearest to the request."""


class Policy(Protocol):
    def play(self, site: Site, episode: Episode) -> None:
        """Call `advance` once for each step, in order, with the power that the policy asks for.

        The loop is the policy's own, so that it can be compiled with the step.
        """


@runtime_checkable
class Reacting(Protocol):
    def request_kw(self, site: Site, episode: Episode) -> float:
        """Return the power for the site's last step, given the episode's battery at that step.

        No earlier step was played, so the policy must take the battery to have rested.
        """


def new_battery(cell: Chemistry, stress: float, soc: float, steps: int) -> tuple[Records, Floats]:
    """Return one `STATE`, and a stack with room for so many steps."""
    battery = np.zeros(1, STATE)
    battery["soc"], battery["points"] = soc, 1
    battery["stress"], battery["degradation"] = stress, degradation(stress, cell)
    if cell.law == MEASURED:
        battery["fade"] = measured.aged(stress, cell.typical)
    # Every step could be a turning point, but pages that are never touched cost no memory.
    stack = np.zeros((2, steps + 1))
    stack[0, 0] = soc
    return battery, stack


def start(site: Site) -> Episode:
    plant = site.plant
    battery, stack = new_battery(plant.cell, plant.initial_stress, plant.initial_soc, site.steps)
    battery["temp_c"] = site.inputs["ambient_c"][0]
    outcomes = np.empty(site.steps, OUTCOME)
    return Episode(plant, site.inputs, battery, stack, outcomes, np.empty(0, np.int8))


@kernel
def present(episode: Episode) -> Record:
    """Return the `INPUTS` of the step that is about to be taken."""
    return episode.inputs[episode.battery[0].steps % len(episode.inputs)]


@inner_kernel
def advance(episode: Episode, requested_kw: float) -> None:
    state = episode.battery[0]
    if state.steps >= len(episode.outcomes):
        raise IndexError("the episode is over")
    plant, now, actions = episode.plant, present(episode), episode.actions
    if len(actions):
        net_kw = followed_kw(now.load_kw, now.pv_kw, plant)
        if actions[state.steps] == FREE:
            actions[state.steps] = nearest_action(requested_kw, net_kw, plant.pack, plant.grid)
        requested_kw = action_kw(actions[state.steps], net_kw, plant.pack, plant.grid)
    step(plant, state, episode.stack, now, requested_kw, episode.outcomes[state.steps])


def simulate(site: Site, policy: Policy) -> Records:
    """Play a whole run, and return an `OUTCOME` for each step taken, with its whole bill."""
    episode = start(site)
    policy.play(site, episode)
    return bill.complete(site, episode.outcomes[: episode.battery["steps"][0]])


def before_each_step(site: Site, outcomes: Records, field: str) -> Floats:
    """Return a field of the battery's state at the start of each step."""
    return np.concatenate([start(site).battery[field], outcomes[field][:-1]])


def initial_degradation(plant: Plant) -> float:
    return degradation(plant.initial_stress, plant.cell)
