"""A household's load: a base that never stops, and what the people add while they are home."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from fqi_battery.synthetic.variation import Hourly, ar1_noise, bell, daily_noise, winter


class Household(NamedTuple):
    base_kw: float  # fridge and standby
    everyday_kw: float  # lights, screens and small appliances, at an activity of 1
    appliance_runs_per_day: float  # oven, washing machine, dishwasher
    appliance_kw: float
    heating_kw: float  # in midwinter, at an activity of 1
    cooling_kw: float  # on a midsummer afternoon
    limit_kw: float  # what the household stays under, so as not to trip the meter
    morning_hour: float
    evening_hour: float
    daytime_presence: float  # on working days: 0 if all are out, 1 if as busy as at weekends

    @classmethod
    def draw(cls, rng: np.random.Generator) -> Self:
        size = rng.uniform(0.6, 1.4)
        return cls(
            base_kw=size * rng.uniform(0.03, 0.13),
            everyday_kw=size * rng.uniform(0.09, 0.19),
            appliance_runs_per_day=size * rng.uniform(0.8, 2.0),
            appliance_kw=rng.uniform(0.5, 0.9),
            heating_kw=0.4 * rng.random() ** 4,
            cooling_kw=0.4 * rng.random() ** 2,
            limit_kw=rng.uniform(1.2, 2.2) + 1.1 * size,
            morning_hour=rng.uniform(7.0, 9.0),
            evening_hour=rng.uniform(19.8, 22.2),
            daytime_presence=rng.uniform(0.6, 1.0),
        )


def make_load_kw(hours: pd.DatetimeIndex, rng: np.random.Generator) -> Hourly:
    """The load of a random household."""
    household = Household.draw(rng)
    usual = daily_profile(hours, household) * profile_drift(hours, rng)
    activity = usual * np.exp(0.1 * daily_noise(hours, rng, persistence=0.3))

    everyday_kw = household.everyday_kw * activity + heating_kw(hours, rng, household) * usual
    steady_kw = everyday_kw + cooling_kw(hours, rng, household)
    people_kw = steady_kw * jitter(len(hours), rng) + appliances_kw(activity, rng, household)
    base_kw = household.base_kw * rng.uniform(0.7, 1.3, len(hours))

    wanted_kw = base_kw + people_kw * at_home(hours, rng)
    return household.limit_kw * np.tanh(wanted_kw / household.limit_kw)


def daily_profile(hours: pd.DatetimeIndex, household: Household) -> Hourly:
    """How busy the home usually is at each hour, with a mean of 1. Weekends start later."""
    weekend = hours.day_of_week.to_numpy() >= 5
    morning = around(hours, household.morning_hour + 1.0 * weekend, width_h=1.3)
    daytime = around(hours, 14.0, width_h=3.5) * np.where(weekend, 1, household.daytime_presence)
    evening = around(hours, household.evening_hour, width_h=2.2)
    usual = 0.35 + 0.5 * morning + 0.6 * daytime + 1.1 * evening
    return usual / usual.mean()


def profile_drift(hours: pd.DatetimeIndex, rng: np.random.Generator) -> Hourly:
    """A factor with a mean of 1 that favours some hours of the day, the same ones for weeks."""
    by_hour = [ar1_noise(len(hours) // 24, rng, persistence=0.98) for _ in range(24)]
    drift = np.column_stack(by_hour).ravel()
    factor = np.exp(0.35 * (drift + np.roll(drift, 1)))
    return factor / factor.mean()


def around(hours: pd.DatetimeIndex, hour: float | Hourly, width_h: float) -> Hourly:
    """A bell of height 1 at that hour of each day, which wraps past midnight."""
    return bell((hours.hour.to_numpy() - hour + 12) % 24 - 12, width_h)


def heating_kw(hours: pd.DatetimeIndex, rng: np.random.Generator, household: Household) -> Hourly:
    """Follows the winter and its cold snaps."""
    cold = winter(hours) + 0.2 * daily_noise(hours, rng, persistence=0.8)
    return household.heating_kw * np.maximum(cold, 0)


def cooling_kw(hours: pd.DatetimeIndex, rng: np.random.Generator, household: Household) -> Hourly:
    """Follows the high summer and its heat waves, from noon into the night."""
    heat = -winter(hours) + 0.15 * daily_noise(hours, rng, persistence=0.8)
    need = np.maximum(heat - 0.65, 0) / 0.35
    return household.cooling_kw * need * around(hours, 17.0, width_h=5.0)


def jitter(steps: int, rng: np.random.Generator) -> Hourly:
    """A log-normal factor with a mean of 1 that lingers for an hour or two."""
    sigma = 0.5
    return np.exp(sigma * ar1_noise(steps, rng, persistence=0.4) - sigma**2 / 2)


def appliances_kw(activity: Hourly, rng: np.random.Generator, household: Household) -> Hourly:
    """Spikes that start mostly at busy hours and tail off over the next two."""
    runs = rng.poisson(household.appliance_runs_per_day / 24 * activity)
    first_hour_kw = household.appliance_kw * rng.gamma(4 * runs, 1 / 4)
    return np.convolve(first_hour_kw, [1.0, 0.45, 0.1])[: len(activity)]


def at_home(hours: pd.DatetimeIndex, rng: np.random.Generator) -> Hourly:
    """1 at home, 0 away: a holiday that starts in July or August, and a few short trips."""
    days = np.ones(len(hours) // 24)
    holiday = (rng.integers(190, 235), rng.integers(3, 16))
    trips = [(rng.integers(len(days)), rng.integers(1, 4)) for _ in range(rng.poisson(2))]
    for first, length in [holiday, *trips]:
        days[first : first + length] = 0
    return np.repeat(days, 24)
