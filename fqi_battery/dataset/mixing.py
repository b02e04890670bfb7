"""`collect --mix`: a home's load with other PV, other price years and another size of battery."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fqi_battery.runtime.compiled import Floats, Ints
from fqi_battery.scenario.signals import Source
from fqi_battery.series.forecasts import LEAD, SOLAR_FORECASTS
from fqi_battery.series.timeline import DAY_S, HOUR_S, Series, between_dates
from fqi_battery.sites.conditions import SIGNAL_KEYS, Conditions
from fqi_battery.sites.plant import build_plant
from fqi_battery.sites.site import Site

PV_COLUMNS = ("pv_kw", *SOLAR_FORECASTS, LEAD)
"""The columns that move together when PV is taken from another day or home."""
PV_FACTOR, BATTERY_FACTOR = 1.25, 1.4
"""Sizes are drawn log-uniformly, up to this factor above or below the home's own."""
MOST_DONORS_TRIED = 12
DAYLIGHT_TOLERANCE_H = 2.5
"""PV whose days are longer or shorter than the home's by more than this is of another season."""
_MEAN_YEAR_DAYS = 365.2425
_WEEK_S = 7 * DAY_S


def mixed_site(site: Site, sites: Sequence[Site], rng: np.random.Generator) -> Site:
    """The site's load and clock, with whatever else `sites` and its price files can replace."""
    pv_factor, battery_factor = np.power([PV_FACTOR, BATTERY_FACTOR], rng.uniform(-1, 1, 2))
    donors = [sites[index].series for index in rng.permutation(len(sites))[:MOST_DONORS_TRIED]]
    series = _with_other_pv(site.series, donors, pv_factor, rng)
    series = _with_other_prices(series, site.conditions, rng)
    rated_kwh = battery_factor * site.plant.pack.rated_kwh
    plant = build_plant(site.conditions.scenario, rated_kwh, series.step_s)
    # The history has the home's own PV and prices, which no longer lead up to these.
    return replace(site, series=series, plant=plant, history=None)


def with_pv(columns: Mapping[str, Floats], pv: Mapping[str, Floats]) -> dict[str, Floats]:
    """Replace the `PV_COLUMNS`. A load forecast stays, and the later of the two issues counts."""
    joined = {name: values for name, values in columns.items() if name not in PV_COLUMNS} | dict(pv)
    if LEAD in columns and "load_forecast_kw" in columns:
        joined[LEAD] = np.minimum(columns[LEAD], pv.get(LEAD, np.inf))
    return joined


def _with_other_pv(
    home: Series, donors: Sequence[Series], factor: float, rng: np.random.Generator
) -> Series:
    """If no other PV fits, the home keeps its own. One without PV stays so."""
    if not _peak_kw(home["pv_kw"]):
        return home
    found = ((donor, rows) for donor in donors for rows in _fitting_rows(home, donor, rng))
    donor, rows = next(found, (home, np.arange(len(home))))
    scale = factor * _peak_kw(home["pv_kw"]) / _peak_kw(donor["pv_kw"][rows])
    taken = {
        name: donor[name][rows] * (scale if name.endswith("_kw") else 1.0)
        for name in PV_COLUMNS
        if name in donor.columns
    }
    return replace(home, columns=with_pv(home.columns, taken))


def _fitting_rows(home: Series, donor: Series, rng: np.random.Generator) -> Iterator[Ints]:
    """The donor's rows for the home's season and time of day, in each of its years.

    The sun decides, since files name no place: day length tells the hemisphere, and the hour of
    the highest PV tells a clock in another zone.
    """
    if not _peak_kw(donor["pv_kw"]):
        return
    hours_apart = (_noon_h(donor) - _noon_h(home) + 12) % 24 - 12
    clock_s = HOUR_S * round(hours_apart) if abs(hours_apart) > 2 else 0
    daylight, options = _daylight_h(home["pv_kw"], home.step_s), []
    for half_year in (0.0, 0.5):
        rows = _same_season(home, donor, half_year, clock_s, rng)
        if rows is not None and _peak_kw(pv := donor["pv_kw"][rows]):
            options.append((np.abs(_daylight_h(pv, home.step_s) - daylight).mean(), rows))
    if options:
        mismatch_h, rows = min(options, key=lambda option: option[0])
        is_own = donor is home and rows[0] == 0
        if mismatch_h <= DAYLIGHT_TOLERANCE_H and not is_own:
            yield rows


