"""The state of a measured law: its separate losses of capacity.

Each loss follows a curve in time or in full cycles. When the conditions change, it carries on
from the point at which the new curve has the same loss.
"""

import math

import numpy as np

from fqi_battery.runtime.compiled import Record, inner_kernel

LOSS = np.dtype(
    [(name, "f8") for name in ("lost", "exponent", "ceiling", "dose")]
    + [(name, "f8") for name in ("by_lost", "by_exponent", "by_ceiling")]
)
"""A power law has no `ceiling`, and `lost` is `dose` ** `exponent`. A sigmoid's `exponent` and
`ceiling` are their means so far, and its `dose` is the weight of those means. The rest
is for `life_used.py`."""
KINDS = ("calendar", "cycle", "break_in")
FADE = np.dtype(
    [(kind + when, LOSS) for when in ("", "_closed") for kind in KINDS]
    + [(name, "f8") for name in ("days", "cycle_stress", "log_repeats")]
    + [(name, "f8") for name in ("life_used", "linear_loss", "linear_up_to", "per_loss")]
    + [(name, "f8") for name in ("hours", "kelvin", "low", "high", "travel", "heading")]
    + [(f"{what}_{index}", "f8") for what in ("rate", "sum") for index in range(3)]
)
"""Each loss now, and at the close of the last day or half cycle. From `hours` on, the fields
describe the day or half cycle that is still open. It is billed as far as it has come."""
SMALL = 0.02
"""Below this relative growth, a short series is as good as a power, and much quicker."""


@inner_kernel
def copy_loss(source: Record, target: Record) -> None:
    target.lost, target.exponent = source.lost, source.exponent
    target.ceiling, target.dose = source.ceiling, source.dose


@inner_kernel
def follow_power(loss: Record, closed: Record, dose: float, exponent: float) -> None:
    """Go on along k x ** `exponent`. The `dose` is k ** (1 / `exponent`) times the growth of x."""
    if dose < SMALL * closed.dose:
        loss.lost = closed.lost * (1.0 + _small_growth(dose * (1.0 / closed.dose), exponent))
    else:
        loss.lost = (closed.dose + dose) ** exponent
    loss.dose, loss.exponent = closed.dose + dose, exponent


@inner_kernel
def _small_growth(part: float, exponent: float) -> float:
    """Return (1 + `part`) ** `exponent` − 1."""
    third = 1.0 + (exponent - 2.0) * part * (1.0 / 3.0)
    return exponent * part * (1.0 + 0.5 * (exponent - 1.0) * part * third)


@inner_kernel
def follow_sigmoid(
    loss: Record, closed: Record, added: float, exponent: float, ceiling: float, days: float
) -> None:
    """Go on along `ceiling` × tanh(x ** `exponent` / 2), with x growing by `added`."""
    copy_loss(closed, loss)
    if closed.lost < ceiling:
        power = from_sigmoid(closed.lost, ceiling)
        part = added * power ** (-1.0 / exponent)
        if part < SMALL:
            half, filled = 0.5 * power * _small_growth(part, exponent), loss.lost / ceiling
            loss.lost += half * (ceiling - filled * loss.lost) * (1.0 - filled * half)
        else:
            loss.lost = sigmoid((power ** (1.0 / exponent) + added) ** exponent, ceiling)
    if loss.lost > closed.lost:
        # Under steady use this weighs all days alike, and a day that adds nothing has no weight.
        weight = days * (1.0 - closed.lost / loss.lost)
        loss.dose += weight
        share = weight / loss.dose
        loss.exponent += share * (exponent - loss.exponent)
        loss.ceiling += share * (ceiling - loss.ceiling)


@inner_kernel
def sigmoid(power: float, ceiling: float) -> float:
    return ceiling * (1.0 - 2.0 / (1.0 + math.exp(min(power, 50.0))))


@inner_kernel
def from_sigmoid(lost: float, ceiling: float) -> float:
    return math.log((ceiling + lost) / (ceiling - lost))


@inner_kernel
def lost_share(fade: Record) -> float:
    return min(fade.calendar.lost + fade.cycle.lost + fade.break_in.lost, 1.0)
