"""The 50 Ah pouch NMC cell "B1", from NREL's BLAST-Lite. doi 10.1016/j.est.2023.109042."""

import math

from fqi_battery.battery.ageing.days import ANODE_CUBE_ROOT, KELVINS, Day, Rates, at_kelvin, at_soc
from fqi_battery.battery.ageing.fit import Fit
from fqi_battery.battery.ageing.losses import follow_power
from fqi_battery.runtime.compiled import Record, inner_kernel

FIT = Fit("NMC", "a 50 Ah pouch cell", "NREL's BLAST-Lite", (10, 45), (10, 45), 0.8, 1.75, 1.75)
CALENDAR_EXPONENT, CYCLE_EXPONENT, STRESS_EXPONENT = 0.708, 0.467, 0.458
_HEAT = (KELVINS / 308.15) ** 3
_CALENDAR_BY_HEAT = -4.4 / 0.123 ** (1 / 3) / _HEAT
_CYCLE_BY_HEAT = (0.844 * _HEAT**STRESS_EXPONENT) ** (1 / CYCLE_EXPONENT)


@inner_kernel
def rates(soc: float, kelvin: float) -> Rates:
    calendar = 36.2 * math.exp(at_kelvin(_CALENDAR_BY_HEAT, kelvin) * at_soc(ANODE_CUBE_ROOT, soc))
    return calendar, at_kelvin(_CYCLE_BY_HEAT, kelvin), 0.0


@inner_kernel
def age_by_time(fade: Record, day: Day) -> None:
    dose = day.rates[0] ** (1.0 / CALENDAR_EXPONENT) * day.days * 1e-4
    follow_power(fade.calendar, fade.calendar_closed, dose, CALENDAR_EXPONENT)


@inner_kernel
def age_by_cycles(fade: Record, day: Day) -> None:
    by_use = (day.depth**2 * math.sqrt(day.c_rate)) ** (STRESS_EXPONENT / CYCLE_EXPONENT)
    dose = day.rates[1] * by_use * day.cycles * 1e-5
    follow_power(fade.cycle, fade.cycle_closed, dose, CYCLE_EXPONENT)
