"""PV that is only planned: modelled by pvlib, or taken from a PVGIS or PVWatts file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fqi_battery.assessment.options import AssessOptions, MissingOptionError
from fqi_battery.readers.channel import Request
from fqi_battery.readers.containers.archives import open_documents
from fqi_battery.readers.formats import layout_of, pvgis, pvwatts
from fqi_battery.readers.meaning.join import laid_over
from fqi_battery.readers.options import ReadOptions
from fqi_battery.readers.read import read_file
from fqi_battery.readers.time.clock import GIVE_ZONE
from fqi_battery.runtime.compiled import Floats
from fqi_battery.runtime.errors import InputError
from fqi_battery.series import align
from fqi_battery.series.timeline import HOUR_S, Series
from fqi_battery.synthetic.pv import Roof

USUAL_TILT_DEG = 30.0
FARTHEST_CLOCK_H = 4
"""No clock is this far from the sun, so a longitude that far from the home's clock is mistyped."""
HIGHEST_OF_CLEAR_SKY = 1.15
"""A dry, high place is a little brighter than our clear sky."""
ONE_KWP_PEAK_KW = 1.1


@dataclass(frozen=True, eq=False)
class PlannedPv:
    pv_kw: Floats
    """In each of the home's steps."""
    understood: str
    notes: tuple[str, ...] = ()


def is_pv_model(path: Path, options: ReadOptions) -> bool:
    layout = layout_of(Request(next(open_documents([path])), options, {"pv"}))
    return layout in (pvgis.LAYOUT, pvwatts.LAYOUT)


def from_files(paths: Sequence[Path], home: Series, options: ReadOptions) -> PlannedPv:
    """Add up the files, one for each roof, on the same dates of the home's years."""
    pv_kw, plain = np.zeros(len(home)), ReadOptions(timezone=options.timezone)
    for document in open_documents(paths):
        path = document.path
        for profile in read_file(Request(document, plain, {"pv"})).profiles:
            if (profile.series.offset_s is None) != (home.offset_s is None):
                raise InputError(f"{path} cannot be laid over {home.origin}. {GIVE_ZONE}")
            pv_kw += options.pv_scale * laid_over(profile, home, by_calendar=True)
    names = " and ".join(path.name for path in paths)
    scaled = f", multiplied by {options.pv_scale:g}" * (options.pv_scale != 1)
    note = (
        f"The planned PV peaks at only {pv_kw.max():.2f} kW. If its file is for 1 kWp, give the "
        "real size in kWp with --pv-scale."
    )
    is_small = options.pv_scale == 1 and pv_kw.max() < ONE_KWP_PEAK_KW * len(paths)
    return PlannedPv(pv_kw, f"The planned PV comes from {names}{scaled}.", (note,) * int(is_small))


def modelled(kwp: float, home: Series, options: AssessOptions, has_pv_readings: bool) -> PlannedPv:
    """A second roof is under the same clouds as the first, so PV readings give the weather."""
    from fqi_battery.synthetic import planned_pv

    roof, stated = _roof(home, options), options.pv_yield
    if stated and stated > HIGHEST_OF_CLEAR_SKY * (most := planned_pv.clear_sky_yield(roof)):
        raise InputError(
            f"--pv-yield is {stated:g}, but without any cloud this roof would make about "
            f"{most:.0f} kWh a year for each kWp. Check it, --location, --tilt and --bearing."
        )
    understood = (
        f"{kwp:g} kWp of planned PV is modelled at latitude {roof.latitude_deg:g} and longitude "
        f"{roof.longitude_deg:g}, tilted by {roof.tilt_deg:g}° and facing {roof.azimuth_deg:g}° "
        "from north, with no shade"
    )
    if has_pv_readings:
        pv_kw = planned_pv.under_measured_clouds(roof, home, stated)
        return PlannedPv(kwp * pv_kw, f"{understood}, under the clouds that your present PV shows.")
    year = planned_pv.synthetic_year(roof, options.seed, stated)
    pv_kw = align.by_calendar(year, year["pv_kw"], replace(home, offset_s=None))
    note = (
        f"The planned PV makes {year['pv_kw'].sum():,.0f} kWh a year for each kWp. Its clouds go "
        "by the latitude alone, so that may be off by a fifth or more. Give your installer's "
        "figure with --pv-yield, or add a PVGIS file in place of --planned-pv."
    )
    return PlannedPv(kwp * pv_kw, f"{understood}, under synthetic clouds.", (note,) * (not stated))


def _roof(home: Series, options: AssessOptions) -> Roof:
    if options.location is None:
        raise MissingOptionError(
            "location",
            "Planned PV needs the home's place. Give its latitude and longitude, such as "
            "--location 52.5,13.4; south and west are negative.",
        )
    if home.offset_s is None:
        raise InputError(f"{home.origin} has no time zone, and planned PV needs one. {GIVE_ZONE}")
    latitude_deg, longitude_deg = options.location
    clock_h = home.offset_s.min() / HOUR_S
    if (
        home.offset_s.any()
        and abs((longitude_deg / 15 - clock_h + 12) % 24 - 12) > FARTHEST_CLOCK_H
    ):
        raise InputError(
            f"--location: the longitude {longitude_deg:g} is far from the home's clock, which is "
            f"UTC{clock_h:+g}. Give the latitude first, and write south and west as negative."
        )
    to_the_equator_deg = 180.0 if latitude_deg >= 0 else 0.0
    return Roof(
        latitude_deg,
        longitude_deg,
        USUAL_TILT_DEG if options.tilt is None else options.tilt,
        to_the_equator_deg if options.bearing is None else options.bearing,
    )
