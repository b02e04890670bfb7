"""The options of the three stages, checked alike from Python, the command line and a pipeline."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fqi_battery.scenario import limits
from fqi_battery.scenario.base import Count, Seed, Settings, Share, Years
from fqi_battery.scenario.learning import DeepSteps

Method = Literal["value", "classic", "dqn", "ddqn", "ddpg", "sac"]
DEEP_METHODS = ("dqn", "ddqn", "ddpg", "sac")
Preset = Literal["default", "thesis", "kwon-zhu", "dispatch", "kim-shin"]
EXPLORATION = 0.2
_Switch = Annotated[bool, Field(exclude_if=lambda is_on: not is_on)]
"""It is left out of a dump while it is off, so that the digests of stored runs still hold."""


class CollectOptions(Settings):
    episodes: Annotated[Count, Field(le=limits.EPISODES)] = 100
    years: Years = 8
    seed: Seed = 0
    jobs: Count | None = None
    policy: str = "random"
    exploration: Share = EXPLORATION
    mix: _Switch = False
    simulate_forecasts: _Switch = False


class TrainOptions(Settings):
    method: Method = "value"
    iterations: Annotated[Count, Field(le=limits.ITERATIONS)] = 200
    seed: Seed = 0
    rows: Annotated[Count, Field(ge=100, le=limits.ROWS)] | None = None
    preset: Preset = "default"
    steps: DeepSteps | None = None
    """The environment steps of a deep method. Those methods ignore `iterations` and `rows`."""
    across_laws: _Switch = False

    @model_validator(mode="after")
    def _preset_applies(self) -> Self:
        if self.preset == "thesis" and self.method != "classic":
            raise ValueError("this preset is for the method classic. Choose that, or leave it out")
        if self.preset not in ("default", "thesis") and self.method not in DEEP_METHODS:
            raise ValueError("this preset is for a deep method. Choose one, or leave it out")
        if self.across_laws and self.method != "value":
            raise ValueError("across_laws is for the method value. Choose that, or leave it out")
        return self


class ReportOptions(Settings):
    years: Years = 8
    trace: bool = False
