"""Made-up day-ahead prices and outdoor temperatures, for the year 2023."""

import numpy as np
import pandas as pd

from fqi_battery.synthetic.variation import Hourly, daily_spells, spells, winter


def make_prices(hours: pd.DatetimeIndex, rng: np.random.Generator) -> Hourly:
    """Per kWh, about 0.08: two daily peaks, and a midday dip below 0 on sunny, idle days."""
    hour, cold, weekend = hours.hour.to_numpy(), winter(hours), hours.day_of_week.to_numpy() >= 5

    def bump(centre: float | Hourly, width: float) -> Hourly:
        return np.exp(-0.5 * ((hour - centre) / width) ** 2)

    scarcity = daily_spells(hours, rng, 0.7)
    sun = np.clip(0.6 - 0.45 * cold + 0.25 * daily_spells(hours, rng, 0.5), 0, None)
    peaks = (0.025 * bump(7.5, 1.5) + 0.05 * bump(19 - 1.5 * cold, 1.7)) * np.exp(0.5 * scarcity)
    level = 0.085 + 0.022 * scarcity - 0.018 * weekend + 0.008 * spells(len(hours), rng, 0.8)
    return level + peaks * np.where(weekend, 0.6, 1) - (0.07 + 0.04 * weekend) * sun * bump(13, 2.6)


def make_ambient_c(hours: pd.DatetimeIndex, rng: np.random.Generator) -> Hourly:
    afternoon = np.cos(2 * np.pi * (hours.hour.to_numpy() - 15) / 24)
    return 16 - 9 * winter(hours) + 4 * afternoon + 2.5 * spells(len(hours), rng, 0.985)
