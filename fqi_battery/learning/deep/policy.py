"""A trained network as a policy. It sees what the environment showed it, and needs no torch."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import safetensors.numpy

from fqi_battery.envs.design import Design
from fqi_battery.envs.interface import observe, requested_kw
from fqi_battery.envs.view import View, view_of
from fqi_battery.forecasting.protocol import Forecaster
from fqi_battery.learning.deep.network import Network, forward
from fqi_battery.runtime.compiled import Floats, Ints, Records, inner_kernel
from fqi_battery.simulation.episode import Episode, advance, present, start
from fqi_battery.sites.site import Site
from fqi_battery.storage.contents import check_array, require

MOST_LAYERS, MOST_WIDTH = 9, 2048
"""What a scenario's `deep.layers` allows, and the output layer."""


@dataclass(frozen=True, eq=False)
class DeepPolicy:
    design: Design
    actor: Network
    """Gives a Q-value for each discrete action, or the continuous action before its tanh."""
    critic: Network | None
    """For continuous actions: the Q-value of an observation followed by an action."""
    money_per_kwh: float
    """What a Q-value of 1 stands for, per kWh of capacity."""
    forecaster: Forecaster
    value_label: ClassVar[str] = "Q-value, relative to resting ({currency})"

    @classmethod
    def from_files(cls, files: Sequence[bytes], design: Design, forecaster: Forecaster) -> Self:
        (content,) = files
        tensors = safetensors.numpy.load(content)
        critic = Network.from_tensors(tensors, "critic") if design.continuous else None
        actor = Network.from_tensors(tensors, "actor")
        return cls(design, actor, critic, tensors["money_per_kwh"].item(), forecaster)

    def files(self) -> list[bytes]:
        tensors = self.actor.tensors("actor") | {"money_per_kwh": np.array([self.money_per_kwh])}
        if self.critic:
            tensors |= self.critic.tensors("critic")
        return [safetensors.numpy.save(tensors)]

    def act(self, observations: Floats) -> Floats:
        """An action of the environment for each row."""
        actions, actor = np.empty(len(observations)), self.actor
        if observations.shape[1:] != (actor.sizes[0],):
            raise ValueError(f"observations must be rows of {actor.sizes[0]} numbers")
        _act_on_all(*actor, self.design.continuous, actor.workspace(), observations, actions)
        return actions

    def play(self, site: Site, episode: Episode) -> None:
        self._run(site, episode, np.empty(0))

    def values(self, site: Site, outcomes: Records) -> Floats:
        """Of each step's action. The run is played again, as outcomes lack the turning points."""
        values = np.empty(site.steps)
        self._run(site, start(site), values)
        return values[: len(outcomes)] * self.money_per_kwh * site.plant.pack.rated_kwh

    def request_kw(self, site: Site, episode: Episode) -> float:
        """Before the last step of the site's run. Rows after that may hold the coming prices."""
        view, position = view_of(site, self.design, self.forecaster), site.steps - 1
        seen = np.empty((1, self.actor.sizes[0]), np.float32)
        _observe_at_rest(view, position, episode, seen[0])
        now = site.inputs[position % len(site.inputs)]
        return requested_kw(self.act(seen)[0], view, now, site.plant)

    def _run(self, site: Site, episode: Episode, values: Floats) -> None:
        view, critic = view_of(site, self.design, self.forecaster), self.critic or self.actor
        _play(episode, view, self.actor, self.actor.workspace(), critic, critic.workspace(), values)


@inner_kernel
def _act(actor: Network, continuous: bool, workspace: Floats) -> float:
    forward(actor, workspace)
    outputs = workspace[-1, : actor.sizes[-1]]
    if continuous:
        return math.tanh(float(outputs[0]))
    best = 0
    for action in range(1, len(outputs)):
        if outputs[action] > outputs[best]:
            best = action
    return float(best)


@inner_kernel
def _act_on_all(
    weights: Floats,
    biases: Floats,
    sizes: Ints,
    continuous: bool,
    workspace: Floats,
    observations: Floats,
    actions: Floats,
) -> None:
    """It takes the network's arrays one by one, as Numba is slow to accept a named tuple."""
    for row in range(len(observations)):
        for index in range(sizes[0]):
            workspace[0, index] = observations[row, index]
        actions[row] = _act(Network(weights, biases, sizes), continuous, workspace)


@inner_kernel
def _observe_at_rest(view: View, position: int, episode: Episode, out: Floats) -> None:
    state = episode.battery[0]
    observe(view, position, state, episode.stack[0], episode.outcomes[:0], state.soc, out)


@inner_kernel
def _play(
    episode: Episode,
    view: View,
    actor: Network,
    acting: Floats,
    critic: Network,
    judging: Floats,
    values: Floats,
) -> None:
    """`acting` and `judging` are the networks' workspaces. `values` is filled unless empty."""
    state, seen = episode.battery[0], actor.sizes[0]
    first_soc = state.soc
    for step in range(len(episode.outcomes)):
        observe(view, step, state, episode.stack[0], episode.outcomes[:step], first_soc, acting[0])
        action = _act(actor, view.actions == 0, acting)
        if len(values) and view.actions:
            values[step] = acting[-1, int(action)]
        elif len(values):
            for index in range(seen):
                judging[0, index] = acting[0, index]
            judging[0, seen] = action
            forward(critic, judging)
            values[step] = judging[-1, 0]
        advance(episode, requested_kw(action, view, present(episode), episode.plant))


def check_networks(content: bytes, design: Design) -> None:
    tensors, seen = safetensors.numpy.load(content), len(design.names)
    check_array("money_per_kwh", tensors.pop("money_per_kwh"), "f8", (1,))
    ends = {"actor": (seen, design.environment.actions)}
    if design.continuous:
        ends = {"actor": (seen, 1), "critic": (seen + 1, 1)}
    for network, (inputs, outputs) in ends.items():
        width, layers = inputs, sum(key.startswith(f"{network}.") for key in tensors) // 2
        require(0 < layers <= MOST_LAYERS, f"the {network} has {layers} layers")
        sizes = (
            tensors[f"{network}.0.weight"].shape[1:],
            tensors[f"{network}.{layers - 1}.bias"].shape,
        )
        require(sizes == ((inputs,), (outputs,)), "it is for other observations or actions")
        for index in range(layers):
            weight, bias = f"{network}.{index}.weight", f"{network}.{index}.bias"
            before, width = width, tensors[bias].size
            require(0 < width <= MOST_WIDTH, f"{bias} has {width} units")
            check_array(weight, tensors.pop(weight), "f4", (width, before))
            check_array(bias, tensors.pop(bias), "f4", (width,))
    require(not tensors, "it has tensors that belong to no layer")
