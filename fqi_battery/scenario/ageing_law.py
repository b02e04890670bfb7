"""A user's own ageing law, tabulated so that it can be stored and compiled like any setting."""

import hashlib
import math
from collections.abc import Callable
from typing import Annotated, Literal, Self, get_args

import numpy as np
from pydantic import Field, ValidationError, model_validator

from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.base import NonNegative, Positive, Settings

# Stored laws hold only the values on these grids, so the grids are part of the file formats.
SHARES = np.linspace(0, 1, 201) ** 2
"""The depths, and the shares of `last_stress`. They are closest near 0, where laws bend most."""
SOCS = np.linspace(0, 1, 21)
TEMPS_C = np.linspace(-50, 150, 201)
REFERENCE_C = 25.0
LAST_LOSS = 0.9
"""The table of lost capacity runs until this share is lost."""

LawName = Literal["xu", "lfp-naumann", "lfp-sony", "lfp-prismatic", "nmc-pouch"]
LAW_NAMES: tuple[str, ...] = get_args(LawName)

_BySoc = Annotated[tuple[NonNegative, ...], Field(min_length=len(SOCS), max_length=len(SOCS))]


class AgeingLaw(Settings):
    """An ageing law of your own. Make it with `from_functions`, and pass it as `ageing`."""

    name: str = Field(min_length=1, max_length=80)
    cycle: tuple[_BySoc, ...] = Field(min_length=len(SHARES), max_length=len(SHARES), repr=False)
    calendar: _BySoc = Field(repr=False)
    temperature: tuple[NonNegative, ...] = Field(
        min_length=len(TEMPS_C), max_length=len(TEMPS_C), repr=False
    )
    loss: tuple[NonNegative, ...] = Field(
        min_length=len(SHARES), max_length=len(SHARES), repr=False
    )
    last_stress: Positive = Field(repr=False)

    @classmethod
    def from_functions(
        cls,
        name: str,
        *,
        cycle_stress: Callable[[float, float], float],
        calendar_stress: Callable[[float], float],
        temperature_factor: Callable[[float], float] = lambda temp_c: 1.0,
        lost_capacity: Callable[[float], float] = lambda stress: stress,
    ) -> Self:
        """Tabulate a law. The functions are called now, with plain floats, and never again.

        Args:
            name: What reports call the law.
            cycle_stress: The stress of one full cycle, from its depth and its mean SoC.
            calendar_stress: The stress of one day, from the mean SoC.
            temperature_factor: The factor on both stresses, from the cell's temperature in °C.
            lost_capacity: The lost share of the rated capacity, from the total stress.
        """
        cycle = _checked(cycle_stress, "cycle_stress")
        calendar = _checked(calendar_stress, "calendar_stress")
        factor = _checked(temperature_factor, "temperature_factor")
        loss = _checked(lost_capacity, "lost_capacity")
        # Planners take the factor to be 1 at the reference, so its value moves to the stresses.
        if not (scale := factor(REFERENCE_C)):
            raise InputError(f"temperature_factor({REFERENCE_C:g}) is 0. Make it above 0.")
        tried = np.geomspace(1e-12, 1e12, 2401)
        last_stress = next((float(one) for one in tried if loss(one) >= LAST_LOSS), 1e12)
        try:
            return cls(
                name=name,
                cycle=tuple(
                    tuple(scale * cycle(depth, soc) if depth else 0.0 for soc in SOCS)
                    for depth in SHARES
                ),
                calendar=tuple(scale * calendar(soc) for soc in SOCS),
                temperature=tuple(factor(temp_c) / scale for temp_c in TEMPS_C),
                loss=tuple(map(loss, last_stress * SHARES)),
                last_stress=last_stress,
            )
        except ValidationError as error:
            fault = error.errors()[0]
            problem = (
                f"{fault['loc'][0]}: {fault['msg']}" if fault["loc"] else fault["ctx"]["error"]
            )
            raise InputError(f"The ageing law {name!r}: {problem}.") from None

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.loss[0] or self.loss[-1] < LAST_LOSS:
            raise ValueError(f"lost_capacity must start at 0 and reach {LAST_LOSS}. Extend it")
        for index in np.flatnonzero(np.diff(self.loss) <= 0)[:1]:
            stress = self.last_stress * SHARES[index]
            raise ValueError(
                f"lost_capacity stops rising at a stress of {stress:.3g}. Make it rise"
            )
        for row, column in np.argwhere(np.diff(self.cycle, axis=0) < 0)[:1]:
            raise ValueError(
                f"cycle_stress falls past a depth of {SHARES[row]:.3g}, at a mean SoC of "
                f"{SOCS[column]:.3g}. Make a deeper cycle wear at least as much"
            )
        return self

    def __str__(self) -> str:
        """The digest tells two laws of one name apart."""
        return f"{self.name} ({hashlib.sha256(self.model_dump_json().encode()).hexdigest()[:8]})"


def _checked(function: Callable[..., float], name: str) -> Callable[..., float]:
    def call(*arguments: float) -> float:
        place = f"{name}({', '.join(f'{one:g}' for one in arguments)})"
        try:
            value = float(function(*map(float, arguments)))
        except (ArithmeticError, TypeError, ValueError) as error:
            raise InputError(f"{place} failed: {error}. Make it return a number.") from error
        if not 0 <= value < math.inf:
            raise InputError(f"{place} is {value:g}. Make it a finite number, 0 or above.")
        return value

    return call
