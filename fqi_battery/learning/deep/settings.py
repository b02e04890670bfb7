"""Each method's hyperparameters: the scenario's [deep] table over the method's defaults."""

from dataclasses import dataclass, replace

from fqi_battery.scenario.learning import Deep
from fqi_battery.scenario.options import Method
from fqi_battery.series.timeline import HOUR_S

EPISODE_HOURS, MOST_EPISODE_STEPS = 168, 720


@dataclass(frozen=True)
class Hyperparameters:
    """docs/reference/deep-learners.md gives each default and its source."""

    episode_hours: float
    steps: int = 1_000_000
    parallel_episodes: int = 32
    layers: tuple[int, ...] = (64, 64)
    learning_rate: float = 5e-4
    final_learning_rate: float | None = None
    batch_size: int = 256
    buffer_size: int = 500_000
    gamma: float = 0.975
    target_update_interval: int = 1000
    tau: float = 0.3
    train_freq: int = 128
    gradient_steps: int = 1
    learning_starts: int = 2500
    exploration_fraction: float = 0.2
    init_eps: float = 1.0
    final_eps: float = 0.01
    action_noise: float = 0.3
    credit_stored_energy: bool = True
    price_persistence: float = 0.0
    keep_best: bool = True


def hyperparameters(method: Method, given: Deep, steps: int | None, step_s: int) -> Hyperparameters:
    chosen = Hyperparameters(min(EPISODE_HOURS, MOST_EPISODE_STEPS * step_s / HOUR_S))
    if method != "dqn":
        # Kim and Shin give these three.
        chosen = replace(chosen, gamma=0.95, batch_size=64, learning_rate=1e-3)
    if is_continuous(method):
        chosen = replace(chosen, steps=500_000, train_freq=64, tau=0.02)
    chosen = replace(chosen, **given.model_dump(exclude_none=True))
    return replace(chosen, steps=steps or chosen.steps)


def is_continuous(method: Method) -> bool:
    return method in ("ddpg", "sac")
