"""Synthetic day-ahead and real-time prices, and a regulation signal like PJM's RegD."""

import numpy as np
import pandas as pd

from fqi_battery.runtime.compiled import Floats
from fqi_battery.series.timeline import DAY_S
from fqi_battery.synthetic.variation import ar1_noise, bell, daily_noise, winter

PRICE_STEP_S, SIGNAL_STEP_S = 900, 2
PRICE_CAP = 5.0


def make_day_ahead_prices(hours: pd.DatetimeIndex, rng: np.random.Generator) -> Floats:
    """Per kWh, about 0.08: two daily peaks, and a midday dip below 0 on sunny, idle days."""
    hour, cold, weekend = hours.hour.to_numpy(), winter(hours), hours.day_of_week.to_numpy() >= 5
    scarcity = daily_noise(hours, rng, 0.7)
    sun = np.clip(0.6 - 0.45 * cold + 0.25 * daily_noise(hours, rng, 0.5), 0, None)
    morning, evening = bell(hour - 7.5, 1.5), bell(hour - (19 - 1.5 * cold), 1.7)
    peaks = (0.025 * morning + 0.05 * evening) * np.exp(0.5 * scarcity)
    level = 0.085 + 0.022 * scarcity - 0.018 * weekend + 0.008 * ar1_noise(len(hours), rng, 0.8)
    dip = (0.07 + 0.04 * weekend) * sun * bell(hour - 13, 2.6)
    return level + peaks * np.where(weekend, 0.6, 1) - dip


def make_real_time_prices(hours: pd.DatetimeIndex, rng: np.random.Generator) -> Floats:
    """Per kWh, four to the hour: about 0.025, with an evening peak, and spikes on tight days."""
    steps = 4 * len(hours)
    hour = np.arange(steps) / 4 % 24
    cold, tight = np.repeat(winter(hours), 4), np.repeat(daily_noise(hours, rng, 0.6), 4)
    evening, morning = bell(hour - 18, 2.4), bell(hour - 7, 1.2)
    shape = (0.5 - 0.25 * cold) * evening + 0.1 * (1 + cold) * morning - 0.15 * cold
    level = 0.03 * np.exp(shape + 0.1 * tight + 0.27 * ar1_noise(steps, rng, 0.95)) - 0.012
    scarcity = 0.5 * tight + 0.87 * ar1_noise(steps, rng, 0.85) + 1.3 * evening - 0.4 * cold
    return np.minimum(level + 0.04 * np.expm1(3 * np.maximum(scarcity - 2.3, 0)), PRICE_CAP)


def make_signal(days: int, rng: np.random.Generator) -> Floats:
    """Every 2 s, from -1 to 1: noise without its slowest and fastest swings, then clipped."""
    steps = days * DAY_S // SIGNAL_STEP_S
    hertz = np.fft.rfftfreq(steps, SIGNAL_STEP_S)
    neutral = hertz / np.hypot(hertz, 1 / 9000)
    smooth = 1 / (np.hypot(1, 1300 * hertz) * np.hypot(1, 130 * hertz))
    swings = np.fft.irfft(np.fft.rfft(rng.standard_normal(steps)) * neutral * smooth, steps)
    return np.clip(0.77 * swings / swings.std(), -1, 1)
