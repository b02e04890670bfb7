"""Quantities that may change with time: a number, a schedule, or a series from a file."""

import re
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from fqi_battery.scenario.base import Factor, Number, PerKwh, RelativePath, Seed, Settings, Timezone

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
Known = Literal["day-ahead", "real-time", "always"]


class Period(Settings):
    """A price that holds from `start` to `end`, local time; it may run past midnight."""

    price: PerKwh
    start: str = "00:00"
    end: str = "24:00"
    days: tuple[Weekday, ...] = Field(WEEKDAYS, min_length=1)
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = Field(
        tuple(range(1, 13)), min_length=1
    )

    @field_validator("start", "end")
    @classmethod
    def _is_a_time(cls, text: str) -> str:
        minute_of_day(text)
        return text

    @model_validator(mode="after")
    def _is_not_empty(self) -> Self:
        if minute_of_day(self.start) == minute_of_day(self.end):
            raise ValueError("start and end are the same. For a whole day, leave both out")
        return self


def minute_of_day(text: str) -> int:
    hours, _, minutes = text.partition(":")
    if re.fullmatch(r"\d{1,4}:\d\d", text) and int(minutes) < 60:
        minute = 60 * int(hours) + int(minutes)
        if minute <= 24 * 60:
            return minute
    raise ValueError(f'{text!r} is not a time of day. Write it like "16:30"')


class Schedule(Settings):
    """A time-of-use price. The first period that matches wins."""

    default: PerKwh
    periods: tuple[Period, ...] = ()


class Source(Settings):
    """A series, read as `scale × column + add`. A column alone is one of the site's own file."""

    file: RelativePath | None = None
    made_up: Seed | None = None
    """The seed of a synthetic series, which takes the place of a file."""
    column: str | None = None
    scale: Factor = 1.0
    add: PerKwh = 0.0
    match: Literal["time", "calendar", "days"] = "time"
    timezone: Timezone | None = None

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if self.file is not None and self.made_up is not None:
            raise ValueError("give either file or made_up")
        if self.is_own and self.column is None:
            raise ValueError("give file, made_up, or a column of the site's own file")
        if self.is_own and (self.match != "time" or self.timezone):
            raise ValueError("match and timezone are for another file. Name it, or leave them out")
        return self

    @property
    def is_own(self) -> bool:
        return self.file is None and self.made_up is None

    def scaled(self, values: Any) -> Any:
        return self.scale * values + self.add


class PriceSource(Source):
    known: Known = "day-ahead"
    published: str | None = Field(default=None, exclude_if=lambda time: time is None)
    published_timezone: Timezone | None = Field(default=None, exclude_if=lambda zone: zone is None)
    day_starts: str | None = Field(default=None, exclude_if=lambda time: time is None)

    @field_validator("published", "day_starts")
    @classmethod
    def _is_a_time(cls, text: str | None) -> str | None:
        if text is not None:
            minute_of_day(text)
        return text

    @model_validator(mode="after")
    def _is_published_a_day_ahead(self) -> Self:
        for key in ("published", "published_timezone", "day_starts"):
            if getattr(self, key) and self.known != "day-ahead":
                raise ValueError(f'{key} and known = "{self.known}" exclude each other. Drop one')
        return self


def _kind(value: Any) -> str:
    if isinstance(value, dict):
        return "[schedule]" if value.keys() & {"default", "periods"} else "[series]"
    if isinstance(value, Settings):
        return "[schedule]" if isinstance(value, Schedule) else "[series]"
    return "[number]"


# The brackets keep these tags apart from keys in the place of an error.
Price = Annotated[
    Annotated[PerKwh, Tag("[number]")]
    | Annotated[Schedule, Tag("[schedule]")]
    | Annotated[PriceSource, Tag("[series]")],
    Discriminator(_kind),
]
Temperature = Annotated[
    Annotated[Number, Field(ge=-50, le=70), Tag("[number]")] | Annotated[Source, Tag("[series]")],
    Discriminator(_kind),
]
