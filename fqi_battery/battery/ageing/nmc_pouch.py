"""The 50 Ah pouch NMC cell "B1", from NREL's BLAST-Lite. doi 10.1016/j.est.2023.109042."""

import math

from fqi_battery.battery.ageing.days import ANODE_CUBE_ROOT, Day, Rates, at_soc
from fqi_battery.battery.ageing.fit import Fit
from fqi_battery.battery.ageing.losses import follow_power
from fqi_battery.runtime.compiled import Record, inner_kernel

FIT = Fit("NMC", "a 50 Ah pouch cell", "NREL's BLAST-Lite", (10, 45), 0.8, 1.75, 1.75)
CALENDAR_EXPONENT, CYCLE_EXPONENT, STRESS_EXPONENT = 0.708, 0.467, 0.458


@inner_kernel
def rates(soc: float, kelvin: float) -> Rates:
    heat = (kelvin * (1.0 / 308.15)) ** 3
    calendar = 36.2 * math.exp(-4.4 / 0.123 ** (1 / 3) * at_soc(ANODE_CUBE_ROOT, soc) / heat)
    return calendar, heat**STRESS_EXPONENT, 0.0


@inner_kernel
def age_by_time(fade: Record, day: Day) -> None:
    dose = day.rates[0] ** (1.0 / CALENDAR_EXPONENT) * day.days * 1e-4
    follow_power(fade.calendar, fade.calendar_closed, dose, CALENDAR_EXPONENT)


@inner_kernel
def age_by_cycles(fade: Record, day: Day) -> None:
    rate = 0.844 * day.rates[1] * (day.depth**2 * math.sqrt(day.c_rate)) ** STRESS_EXPONENT
    dose = rate ** (1.0 / CYCLE_EXPONENT) * day.cycles * 1e-5
    follow_power(fade.cycle, fade.cycle_closed, dose, CYCLE_EXPONENT)
