"""The output of PV that is not built yet, from pvlib's sun and clear sky, with no download."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pvlib
from scipy.optimize import brentq

from fqi_battery.runtime.compiled import Floats
from fqi_battery.series import gaps
from fqi_battery.series.timeline import DAY_S, HOUR_S, Series
from fqi_battery.synthetic.home import HOURS
from fqi_battery.synthetic.pv import Roof, heat_factor, index_under_clouds
from fqi_battery.synthetic.variation import winter

LOSSES = 0.14
"""In the inverter and cables, and from dirt and mismatch. This is PVGIS's default."""
LATITUDES_DEG = (0, 25, 35, 45, 52, 60)
SUNSHINE = (0.72, 0.80, 0.80, 0.73, 0.65, 0.60)
"""Our round figures for a year's irradiation at those latitudes, as a share of the clear sky's."""
WINTER_CLOUD = (0.0, 0.0, 0.15, 0.35, 0.45, 0.45)
"""How much cloudier the winter is there, on the scale of `index_under_clouds`."""
_CLIMATES = (-3.0, 3.0)
"""From always overcast to always clear."""


@dataclass(frozen=True, eq=False)
class Sky:
    """The sun over a roof in each step of a series that has a time zone."""

    roof: Roof
    steps: Series

    @cached_property
    def middles(self) -> pd.DatetimeIndex:
        times_s = self.steps.times_s + self.steps.step_s // 2
        return pd.DatetimeIndex(times_s.astype("M8[s]").astype("M8[ns]"), tz="UTC")

    @cached_property
    def sun(self) -> pd.DataFrame:
        roof = self.roof
        return pvlib.solarposition.ephemeris(self.middles, roof.latitude_deg, roof.longitude_deg)

    @cached_property
    def clear_ghi_w_m2(self) -> Floats:
        return pvlib.clearsky.simplified_solis(self.sun["apparent_elevation"].to_numpy())["ghi"]

    @cached_property
    def winter(self) -> Floats:
        return np.sign(self.roof.latitude_deg) * winter(self.middles)

    def kw_per_kwp(self, clear_sky_index: Floats | float) -> Floats:
        """Split the light into direct and diffuse (Erbs), and tilt it (Hay and Davies)."""
        zenith_deg, day = self.sun["apparent_zenith"].to_numpy(), self.middles.day_of_year.values
        ghi = np.nan_to_num(self.clear_ghi_w_m2) * clear_sky_index
        light = pvlib.irradiance.erbs(ghi, zenith_deg, day)
        plane = pvlib.irradiance.get_total_irradiance(
            surface_tilt=self.roof.tilt_deg,
            surface_azimuth=self.roof.azimuth_deg,
            solar_zenith=zenith_deg,
            solar_azimuth=self.sun["azimuth"].to_numpy(),
            dni=light["dni"],
            ghi=ghi,
            dhi=light["dhi"],
            dni_extra=pvlib.irradiance.get_extra_radiation(day),
            model="haydavies",
        )
        poa_w_m2 = np.maximum(np.nan_to_num(plane["poa_global"]), 0.0)
        latitude_deg = abs(self.roof.latitude_deg)
        air_temp_c = 30 - 0.35 * latitude_deg - 0.2 * latitude_deg * self.winter
        return (1 - LOSSES) * poa_w_m2 / 1000 * heat_factor(poa_w_m2, air_temp_c)


def synthetic_year(roof: Roof, seed: int, yield_kwh_per_kwp: float | None = None) -> Series:
    """A year of `pv_kw` for 1 kWp, stamped in UTC, under random clouds.

    There is as much cloud as is usual at the latitude, or as gives the stated yield.
    """
    sky, latitude_deg = _sky_of_a_year(roof), abs(roof.latitude_deg)
    season = np.interp(latitude_deg, LATITUDES_DEG, WINTER_CLOUD) * sky.winter
    clear = np.nan_to_num(sky.clear_ghi_w_m2)

    def index(climate: float) -> Floats:
        return index_under_clouds(climate - season, HOURS, np.random.default_rng(seed))

    def excess(climate: float) -> float:
        if yield_kwh_per_kwp:
            return float(sky.kw_per_kwp(index(climate)).sum()) - yield_kwh_per_kwp
        usual = np.interp(latitude_deg, LATITUDES_DEG, SUNSHINE)
        return float(np.average(index(climate), weights=clear) - usual)

    dullest, clearest = _CLIMATES
    if excess(dullest) < 0 < excess(clearest):
        climate = brentq(excess, dullest, clearest, xtol=1e-3)
    else:
        climate = min(_CLIMATES, key=lambda one: abs(excess(one)))
    pv_kw = sky.kw_per_kwp(index(climate))
    scale = yield_kwh_per_kwp / pv_kw.sum() if yield_kwh_per_kwp else 1.0
    return sky.steps.with_columns(pv_kw=scale * pv_kw)


def under_measured_clouds(
    roof: Roof, home: Series, yield_kwh_per_kwp: float | None = None
) -> Floats:
    """The power of 1 kWp in each of the home's steps, under the clouds that its own PV shows."""
    sky = Sky(roof, home)
    pv_kw = sky.kw_per_kwp(_measured_index(home))
    if not yield_kwh_per_kwp:
        return pv_kw
    share_of_clear = pv_kw.sum() / sky.kw_per_kwp(1.0).sum()
    return pv_kw * yield_kwh_per_kwp / (share_of_clear * clear_sky_yield(roof))


def clear_sky_yield(roof: Roof) -> float:
    """What 1 kWp would make in a year without a cloud, in kWh."""
    return float(_sky_of_a_year(roof).kw_per_kwp(1.0).sum())


def _sky_of_a_year(roof: Roof) -> Sky:
    """It starts near the place's midnight, which is when the random weather changes."""
    start_s = int(HOURS[0].timestamp()) - round(roof.longitude_deg / 15) * HOUR_S
    name, columns = "the planned PV", {"pv_kw": np.zeros(len(HOURS))}
    return Sky(roof, Series(name, name, start_s, HOUR_S, None, columns))


def _measured_index(home: Series) -> Floats:
    """PV over the most at that time of day within ten days. In dim light, the day's ratio."""
    days = gaps.by_day(home["pv_kw"], DAY_S // home.step_s)
    clear = days.rolling(21, min_periods=1, center=True).max()
    daily = (days.sum(axis=1) / clear.sum(axis=1)).fillna(0.0).to_numpy()[:, None]
    is_bright = clear.gt(0.2 * clear.max(axis=1), axis=0)
    return np.where(is_bright, days / clear, daily).ravel()[: len(home)]
