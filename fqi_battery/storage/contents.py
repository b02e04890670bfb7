"""Checks of what a stored file holds. A checksum shows only that the file arrived whole."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np

from fqi_battery.scenario.limits import NUMBER
from fqi_battery.storage.index import DamageError
from fqi_battery.storage.place import Place

Check: TypeAlias = Callable[[bytes], object]
"""Raises an error unless a file's content is fit for use."""
RANGE = (-1e12, 1e12)
"""The range of a recorded quantity. Fitted values may reach `NUMBER`, whose square fits float32."""


@contextmanager
def parsing(file: Place) -> Iterator[None]:
    """Report any error in the block as damage to `file`. Read the file before entering it.

    Libraries raise all kinds of error on bytes that they do not expect.
    """
    try:
        yield
    except KeyError as error:
        raise DamageError.of(file, f"it lacks {error}") from None
    except Exception as error:
        symptom = str(error).partition("\n")[0][:200] or type(error).__name__
        raise DamageError.of(file, symptom) from None


def require(holds: object, fault: str) -> None:
    if not holds:
        raise ValueError(fault)


def check_array(
    name: str,
    values: Any,
    dtype: str,
    shape: tuple[int, ...] | None = None,
    within: tuple[float, float] = (-NUMBER, NUMBER),
    gaps: bool = False,
) -> None:
    """Raise a ValueError unless the type, shape and range are these. With `gaps`, NaN may occur."""
    is_typed = isinstance(values, np.ndarray) and values.dtype == dtype
    require(is_typed, f"{name} is not an array of {np.dtype(dtype).name}")
    require(shape in (None, values.shape), f"{name} has the shape {values.shape}, not {shape}")
    if values.size:
        low, high = within
        extremes = (np.fmin, np.fmax) if gaps else (np.minimum, np.maximum)
        for end in (extreme.reduce(values, axis=None) for extreme in extremes):
            is_allowed = low <= float(end) <= high or (gaps and np.isnan(end))
            require(is_allowed, f"{name} holds {end:g}, which is not from {low:g} to {high:g}")
