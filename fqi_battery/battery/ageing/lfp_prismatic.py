"""A 250 Ah prismatic LFP cell, from NREL's BLAST-Lite. doi 10.1016/j.est.2023.109042."""

import math

import numpy as np

from fqi_battery.battery.ageing.days import ANODE_V, KELVINS, Day, Rates, at_kelvin, at_soc
from fqi_battery.battery.ageing.fit import Fit
from fqi_battery.battery.ageing.losses import follow_power
from fqi_battery.runtime.compiled import Record, inner_kernel

FIT = Fit("LFP", "a 250 Ah prismatic cell", "NREL's BLAST-Lite", (10, 45), (10, 45), 0.8, 0.65, 1)
HOTTEST_K = 318.15
"""The fitted cycle loss falls with heat. It falls no further than at the hottest test."""
CALENDAR_EXPONENT, CYCLE_EXPONENT = 0.526, 0.828
_CYCLE_BY_HEAT = np.exp(2190.0 / np.minimum(KELVINS, HOTTEST_K))


@inner_kernel
def rates(soc: float, kelvin: float) -> Rates:
    """The fit's other term for cycles, exp(−1.55e5 / T), is below 1e-150."""
    calendar = 8.37e4 * math.exp(-(5210.0 + 3560.0 * at_soc(ANODE_V, soc)) * (1.0 / kelvin))
    return calendar, at_kelvin(_CYCLE_BY_HEAT, kelvin), 0.0


@inner_kernel
def age_by_time(fade: Record, day: Day) -> None:
    dose = day.rates[0] ** (1.0 / CALENDAR_EXPONENT) * day.days
    follow_power(fade.calendar, fade.calendar_closed, dose, CALENDAR_EXPONENT)


@inner_kernel
def age_by_cycles(fade: Record, day: Day) -> None:
    rate = (4.38e-8 + 1.55e-8 * day.depth + 1.68e-7 * day.c_rate) * day.rates[1]
    dose = rate ** (1.0 / CYCLE_EXPONENT) * day.cycles
    follow_power(fade.cycle, fade.cycle_closed, dose, CYCLE_EXPONENT)
