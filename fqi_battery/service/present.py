"""A home's readings at one moment."""

import datetime as dt
from dataclasses import dataclass


@dataclass(frozen=True)
class Present:
    """Power is in kW and shares run from 0 to 1. None means that there is no such reading now."""

    soc: float | None = None
    load_kw: float | None = None
    """Without the battery and the car."""
    pv_kw: float | None = None
    battery_kw: float | None = None
    """Positive when discharging."""
    car_kw: float = 0.0
    is_car_charging: bool = False
    health: float | None = None
    reserve_soc: float | None = None
    target_soc: float | None = None
    target_time: dt.datetime | None = None
    faults: tuple[str, ...] = ()
    """A sentence for each sensor that is lost or unreadable."""
