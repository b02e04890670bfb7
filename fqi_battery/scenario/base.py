"""What all settings share: they are frozen, strict, and know the folder of their file."""

import zoneinfo
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from fqi_battery.scenario import limits
from fqi_battery.scenario.paths import local_path


class Settings(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, hide_input_in_errors=True
    )

    @field_validator("*")
    @classmethod
    def _is_on_one_line(cls, value: Any) -> Any:
        """A line break in a name or note could forge a line of our output."""
        if type(value) is tuple:
            return tuple(map(cls._is_on_one_line, value))
        return value.replace("\n", " ") if type(value) is str else value

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        """Leave out what a stored file leaves out, so that a new setting changes no old digest."""
        fields = type(self).model_fields
        for name, value in super().__repr_args__():
            is_left_out = fields[name].exclude_if if name in fields else None
            if not (is_left_out and is_left_out(value)):
                yield name, value


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder")
    return folder / local_path(path) if folder else path


def check_timezone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone. Use a name like Europe/Berlin") from None
    return name


Timezone = Annotated[str, AfterValidator(check_timezone)]
RelativePath = Annotated[Path, AfterValidator(_beside_the_file)]
# Strict, so that `true` is not taken for 1.
Number = Annotated[float, Field(strict=True, ge=-limits.NUMBER, le=limits.NUMBER)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Count = Annotated[int, Field(strict=True, ge=1, le=int(limits.NUMBER))]
Seed = Annotated[int, Field(strict=True, ge=0, lt=2**31)]
Years = Annotated[Number, Field(gt=0, le=limits.YEARS)]
PerKwh = Annotated[Number, Field(ge=-limits.PRICE, le=limits.PRICE)]
Penalty = Annotated[PerKwh, Field(ge=0)]
Factor = Annotated[Number, Field(ge=-limits.FACTOR, le=limits.FACTOR)]
NonNegativeFactor = Annotated[Factor, Field(ge=0)]
PositiveFactor = Annotated[Factor, Field(ge=limits.SMALLEST)]
