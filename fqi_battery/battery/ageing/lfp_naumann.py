"""Naumann et al.'s laws for a Sony-Murata 3 Ah LFP cell, with the constants of TUM's SimSES.

Calendar ageing: doi 10.1016/j.est.2018.01.019. Cycle ageing: doi 10.1016/j.jpowsour.2019.227666.
"""

import math

from fqi_battery.battery.ageing.fit import Fit
from fqi_battery.battery.ageing.losses import copy_loss, follow_power
from fqi_battery.runtime.compiled import Record, inner_kernel

FIT = Fit(
    "LFP", "a Sony-Murata 3 Ah cell", "Naumann et al. (2018, 2020)", (0, 60), (25, 40), 0.01, 1, 2
)
SMALLEST_REVERSAL = 1e-3
"""Shallow half cycles are cheap, so a mere flicker of the SoC must not cut a deep one in two."""


@inner_kernel
def advance(fade: Record, before: float, soc: float, kelvin: float, hours: float) -> None:
    arrhenius = math.exp(-17126.0 / 8.3144598 * (1.0 / kelvin - 1.0 / 298.15))
    rate = 1.2571e-5 * arrhenius * (2.8575 * (soc - 0.5) ** 3 + 0.60225)
    follow_power(fade.calendar, fade.calendar, rate * rate * 3600.0 * hours, 0.5)

    if fade.heading == 0.0:
        fade.low = fade.high = before
        fade.heading = soc - before
    rising = fade.heading > 0.0
    turn = fade.high if rising else fade.low
    onward = soc - turn if rising else turn - soc
    if onward < -SMALLEST_REVERSAL:
        copy_loss(fade.cycle, fade.cycle_closed)
        fade.low, fade.high, fade.heading, fade.hours = turn, turn, -fade.heading, 0.0
    elif onward <= 0.0:
        return
    fade.low, fade.high = min(fade.low, soc), max(fade.high, soc)
    fade.hours += hours
    depth = fade.high - fade.low
    rate = 0.01 * (0.0630 * depth / fade.hours + 0.0971) * (4.0253 * (depth - 0.6) ** 3 + 1.0923)
    follow_power(fade.cycle, fade.cycle_closed, rate * rate * depth / 2.0, 0.5)
