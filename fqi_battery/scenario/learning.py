"""A scenario's tables for learning online. They change what is learned, never the physics."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fqi_battery.scenario.base import Count, NonNegative, Positive, PositiveShare, Settings, Share


class Shaping(Settings):
    """Kim and Shin's penalties. They enter the environment's reward, but never `profit`."""

    low_soc: Share = 0.4
    high_soc: Share = 0.8
    low_soc_per_hour: NonNegative = 0.0
    high_soc_per_hour: NonNegative = 0.0
    forecast_error_per_kwh: NonNegative = 0.0

    @model_validator(mode="after")
    def _has_a_band(self) -> Self:
        if self.low_soc >= self.high_soc:
            raise ValueError("low_soc must be below high_soc")
        return self

    @property
    def applies(self) -> bool:
        return any((self.low_soc_per_hour, self.high_soc_per_hour, self.forecast_error_per_kwh))


class Environment(Settings):
    """What an online learner sees, may do, and is rewarded with."""

    actions: Annotated[Count, Field(ge=2, le=201)] = 11
    time_features: bool = True
    stack: Annotated[Count, Field(le=96)] = 1
    turning_points: bool = False
    forecast_hours: Annotated[int, Field(strict=True, ge=0, le=36)] = 0
    wear: Literal["cycles", "linear"] = "cycles"


class Deep(Settings):
    """The deep learners' hyperparameters. Unset ones take each method's default."""

    steps: Count | None = None
    episode_hours: Positive | None = None
    gamma: PositiveShare | None = None
