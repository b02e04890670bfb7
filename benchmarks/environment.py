"""Speed of the environment from Python: python benchmarks/environment.py"""

from functools import partial
from pathlib import Path

import gymnasium
import numpy as np
from measuring import best_seconds, header, row

from fqi_battery.envs import ENV_ID

STEPS = 100_000
PIPELINES = Path(__file__).parents[1] / "pipelines"
CASES = {
    "A synthetic home": {},
    "Continuous actions, episodes of a week": {"continuous": True, "episode_hours": 168},
    "4 frames, turning points, 24 hours of forecasts": {
        "stack": 4,
        "turning_points": True,
        "forecast_hours": 24,
    },
    "Regulation at 10 s": {"scenario": PIPELINES / "regulation.toml"},
}


def play(env: gymnasium.Env, actions: list[np.ndarray]) -> None:
    env.reset(seed=0)
    for action in actions:
        _, _, terminated, truncated, _ = env.step(action)
        if terminated or truncated:
            env.reset()


def steps_per_second(env: gymnasium.Env) -> float:
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(STEPS // 100)] * 100
    return STEPS / best_seconds(partial(play, env, actions))


if __name__ == "__main__":
    header()
    for name, options in CASES.items():
        rate = steps_per_second(gymnasium.make(ENV_ID, **options))
        cart = steps_per_second(gymnasium.make("CartPole-v1"))
        row(name, f"{rate:,.0f} steps/s", f"CartPole-v1: {cart:,.0f} steps/s", rate / cart)
