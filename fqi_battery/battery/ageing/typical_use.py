"""A home battery's typical day. It stands in for the history that a measured law needs."""

import numpy as np

from fqi_battery.runtime.compiled import Floats
from fqi_battery.scenario.ageing_law import REFERENCE_C

LOW_SOC, DEPTH, MOVING_HOURS = 0.05, 0.5, 4.0


def typical_day(
    low: float = LOW_SOC,
    depth: float = DEPTH,
    moving_hours: float = MOVING_HOURS,
    temp_c: float = REFERENCE_C,
) -> Floats:
    """Rows of the hour, the SoC and the temperature. The cell charges, rests, and discharges."""
    corners = np.array([0, 11.5 - moving_hours, 11.5, 16.5, 16.5 + moving_hours, 24])
    hours = np.union1d(np.arange(25.0), corners)
    socs = low + depth * np.interp(hours, corners, [0, 0, 1, 1, 0, 0])
    return np.column_stack([hours, socs, np.full(len(hours), temp_c)])
