"""Stable-Baselines3's algorithms, and their state as plain tensors."""

from collections.abc import Iterable, Iterator
from typing import Any

import gymnasium
import numpy as np
import safetensors.numpy
import safetensors.torch
import torch
from stable_baselines3 import DDPG, DQN, SAC
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm

from fqi_battery.envs.design import Design
from fqi_battery.envs.site_env import spaces_of
from fqi_battery.learning.deep.network import Network
from fqi_battery.learning.deep.settings import Hyperparameters
from fqi_battery.scenario.options import Method
from fqi_battery.storage.contents import check_array, require

FIRST_ENTROPY_COEFFICIENT = 0.05


class DoubleDQN(DQN):
    """Van Hasselt's target: the online network picks the next action, and the other values it."""

    def targets(self, rewards: torch.Tensor, next_observations: torch.Tensor) -> torch.Tensor:
        with torch.no_grad():
            picked = self.q_net(next_observations).argmax(dim=1, keepdim=True)
            return rewards + self.gamma * self.q_net_target(next_observations).gather(1, picked)

    def train(self, gradient_steps: int, batch_size: int = 100) -> None:
        """Our episodes are cut off and never end, so every target looks on."""
        assert self.replay_buffer is not None
        self._update_learning_rate(self.policy.optimizer)
        for _ in range(gradient_steps):
            sample = self.replay_buffer.sample(batch_size)
            values = self.q_net(sample.observations).gather(1, sample.actions.long())
            targets = self.targets(sample.rewards, sample.next_observations)
            self.policy.optimizer.zero_grad()
            torch.nn.functional.smooth_l1_loss(values, targets).backward()  # type: ignore[no-untyped-call]
            torch.nn.utils.clip_grad_norm_(self.q_net.parameters(), self.max_grad_norm)
            self.policy.optimizer.step()


class _Spaces(gymnasium.Env[Any, Any]):
    """All that an algorithm needs of an environment when it is handed its transitions."""

    def __init__(self, design: Design) -> None:
        self.observation_space, self.action_space = spaces_of(design)


def build_agent(
    method: Method, design: Design, settings: Hyperparameters, seed: int
) -> OffPolicyAlgorithm:
    kinds: dict[str, Any] = {"dqn": DQN, "ddqn": DoubleDQN, "ddpg": DDPG, "sac": SAC}
    own = {"ent_coef": f"auto_{FIRST_ENTROPY_COEFFICIENT}"} if method == "sac" else {}
    agent = kinds[method](
        "MlpPolicy",
        _Spaces(design),
        learning_rate=settings.learning_rate,
        buffer_size=1,
        gamma=settings.gamma,
        tau=settings.tau,
        policy_kwargs={"net_arch": list(settings.layers), "optimizer_kwargs": {"fused": True}},
        seed=seed,
        device="cpu",
        **own,
    )
    agent.set_logger(Logger(None, []))
    return agent


def networks(agent: Any) -> tuple[Network, Network | None]:
    """The actor and the critic, as `DeepPolicy` takes them."""
    if isinstance(agent, DQN):
        return _network(agent.q_net.q_net), None
    actor = agent.actor
    layers = [*actor.latent_pi, actor.mu] if isinstance(agent, SAC) else actor.mu
    return _network(layers), _network(agent.critic.q_networks[0])


def state_bytes(agent: OffPolicyAlgorithm) -> bytes:
    tensors = dict(_weights(agent))
    for name, optimizer in _optimizers(agent):
        for index, moments in optimizer.state_dict()["state"].items():
            tensors |= {f"{name}/{index}/{key}": value for key, value in moments.items()}
    return safetensors.torch.save({key: value.detach().clone() for key, value in tensors.items()})


def check_state(agent: OffPolicyAlgorithm, content: bytes) -> None:
    """torch's fused optimiser takes it on trust that moments have the shape of their weights."""
    tensors = safetensors.numpy.load(content)
    for key, weight in _weights(agent):
        check_array(key, tensors.pop(key), "f4", tuple(weight.shape))
    squares = (0, float(np.finfo("f4").max))
    for name, optimizer in _optimizers(agent):
        for index, weight in enumerate(optimizer.param_groups[0]["params"]):
            path, shape = f"{name}/{index}", tuple(weight.shape)
            if f"{path}/step" in tensors:
                check_array(path, tensors.pop(f"{path}/step"), "f4", (), squares)
                check_array(path, tensors.pop(f"{path}/exp_avg"), "f4", shape)
                check_array(path, tensors.pop(f"{path}/exp_avg_sq"), "f4", shape, squares)
    require(not tensors, "it has tensors that are not this agent's")


def restore_state(agent: OffPolicyAlgorithm, content: bytes) -> None:
    tensors = safetensors.torch.load(content)
    with torch.no_grad():
        for key, weight in _weights(agent):
            weight.copy_(tensors.pop(key))
    for name, optimizer in _optimizers(agent):
        state: dict[int, dict[str, torch.Tensor]] = {}
        for path, value in tensors.items():
            owner, index, key = path.split("/")
            if owner == name:
                state.setdefault(int(index), {})[key] = value.clone()
        optimizer.load_state_dict(optimizer.state_dict() | {"state": state})


def _network(modules: Iterable[torch.nn.Module]) -> Network:
    layers = (module for module in modules if isinstance(module, torch.nn.Linear))
    return Network.of([(one.weight.detach().numpy(), one.bias.detach().numpy()) for one in layers])


def _weights(agent: Any) -> Iterator[tuple[str, torch.Tensor]]:
    yield from agent.policy.state_dict().items()
    if isinstance(agent, SAC) and agent.log_ent_coef is not None:
        yield "log_ent_coef", agent.log_ent_coef


def _optimizers(agent: Any) -> Iterator[tuple[str, torch.optim.Optimizer]]:
    if isinstance(agent, DQN):
        yield "q", agent.policy.optimizer
        return
    yield "actor", agent.actor.optimizer
    yield "critic", agent.critic.optimizer
    if isinstance(agent, SAC) and agent.ent_coef_optimizer is not None:
        yield "entropy", agent.ent_coef_optimizer
