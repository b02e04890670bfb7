"""NREL's refit of Naumann et al.'s Sony-Murata 3 Ah LFP cell, from BLAST-Lite.

doi 10.1149/1945-7111/ac86a8. The terms nearly cancel, so every digit counts.
"""

import math

import numpy as np

from fqi_battery.battery.ageing.days import ANODE_CUBE_ROOT, ANODE_V, SOCS, Day, Rates, at_soc
from fqi_battery.battery.ageing.fit import Fit
from fqi_battery.battery.ageing.losses import follow_power, follow_sigmoid
from fqi_battery.runtime.compiled import Record, inner_kernel

FIT = Fit("LFP", "a Sony-Murata 3 Ah cell", "NREL's BLAST-Lite", (0, 60), (20, 40), 0.8, 1, 2)
COLDEST_K, HOTTEST_K = 273.15, 353.15
"""Beyond these the fit's exponent runs away, so the temperature is held at them."""
FASTEST_C_RATE = 2.0
"""The cycle term overflows soon after, so the C-rate is held here."""
BREAK_IN_CYCLES_A_DAY = 3.0


def _skew_normal(skew: float, width: float) -> list[float]:
    return [
        math.exp(-z * z / 2) / math.sqrt(2 * math.pi) * math.erfc(-skew * z / math.sqrt(2))
        for z in (SOCS - 0.5) / width
    ]


_BREAK_IN_BY_SOC = np.array(_skew_normal(0.05831, 0.20874))
_BREAK_IN_BY_DEPTH = np.array(_skew_normal(-3.8074, 1.16126)) * np.tanh(12.7065 * SOCS)


@inner_kernel
def rates(soc: float, kelvin: float) -> Rates:
    t = min(max(kelvin, COLDEST_K), HOTTEST_K)
    root, r = math.sqrt(at_soc(ANODE_V, soc)), 1.0 / t
    ceiling = 0.98968715 * math.exp(root * r * (8742.06309 - 2881067.56 * r))
    exponent = 3.3285028e-4 * math.exp(
        at_soc(ANODE_CUBE_ROOT, soc) * r**3 * (7.34553186e11 * r - 3.28499132e9)
        + math.sqrt(root) * t * t * (1.27227594e-3 - 2.82161576e-6 * t)
    )
    return ceiling, exponent, at_soc(_BREAK_IN_BY_SOC, soc)


@inner_kernel
def age_by_time(fade: Record, day: Day) -> None:
    ceiling, exponent, _ = day.rates
    added = 1.3051003e-4 * day.days
    follow_sigmoid(fade.calendar, fade.calendar_closed, added, exponent, ceiling, fade.days)


@inner_kernel
def age_by_cycles(fade: Record, day: Day) -> None:
    """The fitted rate falls to 0 at a depth of 0.18. Here it stays at its value for depth 0."""
    steep = 2.115597e-6 * math.exp(day.depth**2 * min(day.c_rate, FASTEST_C_RATE) ** 3)
    rate = max(-6.812606e-6 + 2.596160e-5 * day.depth + steep, 6.812606e-6 - 2.115597e-6)
    follow_power(fade.cycle, fade.cycle_closed, rate * day.cycles, 1.1284776)
    if day.cycles > BREAK_IN_CYCLES_A_DAY:
        ceiling = 0.58226 * day.rates[2] * at_soc(_BREAK_IN_BY_DEPTH, day.depth)
        added = 0.0030355 * day.cycles
        follow_sigmoid(fade.break_in, fade.break_in_closed, added, 1.43752, ceiling, fade.days)
