"""A month's peak, and what it costs."""

import math
from typing import NamedTuple, Self

import numpy as np

from fqi_battery.runtime.compiled import Floats, kernel
from fqi_battery.scenario.tariff import Peak

TOLERANCE_KW = 1e-6
"""A tier includes its upper limit, and a plan that sits on it must not lose it to rounding."""


class PeakRates(NamedTuple):
    """`[tariff.peak]` in the form that kernels take. A charge per kW has one free tier."""

    highest: int
    up_to_kw: Floats
    charges: Floats
    per_kw: float
    min_kw: float

    @classmethod
    def of(cls, peak: Peak | None) -> Self:
        peak = peak or Peak(per_kw=0.0)
        limits = [math.inf if tier.up_to_kw is None else tier.up_to_kw for tier in peak.tiers]
        charges = [tier.charge for tier in peak.tiers]
        tiers = np.array(limits or [math.inf]), np.array(charges or [0.0])
        return cls(peak.highest, *tiers, peak.per_kw or 0.0, peak.min_kw)


@kernel
def peak_measure_kw(daily_peaks_kw: Floats, highest: int) -> float:
    """Return the mean of the `highest` daily peaks, or of them all if there are fewer."""
    count, total, bound = min(highest, len(daily_peaks_kw)), 0.0, math.inf
    left = count
    while left > 0:
        top, times = -math.inf, 1
        for peak_kw in daily_peaks_kw:
            if top < peak_kw < bound:
                top, times = peak_kw, 1
            elif peak_kw == top:
                times += 1
        total, left, bound = total + top * min(times, left), left - times, top
    return total / max(count, 1)


@kernel
def peak_charge(measure_kw: float, rates: PeakRates) -> float:
    """Return a whole month's charge, as a positive amount. The last tier has no upper end."""
    tier = 0
    while tier < len(rates.charges) - 1 and measure_kw > rates.up_to_kw[tier] + TOLERANCE_KW:
        tier += 1
    return rates.charges[tier] + rates.per_kw * max(measure_kw, rates.min_kw)
