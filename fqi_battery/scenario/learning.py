"""A scenario's tables for learning online. They change what is learned, never the physics."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from fqi_battery.scenario import limits
from fqi_battery.scenario.base import Count, NonNegativeFactor, Number, Penalty, Settings, Share

Cycle = Literal["hour", "weekday", "week", "month"]
Hours = Annotated[Number, Field(gt=0, le=limits.YEARS * 8760)]
PositiveShare = Annotated[Number, Field(ge=limits.SMALLEST, le=1)]
_Width = Annotated[Count, Field(le=2048)]
_Batch = Annotated[Count, Field(le=limits.BATCH_SIZE)]
DeepSteps = Annotated[Count, Field(le=limits.DEEP_STEPS)]


class Shaping(Settings):
    """Kim and Shin's penalties. They enter the environment's reward, but never `profit`."""

    low_soc: Share = 0.4
    high_soc: Share = 0.8
    low_soc_per_hour: Penalty = 0.0
    high_soc_per_hour: Penalty = 0.0
    forecast_error_per_kwh: Penalty = 0.0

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
    relative_actions: bool | None = Field(default=None, exclude_if=lambda given: given is None)
    """Unset, it is off in the Gymnasium environment, and on for a deep learner with a signal."""
    time_features: bool | tuple[Cycle, ...] = True
    stack: Annotated[Count, Field(le=96)] = 1
    turning_points: bool = False
    forecast_hours: Annotated[int, Field(strict=True, ge=0, le=36)] = 0
    relative_prices: bool | None = Field(default=None, exclude_if=lambda given: given is None)
    """Unset, it is off in the Gymnasium environment, and on for a deep learner."""
    wear: Literal["cycles", "linear"] = "cycles"

    @field_validator("time_features", mode="wrap")
    @classmethod
    def _names_cycles(cls, given: Any, check: ValidatorFunctionWrapHandler) -> Any:
        try:
            return check(given)
        except ValidationError:
            names = ", ".join(f'"{cycle}"' for cycle in get_args(Cycle))
            raise ValueError(f"give true, false, or a list of some of {names}") from None

    @property
    def cycles(self) -> tuple[Cycle, ...]:
        """The calendar cycles that each get a sine and a cosine in the observation."""
        if isinstance(self.time_features, bool):
            return ("hour", "week", "month") if self.time_features else ()
        return tuple(dict.fromkeys(self.time_features))


class Deep(Settings):
    """The deep learners' hyperparameters. Unset ones take each method's default."""

    steps: DeepSteps | None = None
    episode_hours: Hours | None = None
    parallel_episodes: Annotated[Count, Field(le=1024)] | None = None
    layers: Annotated[tuple[_Width, ...], Field(min_length=1, max_length=8)] | None = None
    learning_rate: PositiveShare | None = None
    final_learning_rate: Share | None = None
    batch_size: _Batch | None = None
    buffer_size: Annotated[Count, Field(le=limits.BUFFER_SIZE)] | None = None
    gamma: PositiveShare | None = None
    target_update_interval: DeepSteps | None = None
    tau: PositiveShare | None = None
    train_freq: DeepSteps | None = None
    gradient_steps: _Batch | None = None
    learning_starts: Annotated[DeepSteps, Field(ge=0)] | None = None
    exploration_fraction: PositiveShare | None = None
    init_eps: Share | None = None
    final_eps: Share | None = None
    action_noise: NonNegativeFactor | None = None
    credit_stored_energy: bool | None = None
    price_persistence: Share | None = Field(default=None, exclude_if=lambda given: given is None)
    keep_best: bool | None = None
