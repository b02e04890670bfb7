"""A fleet file. Energy is in whole units, and so is power: units per step."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from fqi_battery.scenario.base import Count, RelativePath, Seed, Settings

PolicyName = Literal["Proportional", "Greedy", "Tabular", "ELM", "Agent"]
MOST_UNITS = 20_000_000
"""The limit on the fleet's total capacity, as each unit has an entry in a few tables."""
_Units = Annotated[Count, Field(le=MOST_UNITS)]


class FleetBattery(Settings):
    capacity: _Units
    max_charge: _Units
    max_discharge: _Units


class FleetSettings(Settings):
    """See docs/how-to/fleet.md for each key."""

    format_version: Literal[1] = 1
    battery: tuple[FleetBattery, ...] = Field((), validate_default=True)
    signal_scale: Annotated[float, Field(strict=True, ge=1, le=MOST_UNITS)] = 10
    signals: tuple[RelativePath, ...] = ()
    made_up: Literal["regd", "markov"] = "regd"
    step_seconds: Annotated[Count, Field(le=3600)] = 10
    policies: Annotated[tuple[PolicyName, ...], Field(min_length=1)] | None = None
    training_steps: Annotated[Count, Field(le=50_000_000)] = 100_000
    seed: Seed = 0

    @field_validator("battery")
    @classmethod
    def _is_not_empty(cls, batteries: tuple[FleetBattery, ...]) -> tuple[FleetBattery, ...]:
        if not batteries:
            raise ValueError(
                "the fleet has no battery. Add a [[battery]] table with capacity, max_charge and "
                "max_discharge"
            )
        return batteries

    @model_validator(mode="after")
    def _fits_in_memory(self) -> Self:
        if sum(battery.capacity for battery in self.battery) > MOST_UNITS:
            raise ValueError(f"the capacities add up to over {MOST_UNITS:,}. Use a larger unit")
        return self
