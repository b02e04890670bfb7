"""A roof's output: the clear sky from pvlib, dimmed by random clouds."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from fqi_battery.synthetic.variation import Hourly, ar1_noise, daily_noise, winter


class Roof(NamedTuple):
    latitude_deg: float
    longitude_deg: float
    tilt_deg: float
    azimuth_deg: float  # clockwise from north

    @classmethod
    def draw(cls, rng: np.random.Generator) -> Self:
        """A roof in northern or central Italy that faces roughly south."""
        return cls(
            latitude_deg=rng.uniform(42.5, 45.5),
            longitude_deg=rng.uniform(11.0, 13.0),
            tilt_deg=rng.uniform(15, 32),
            azimuth_deg=rng.uniform(155, 205),
        )


def make_pv_kw(hours: pd.DatetimeIndex, rng: np.random.Generator, peak_kw: float) -> Hourly:
    """The output of a random roof under random weather, scaled to peak at `peak_kw`."""
    irradiance_w_m2 = clear_sky_w_m2(hours, Roof.draw(rng)) * clear_sky_index(hours, rng)
    output = irradiance_w_m2 * heat_factor(irradiance_w_m2, air_temp_c=15 - 11 * winter(hours))
    return peak_kw * (output / output.max())


def clear_sky_w_m2(hours: pd.DatetimeIndex, roof: Roof) -> Hourly:
    """Irradiance on the roof at the middle of each hour (UTC+1), by the simplified Solis model."""
    import pvlib

    middles = (hours + pd.Timedelta(minutes=30)).tz_localize("Etc/GMT-1")
    sun = pvlib.solarposition.ephemeris(middles, roof.latitude_deg, roof.longitude_deg)
    elevation_deg = sun["apparent_elevation"].to_numpy()
    sky = pvlib.clearsky.simplified_solis(elevation_deg)
    plane = pvlib.irradiance.get_total_irradiance(
        surface_tilt=roof.tilt_deg,
        surface_azimuth=roof.azimuth_deg,
        solar_zenith=90 - elevation_deg,
        solar_azimuth=sun["azimuth"].to_numpy(),
        dni=sky["dni"],
        ghi=sky["ghi"],
        dhi=sky["dhi"],
    )
    return np.where(elevation_deg > 0, plane["poa_global"], 0.0)


def clear_sky_index(hours: pd.DatetimeIndex, rng: np.random.Generator) -> Hourly:
    """The share of clear-sky irradiance that gets through the clouds, from 0.05 to 1."""
    return index_under_clouds(rng.uniform(0.3, 0.8) - 0.55 * winter(hours), hours, rng)


def index_under_clouds(
    climate: Hourly, hours: pd.DatetimeIndex, rng: np.random.Generator
) -> Hourly:
    """The clear-sky index in a climate: 0 is clear half of the time, and higher is sunnier.

    A logistic curve makes most hours either clear or overcast, and those between them erratic.
    """
    fronts = daily_noise(hours, rng, persistence=0.4)
    passing_clouds = ar1_noise(len(hours), rng, persistence=0.55)
    clearness = climate + 0.85 * fronts + 0.55 * passing_clouds
    return 0.05 + 0.95 / (1 + np.exp(-2.4 * clearness))


def heat_factor(irradiance_w_m2: Hourly, air_temp_c: Hourly) -> Hourly:
    """Output relative to a cell at 25 °C: 0.4 % less per kelvin, and full sun adds 30 K."""
    cell_temp_c = air_temp_c + 0.03 * irradiance_w_m2
    return 1 - 0.004 * (cell_temp_c - 25)
