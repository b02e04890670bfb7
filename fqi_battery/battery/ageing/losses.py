"""The state of a measured law: separate losses of capacity, and the share of the life used.

Each loss follows a curve in time or in full cycles. When the conditions change, it carries on
from the point at which the new curve has the same loss.
"""

import math

import numpy as np

from fqi_battery.runtime.compiled import Record, inner_kernel

LOSS = np.dtype([(name, "f8") for name in ("lost", "exponent", "ceiling", "dose")])
"""A power law has no `ceiling`, and `lost` is `dose` ** `exponent`. A sigmoid's `exponent` and
`ceiling` are their means so far, and its `dose` is the weight of those means."""
KINDS = ("calendar", "cycle", "break_in")
FADE = np.dtype(
    [(kind + when, LOSS) for when in ("", "_closed") for kind in KINDS]
    + [(name, "f8") for name in ("days", "log_repeats", "cycle_stress")]
    + [(name, "f8") for name in ("hours", "low", "high", "travel", "heading")]
    + [(f"{what}_{index}", "f8") for what in ("rate", "sum") for index in range(3)]
)
"""Each loss now, and at the close of the last day or half cycle. From `hours` on, the fields
describe the day or half cycle that is still open. It is billed as far as it has come."""
MOST_LOG_REPEATS = 25.0
"""A use that would never end the life is taken to end it after e to this many repetitions."""


@inner_kernel
def copy_loss(source: Record, target: Record) -> None:
    target.lost, target.exponent = source.lost, source.exponent
    target.ceiling, target.dose = source.ceiling, source.dose


@inner_kernel
def follow_power(loss: Record, closed: Record, dose: float, exponent: float) -> None:
    """Go on along k x ** `exponent`. The `dose` is k ** (1 / `exponent`) times the growth of x."""
    loss.dose, loss.exponent = closed.dose + dose, exponent
    loss.lost = math.sqrt(loss.dose) if exponent == 0.5 else loss.dose**exponent


@inner_kernel
def follow_sigmoid(
    loss: Record, closed: Record, added: float, exponent: float, ceiling: float, days: float
) -> None:
    """Go on along `ceiling` × tanh(x ** `exponent` / 2), with x growing by `added`."""
    copy_loss(closed, loss)
    if closed.lost < ceiling:
        start = _from_sigmoid(closed.lost, ceiling) ** (1.0 / exponent)
        loss.lost = _sigmoid((start + added) ** exponent, ceiling)
    if loss.lost > closed.lost:
        # Under steady use this weighs all days alike, and a day that adds nothing has no weight.
        weight = days * (1.0 - closed.lost / loss.lost)
        loss.dose += weight
        share = weight / loss.dose
        loss.exponent += share * (exponent - loss.exponent)
        loss.ceiling += share * (ceiling - loss.ceiling)


@inner_kernel
def _sigmoid(power: float, ceiling: float) -> float:
    return ceiling * (1.0 - 2.0 / (1.0 + math.exp(power)))


@inner_kernel
def _from_sigmoid(lost: float, ceiling: float) -> float:
    return math.log((ceiling + lost) / (ceiling - lost))


@inner_kernel
def repeated(loss: Record, log_repeats: float) -> tuple[float, float]:
    """Return the loss if all use so far were repeated, and its slope in `log_repeats`."""
    if loss.lost <= 0.0:
        return 0.0, 0.0
    growth = math.exp(loss.exponent * log_repeats)
    if loss.ceiling == 0.0:
        return loss.lost * growth, loss.exponent * loss.lost * growth
    ceiling = max(loss.ceiling, 1.001 * loss.lost)
    power = growth * _from_sigmoid(loss.lost, ceiling)
    lost = _sigmoid(min(power, 50.0), ceiling)
    return lost, loss.exponent * power * 0.5 * (ceiling - lost * lost / ceiling)


@inner_kernel
def lost_share(fade: Record) -> float:
    return min(fade.calendar.lost + fade.cycle.lost + fade.break_in.lost, 1.0)


@inner_kernel
def life_used(fade: Record, end_of_life: float) -> tuple[float, float]:
    """Return the share of the life used, and its relative growth with that of the cycle loss.

    If the use so far could be repeated n times before the end of life, the share is 1/n. So it
    grows evenly under any steady use, and is 1 at the end of life. Newton's method finds n,
    mostly in one step from its last value.
    """
    limit, last, slope, cycle = 1.0, 0.0, 0.0, 0.0
    for _ in range(200):
        calendar, calendar_slope = repeated(fade.calendar, fade.log_repeats)
        cycle, cycle_slope = repeated(fade.cycle, fade.log_repeats)
        break_in, break_in_slope = repeated(fade.break_in, fade.log_repeats)
        slope = max(calendar_slope + cycle_slope + break_in_slope, 1e-30)
        change = (end_of_life - calendar - cycle - break_in) / slope
        limit *= 0.5 if change * last < 0.0 else 1.0
        last = min(max(change, -limit), limit, MOST_LOG_REPEATS - fade.log_repeats)
        fade.log_repeats += last
        if abs(last) < 1e-3:
            break
    return math.exp(-fade.log_repeats), cycle / slope
