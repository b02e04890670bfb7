"""The share of its life that a cell has used, under a law with several losses.

If all use so far could be repeated n times before the end of life, the share is 1/n. So it grows
evenly under any steady use, and is 1 at the end of life.
"""

import math

from fqi_battery.battery.ageing.losses import from_sigmoid, sigmoid
from fqi_battery.runtime.compiled import Record, called_kernel, inner_kernel

MOST_LOG_REPEATS = 25.0
"""A use that would never end the life is taken to end it after e to this many repetitions."""
LINEAR_UP_TO = 5e-3
"""n is found again when the share has moved by this part of itself. Until then it is linear."""


@inner_kernel
def life_used(fade: Record, end_of_life: float) -> float:
    growth = _linear_loss(fade) - fade.linear_loss
    if abs(growth) < fade.linear_up_to:
        return fade.life_used + growth * fade.per_loss
    return solve(fade, end_of_life)


@called_kernel
def solve(fade: Record, end_of_life: float) -> float:
    """Find n by Newton's method, from its last value, and return the share."""
    limit, last, slope, short = 1.0, 0.0, 0.0, 0.0
    for _ in range(200):
        calendar, calendar_slope = repeated(fade.calendar, fade.log_repeats)
        cycle, cycle_slope = repeated(fade.cycle, fade.log_repeats)
        break_in, break_in_slope = repeated(fade.break_in, fade.log_repeats)
        slope = max(calendar_slope + cycle_slope + break_in_slope, 1e-30)
        short = end_of_life - calendar - cycle - break_in
        change = short / slope
        limit *= 0.5 if change * last < 0.0 else 1.0
        last = min(max(change, -limit), limit, MOST_LOG_REPEATS - fade.log_repeats)
        fade.log_repeats += last
        if abs(last) < 1e-3:
            break
    _linearise(fade.calendar, fade.log_repeats)
    _linearise(fade.cycle, fade.log_repeats)
    _linearise(fade.break_in, fade.log_repeats)
    fade.life_used, fade.linear_loss = math.exp(-fade.log_repeats), _linear_loss(fade)
    if fade.log_repeats < MOST_LOG_REPEATS:
        fade.per_loss, fade.linear_up_to = fade.life_used / slope, LINEAR_UP_TO * slope
    else:
        fade.per_loss, fade.linear_up_to = 0.0, 0.1 * short
    return fade.life_used


@inner_kernel
def repeated(loss: Record, log_repeats: float) -> tuple[float, float]:
    """Return the loss if all use so far were repeated, and its slope in `log_repeats`."""
    if loss.lost <= 0.0:
        return 0.0, 0.0
    growth = math.exp(loss.exponent * log_repeats)
    if loss.ceiling == 0.0:
        return loss.lost * growth, loss.exponent * loss.lost * growth
    ceiling = _ceiling(loss)
    power = growth * from_sigmoid(loss.lost, ceiling)
    lost = sigmoid(power, ceiling)
    return lost, loss.exponent * power * 0.5 * (ceiling - lost * lost / ceiling)


@inner_kernel
def _ceiling(loss: Record) -> float:
    return max(loss.ceiling, 1.001 * loss.lost)


@inner_kernel
def _linearise(loss: Record, log_repeats: float) -> None:
    """Store the derivatives of the `repeated` loss. A loss that only begins forces a new solve."""
    lost, slope = repeated(loss, log_repeats)
    if lost == 0.0:
        loss.by_lost = 1e30
    elif loss.ceiling == 0.0:
        loss.by_lost = lost / loss.lost
    else:
        ceiling = _ceiling(loss)
        flattening = (ceiling**2 - lost**2) / (ceiling**2 - loss.lost**2)
        loss.by_lost = math.exp(loss.exponent * log_repeats) * flattening
        loss.by_exponent = slope * log_repeats / loss.exponent
        loss.by_ceiling = (lost - loss.by_lost * loss.lost) / ceiling


@inner_kernel
def _linear_loss(fade: Record) -> float:
    return _linear(fade.calendar) + _linear(fade.cycle) + _linear(fade.break_in)


@inner_kernel
def _linear(loss: Record) -> float:
    by_shape = loss.by_exponent * loss.exponent + loss.by_ceiling * loss.ceiling
    return loss.by_lost * loss.lost + by_shape