def _same_season(
    home: Series, donor: Series, half_year: float, clock_s: int, rng: np.random.Generator
) -> Ints | None:
    """Rows a whole number of years away, plus `half_year`. They wrap around a donor's full year."""
    donor_s, wanted_s = np.maximum.accumulate(donor.local_s), home.local_s + clock_s
    span_s = len(donor) * donor.step_s
    years = int(span_s / DAY_S / _MEAN_YEAR_DAYS + 0.02)
    days_apart = (donor_s[0] - wanted_s[0] - 2 * _WEEK_S) / DAY_S
    apart = math.ceil(days_apart / _MEAN_YEAR_DAYS - half_year) + half_year
    if years > 1:
        apart += int(rng.integers(donor is home, years))
    offset_s = wanted_s + DAY_S * round(apart * _MEAN_YEAR_DAYS) - donor_s[0]
    if years:
        offset_s %= DAY_S * round(years * _MEAN_YEAR_DAYS)
    # Up to two weeks that the donor lacks at either end are taken from two weeks further in.
    offset_s += 2 * _WEEK_S * ((offset_s < 0).astype(int) - (offset_s >= span_s))
    if offset_s.min() < 0 or offset_s.max() >= span_s:
        return None
    return np.searchsorted(donor_s, donor_s[0] + offset_s, side="right") - 1


def _peak_kw(pv: Floats) -> float:
    return float(np.quantile(pv, 0.99))


def _noon_h(series: Series) -> float:
    """The hour of the day around which the PV is centred."""
    angles = 2j * np.pi * (series.local_s % DAY_S) / DAY_S
    return float(np.angle(np.sum(series["pv_kw"] * np.exp(angles)))) * 12 / np.pi


def _daylight_h(pv: Floats, step_s: int) -> Floats:
    """For each day, the most hours with PV of any day within a week of it."""
    per_day = DAY_S // step_s
    lit = pv[: len(pv) // per_day * per_day].reshape(-1, per_day) > 0.03 * _peak_kw(pv)
    hours = np.pad(24 * lit.mean(axis=1), 7, mode="edge")
    return sliding_window_view(hours, 15).max(axis=1)


def _with_other_prices(home: Series, conditions: Conditions, rng: np.random.Generator) -> Series:
    """Buying and selling prices move by the same number of years, so that they stay in step."""
    sources = {side: conditions.setting(side) for side in ("buy", "sell")}
    sides = [side for side, source in sources.items() if isinstance(source, Source)]
    if not sides or any(SIGNAL_KEYS[side] not in conditions.series for side in sides):
        return home
    first = conditions.series[SIGNAL_KEYS[sides[0]]]
    most = int(len(first) * first.step_s / DAY_S / _MEAN_YEAR_DAYS) + 1
    for years in rng.permutation(np.arange(-most, most + 1)):
        prices = {side: _prices(home, conditions, side, int(years)) for side in sides}
        if not np.isnan(list(prices.values())).any():
            return home.with_columns(**prices)
    return home


def _prices(home: Series, conditions: Conditions, side: str, years: int) -> Floats:
    """The prices of so many years later; NaN where the file has none."""
    key, setting, time = SIGNAL_KEYS[side], conditions.setting(side), conditions.scenario.time
    source, missing = conditions.series[key], np.full(len(home), np.nan)

    def laid_over(series: Series) -> Floats:
        return replace(conditions, series={key: series}).values(side, home)

    if not years:
        return home[side]
    if conditions.by_calendar(side):
        # Matching by calendar takes the latest year, so the later ones are cut off.
        rows = len(source) + round(years * _MEAN_YEAR_DAYS) * DAY_S // source.step_s
        return laid_over(source.rows(0, rows)) if 0 < rows < len(source) else missing
    source = between_dates(source, time.start, time.end)
    if not (isinstance(setting, Source) and setting.match == "time" and len(source)):
        return missing
    # Whole weeks keep the weekdays. The few days that then fall outside come from a week away.
    weeks = round(years * _MEAN_YEAR_DAYS / 7)
    prices = missing
    for shift in (weeks, weeks - 1, weeks + 1):
        shifted = laid_over(replace(source, start_s=source.start_s - shift * _WEEK_S))
        prices = np.where(np.isnan(prices), shifted, prices)
    return prices
