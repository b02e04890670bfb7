"""Q-learning on the features of an extreme learning machine: the paper's sections 4.3 to 4.5."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from fqi_battery.fleet import joint_actions
from fqi_battery.fleet.baselines import record
from fqi_battery.fleet.splitter import TooLargeError
from fqi_battery.fleet.system import Fleet, State, move_all, served, turning_point, typical_reward
from fqi_battery.runtime.compiled import Floats, Ints, Records, inner_kernel, kernel

HIDDEN, BATCH, STEPS_PER_UPDATE, REPLAY = 50, 128, 8, 160_000
EXPLORATION, EXPLORATION_DECAY = 0.6, 0.005
RATE, RATE_HALVED_AFTER = 0.02, 20_000
"""Our own schedule. The paper divides 1e-4 by a visit count, which a minibatch does not have."""
MOST_JOINT_ACTIONS, REPLAY_BYTES = 1000, 256_000_000


class Network(NamedTuple):
    hidden: Floats
    """The hidden layer's fixed random weights: a row for each input, then the bias."""
    weights: Floats
    units: Floats
    """The request and the reward that count as 1."""


@dataclass(frozen=True, eq=False)
class ELM:
    fleet: Fleet
    network: Network

    @classmethod
    def train(cls, fleet: Fleet, requests: Ints, steps: int, seed: int) -> Self:
        count, rng = _checked_count(fleet), np.random.default_rng(seed)
        network = Network(
            rng.uniform(-1, 1, (3 * fleet.size + 3, HIDDEN)),
            np.zeros(HIDDEN),
            np.array([max(np.abs(requests).max(), 1), typical_reward(fleet)]),
        )
        kept = min(REPLAY, steps + 1, REPLAY_BYTES // (4 * count * HIDDEN))
        features = np.zeros((kept, count, HIDDEN), np.float32)
        _learn(fleet, State.start(fleet), network, requests, steps, features, rng)
        return cls(fleet, network)

    @classmethod
    def from_arrays(cls, fleet: Fleet, arrays: Mapping[str, Records]) -> Self:
        _checked_count(fleet)
        hidden = arrays["hidden"].reshape(3 * fleet.size + 3, HIDDEN)
        weights, units = arrays["weights"].reshape(HIDDEN), arrays["units"].reshape(2)
        return cls(fleet, Network(hidden, weights, units))

    def arrays(self) -> dict[str, Records]:
        return self.network._asdict()

    def play(self, state: State, requests: Ints, levels: Ints, rng: np.random.Generator) -> None:
        features = np.zeros((joint_actions.count(self.fleet), HIDDEN), np.float32)
        _play(self.fleet, state, self.network, requests, levels, features)


def _checked_count(fleet: Fleet) -> int:
    count = joint_actions.count(fleet)
    if count > MOST_JOINT_ACTIONS:
        raise TooLargeError(
            f"ELM would list about 10^{math.log10(count):.0f} joint actions at each step, and "
            f"manages {MOST_JOINT_ACTIONS:,}. It is for two or three batteries."
        )
    return count


@inner_kernel
def _add(row: Floats, amount: float, sums: Floats) -> None:
    for unit in range(len(sums)):
        sums[unit] += amount * row[unit]


@inner_kernel
def _features(
    fleet: Fleet, state: State, network: Network, request: int, actions: Ints, features: Floats
) -> None:
    """Write the hidden layer's output into `features`: equations 15 and 16, with SiLU."""
    hidden = network.hidden
    for unit in range(len(features)):
        features[unit] = hidden[-1, unit]
    _add(hidden[-2], request / network.units[0], features)
    _add(hidden[-3], joint_actions.reward(fleet, state, actions) / network.units[1], features)
    for battery in range(len(actions)):
        capacity = fleet.capacity[battery]
        power = max(fleet.max_charge[battery], fleet.max_discharge[battery])
        _add(hidden[3 * battery], state.level[battery] / capacity, features)
        _add(hidden[3 * battery + 1], actions[battery] / power, features)
        _add(hidden[3 * battery + 2], turning_point(fleet, state, battery) / capacity, features)
    for unit in range(len(features)):
        features[unit] /= 1.0 + math.exp(-features[unit])


@inner_kernel
def _value(weights: Floats, features: Floats) -> float:
    value = 0.0
    for unit in range(len(weights)):
        value += weights[unit] * features[unit]
    return value


@inner_kernel
def _best(weights: Floats, features: Floats) -> tuple[int, float]:
    choice, best = 0, -math.inf
    for row in range(len(features)):
        value = _value(weights, features[row])
        if value > best:
            choice, best = row, value
    return choice, best


@inner_kernel
def _candidates(
    fleet: Fleet,
    state: State,
    network: Network,
    request: int,
    numbers: Ints,
    actions: Ints,
    features: Floats,
) -> int:
    """List the feasible joint actions and their features, and count them."""
    total = served(fleet, state, request)
    count = joint_actions.list_feasible(fleet, state, total, numbers, actions)
    for row in range(count):
        joint_actions.decode(fleet, state, numbers[row], total, actions)
        _features(fleet, state, network, request, actions, features[row])
    return count


@kernel
def _learn(
    fleet: Fleet,
    state: State,
    network: Network,
    requests: Ints,
    steps: int,
    features: Floats,
    rng: np.random.Generator,
) -> None:
    """Equation 18. The features never change, so the replay buffer holds them ready."""
    kept, weights, gradient = len(features), network.weights, np.zeros(HIDDEN)
    counts, taken, rewards = np.zeros(kept, np.int64), np.zeros(kept, np.int64), np.zeros(kept)
    numbers, actions = np.empty(features.shape[1], np.int64), np.zeros_like(state.level)
    for step in range(steps):
        slot, request = step % kept, requests[step % len(requests)]
        counts[slot] = _candidates(fleet, state, network, request, numbers, actions, features[slot])
        taken[slot] = _best(weights, features[slot, : counts[slot]])[0]
        if rng.random() < EXPLORATION / (1.0 + EXPLORATION_DECAY * step):
            taken[slot] = int(rng.random() * counts[slot])
        total = served(fleet, state, request)
        joint_actions.decode(fleet, state, numbers[taken[slot]], total, actions)
        rewards[slot] = joint_actions.reward(fleet, state, actions) / network.units[1]
        move_all(fleet, state, actions)
        if step and step % STEPS_PER_UPDATE == 0:
            gradient.fill(0.0)
            for _ in range(BATCH):
                then = (step - 1 - int(rng.random() * min(step, kept - 1))) % kept
                later, chosen = (then + 1) % kept, features[then, taken[then]]
                next_value = _best(weights, features[later, : counts[later]])[1]
                target = rewards[then] + joint_actions.DISCOUNT * next_value
                _add(chosen, target - _value(weights, chosen), gradient)
            _add(gradient, RATE / (1.0 + step / RATE_HALVED_AFTER) / BATCH, weights)


@kernel
def _play(
    fleet: Fleet, state: State, network: Network, requests: Ints, levels: Ints, features: Floats
) -> None:
    numbers, actions = np.empty(len(features), np.int64), np.zeros_like(state.level)
    for step, request in enumerate(requests):
        count = _candidates(fleet, state, network, request, numbers, actions, features)
        choice = _best(network.weights, features[:count])[0]
        joint_actions.decode(fleet, state, numbers[choice], served(fleet, state, request), actions)
        record(fleet, state, actions, levels[step])
