"""Learning online: play some episodes side by side, and update the agent from its replay buffer."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import safetensors.numpy
import torch
from stable_baselines3 import DQN, SAC
from stable_baselines3.common.buffers import ReplayBuffer
from stable_baselines3.common.utils import polyak_update

from fqi_battery.envs.batch import Batch, Task
from fqi_battery.learning.deep.agents import (
    build_agent,
    check_state,
    networks,
    restore_state,
    state_bytes,
)
from fqi_battery.learning.deep.policy import DeepPolicy, check_networks
from fqi_battery.learning.deep.rewards import Rewards, random_actions
from fqi_battery.learning.deep.settings import Hyperparameters
from fqi_battery.learning.log import Trial
from fqi_battery.runtime.compiled import Floats
from fqi_battery.scenario.options import Method
from fqi_battery.storage.contents import Check, check_array

MOST_ITERATIONS, STEPS_PER_ITERATION = 40, 2000
TRIAL_EPISODES, MOST_TRIAL_SITES = 96, 8


@dataclass(frozen=True)
class Snapshot:
    policy: DeepPolicy
    learner: "DeepLearner"

    def files(self) -> list[bytes]:
        return [*self.policy.files(), *self.learner.state_files()]


class DeepLearner:
    """Steps are counted over all episodes, and taken in whole rounds of one step in each."""

    def __init__(self, method: Method, task: Task, settings: Hyperparameters, seed: int) -> None:
        self._task, self._settings, self._seed = task, settings, seed
        self._rewards = Rewards.of(task, settings.credit_stored_energy, settings.price_persistence)
        self.agent = agent = build_agent(method, task.design, settings, seed)
        self._width = width = settings.parallel_episodes
        self._rounds = -(-settings.steps // width)
        self.steps = self._rounds * width
        wanted = max(self.steps // STEPS_PER_ITERATION, 1)
        self.iterations = min(wanted, MOST_ITERATIONS, self._rounds)
        agent.replay_buffer = self._buffer = ReplayBuffer(
            min(settings.buffer_size, self.steps),
            agent.observation_space,
            agent.action_space,
            device="cpu",
            n_envs=width,
            handle_timeout_termination=False,
        )
        self._actions = np.zeros((self._rounds, width), np.float32)
        self._round = self._iteration = 0
        self._episodes = np.random.default_rng([seed, 0])
        self._batch = self._new_batch(None)
        self.kept, self._kept_reward = self.policy(), -np.inf

    def iterate(self) -> tuple[Snapshot, Trial]:
        self._iteration = min(self._iteration + 1, self.iterations)
        # Each iteration draws from its own seeds, so that a checkpoint needs no random state.
        rng = np.random.default_rng([self._seed, self._iteration])
        torch.manual_seed(int(rng.integers(2**31)))
        np.random.seed(rng.integers(2**31))  # noqa: NPY002 - the replay buffer draws from this
        while self._round < self._rounds * self._iteration // self.iterations:
            self._play(self._explore(rng))
            self._learn()
        policy = self.policy()
        trial = self._try(policy)
        if trial.mean_reward >= self._kept_reward or not self._settings.keep_best:
            self.kept, self._kept_reward = policy, trial.mean_reward
        return Snapshot(self.kept, self), trial

    def policy(self) -> DeepPolicy:
        """As the agent is now."""
        task, unit = self._task, self._rewards.money_per_kwh
        return DeepPolicy(task.design, *networks(self.agent), unit, task.forecaster)

    def state_files(self) -> list[bytes]:
        """The replay buffer is not among them: playing the same actions again refills it."""
        history = {
            "actions": self._actions[: self._round],
            "iteration": np.array([self._iteration]),
            "kept_reward": np.array([self._kept_reward]),
        }
        return [state_bytes(self.agent), safetensors.numpy.save(history)]

    def checks(self) -> list[Check]:
        """One for each of the files that `resume` takes."""
        kept = partial(check_networks, design=self._task.design)
        return [kept, partial(check_state, self.agent), self._check_history]

    def _check_history(self, content: bytes) -> None:
        history, design = safetensors.numpy.load(content), self._task.design
        check_array("iteration", history["iteration"], "i8", (1,), (1, self.iterations))
        check_array("kept_reward", history["kept_reward"], "f8", (1,))
        rounds = self._rounds * history["iteration"].item() // self.iterations
        allowed = (-1, 1) if design.continuous else (0, design.environment.actions - 1)
        check_array("actions", history["actions"], "f4", (rounds, self._width), allowed)

    def resume(self, files: Sequence[bytes]) -> Snapshot:
        kept, state, played = files
        self.kept = DeepPolicy.from_files([kept], self._task.design, self._task.forecaster)
        restore_state(self.agent, state)
        history = safetensors.numpy.load(played)
        self._iteration, self._kept_reward = history["iteration"].item(), history["kept_reward"][0]
        for actions in history["actions"]:
            self._play(actions)
        return Snapshot(self.kept, self)

    def _new_batch(self, stress_per_soc: float | None) -> Batch:
        index = int(self._episodes.integers(len(self._task.sites)))
        return Batch(self._task, index, self._width, self._episodes, stress_per_soc)

    def _explore(self, rng: np.random.Generator) -> Floats:
        agent, settings, taken = self.agent, self._settings, self._round * self._width
        at_random = random_actions(self._task.design, self._width, rng)
        if taken < settings.learning_starts:
            return at_random
        seen = torch.from_numpy(self._batch.batteries.observations)
        with torch.no_grad():
            chosen = agent.policy._predict(seen, deterministic=False).numpy().ravel()
        if isinstance(agent, SAC):
            return chosen
        if not isinstance(agent, DQN):
            chosen = np.clip(chosen + rng.normal(0, settings.action_noise, self._width), -1, 1)
        faded = min(taken / (settings.exploration_fraction * self.steps), 1)
        epsilon = settings.init_eps + faded * (settings.final_eps - settings.init_eps)
        return np.where(rng.random(self._width) < epsilon, at_random, chosen)

    def _play(self, actions: Floats) -> None:
        batch = self._batch
        self._actions[self._round] = actions
        actions, before = self._actions[self._round], batch.batteries.observations.copy()
        batch.step(actions)
        # An episode is cut off and does not end, so no transition is marked as done.
        after, done = batch.batteries.observations, np.zeros(self._width)
        self._buffer.add(before, after, actions, self._rewards.scaled(batch), done, [])
        self._round += 1
        if batch.is_over:
            self._batch = self._new_batch(batch.next_stress_per_soc())

    def _updates_after(self, rounds: int) -> int:
        settings = self._settings
        learning = max(rounds * self._width - settings.learning_starts, 0)
        return learning // settings.train_freq * settings.gradient_steps

    def _learn(self) -> None:
        agent, settings, taken = self.agent, self._settings, self._round * self._width
        done = self._updates_after(self._round - 1)
        if due := self._updates_after(self._round) - done:
            first, last = settings.learning_rate, settings.final_learning_rate
            rate = first if last is None else first + (last - first) * taken / self.steps
            agent.lr_schedule = lambda _: rate
            agent.train(gradient_steps=due, batch_size=settings.batch_size)
        if isinstance(agent, DQN) and taken % settings.target_update_interval < self._width:
            polyak_update(agent.q_net.parameters(), agent.q_net_target.parameters(), settings.tau)

    def _try(self, policy: DeepPolicy) -> Trial:
        task, rng = self._task, np.random.default_rng(0)
        indexes = range(0, len(task.sites), -(-len(task.sites) // MOST_TRIAL_SITES))
        returns, rewards = [], []
        for index in indexes:
            count, stress_per_soc = (
                TRIAL_EPISODES // len(indexes),
                self._batch.charge.stress_per_soc,
            )
            batch, total = Batch(task, index, count, rng, stress_per_soc), 0.0
            results = batch.batteries.results
            while not batch.is_over:
                batch.step(policy.act(batch.batteries.observations))
                misjudged = results["exact_wear_cost"] - results["wear_cost"]
                total += (self._rewards.gains(batch) + misjudged).sum() / count
                rewards.append(self._rewards.scaled(batch).sum() / count)
            returns.append(total)
        taken, updates = self._round * self._width, self._updates_after(self._round)
        return Trial(taken, updates, float(np.mean(returns)), float(np.mean(rewards)))
