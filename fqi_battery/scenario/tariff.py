"""The tariff: the prices of a kWh, and what the bill adds to them by the day and by the month."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from fqi_battery.scenario import limits
from fqi_battery.scenario.base import Number, Settings
from fqi_battery.scenario.signals import Price

Charge = Annotated[Number, Field(ge=0, le=limits.PRICE)]
Kw = Annotated[Number, Field(ge=0, le=limits.POWER_KW)]


def _is_unset(value: Any) -> bool:
    return not value


class Tier(Settings):
    """A month's charge if its peak is at most `up_to_kw`. The last tier needs no limit."""

    up_to_kw: Kw | None = None
    charge: Charge


class Peak(Settings):
    """A charge for each calendar month, on the mean of its `highest` daily peaks of import."""

    interval_minutes: Literal[5, 6, 10, 12, 15, 20, 30, 60] = 60
    highest: Annotated[int, Field(strict=True, ge=1, le=31)] = 1
    tiers: tuple[Tier, ...] = ()
    per_kw: Charge | None = None
    min_kw: Kw = 0.0

    @field_validator("tiers")
    @classmethod
    def _rise(cls, tiers: tuple[Tier, ...]) -> tuple[Tier, ...]:
        for number, (lower, upper) in enumerate(pairwise(tiers), 1):
            if lower.up_to_kw is None:
                raise ValueError(f"tier {number} needs up_to_kw. Only the last may leave it out")
            if upper.up_to_kw is not None and upper.up_to_kw <= lower.up_to_kw:
                raise ValueError(
                    f"up_to_kw = {upper.up_to_kw:g} comes after {lower.up_to_kw:g}. "
                    "List the tiers in rising order of up_to_kw, each once"
                )
            if upper.charge < lower.charge:
                raise ValueError(
                    f"tier {number + 1} costs {upper.charge:g}, less than the {lower.charge:g} of "
                    "the tier below. Give each tier's whole charge for a month"
                )
        return tiers

    @model_validator(mode="after")
    def _has_one_rate(self) -> Self:
        if self.tiers and self.per_kw is not None:
            raise ValueError("tiers and per_kw exclude each other. Leave one out")
        if not self.tiers and self.per_kw is None:
            raise ValueError("the peak has no price. Give either tiers or per_kw")
        if self.tiers and self.min_kw:
            raise ValueError("min_kw goes with per_kw. With tiers, leave it out")
        return self


class Tariff(Settings):
    buy: Price = 0.15
    sell: Price = 0.05
    currency: str = Field(default="EUR", min_length=1, max_length=12)
    standing_per_day: Charge = Field(default=0.0, exclude_if=_is_unset)
    net_metering: Literal["month", "year"] | None = Field(default=None, exclude_if=_is_unset)
    peak: Peak | None = Field(default=None, exclude_if=_is_unset)

    @property
    def is_per_step(self) -> bool:
        """Whether each step's bill is just its energy at `buy` or `sell`."""
        return not (self.standing_per_day or self.net_metering or self.peak)
