"""The sources' own set-ups, and what a deep learner gets without one.

docs/reference/deep-learners.md cites the sources. What one leaves open keeps its default.
"""

from typing import NamedTuple

from fqi_battery.scenario.learning import Deep, Environment
from fqi_battery.scenario.options import Preset
from fqi_battery.scenario.settings import Scenario


class SetUp(NamedTuple):
    environment: Environment
    deep: Deep


PRESETS = {
    "kwon-zhu": SetUp(
        Environment(actions=11, time_features=False, turning_points=True),
        Deep(
            steps=2000 * 8640,
            episode_hours=24,
            layers=(128, 32),
            learning_rate=0.001,
            batch_size=256,
            gamma=1.0,
            final_eps=0.001,
        ),
    ),
    "dispatch": SetUp(
        Environment(actions=3, time_features=True, stack=4),
        Deep(
            steps=1_000_000,
            learning_rate=0.0005,
            batch_size=256,
            gamma=0.975,
            tau=0.3,
            train_freq=128,
        ),
    ),
    "kim-shin": SetUp(
        Environment(actions=31, time_features=False, forecast_hours=1),
        Deep(steps=7000 * 288, episode_hours=24, learning_rate=0.001, batch_size=64, gamma=0.95),
    ),
}


def set_up(scenario: Scenario, preset: Preset) -> SetUp:
    """A preset replaces both tables, except for `wear`, whose two values Kwon and Zhu compare."""
    given = scenario.environment
    if preset != "default":
        environment, deep = PRESETS[preset]
        return SetUp(environment.model_copy(update={"wear": given.wear}), deep)
    defaults = {"relative_actions": scenario.regulation.signal is not None, "relative_prices": True}
    unset = {key: value for key, value in defaults.items() if getattr(given, key) is None}
    return SetUp(given.model_copy(update=unset), scenario.deep)
