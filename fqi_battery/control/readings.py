"""A history's load and PV, repaired. Old faults are mended and noted; a bad present is refused."""

import numpy as np

from fqi_battery.control.signals import UntrustedError
from fqi_battery.forecasting.typical_day import TYPICAL_DAYS
from fqi_battery.learning.training_range import TrainingRange
from fqi_battery.runtime.compiled import Floats, Records
from fqi_battery.scenario.limits import POWER_KW
from fqi_battery.series.gaps import from_nearby_days
from fqi_battery.series.timeline import DAY_S, HOUR_S, Series, stamp
from fqi_battery.series.window import MEMORY_DAYS
from fqi_battery.sites.homes import lowest_kw, without_negatives

FROZEN_HOURS = 6
HOUSEHOLD_KW = 30.0
"""A car's charger and an oven can draw this much, however quiet the home is otherwise."""
SPIKE_FACTOR = 10
"""Of the level that one reading in a hundred exceeds."""
OTHER_UNIT_FACTOR = 50
"""Of the mean power in training. A unit's prefix changes a number by a hundred or more."""
DARK_SHARE, DARK_DAYS = 0.03, 14
"""A time of day is dark if its PV has stayed below this share of the peak for so many days."""
_NAMES = {"load_kw": "load", "pv_kw": "PV"}


def are_spikes(kw: Floats) -> Records:
    known = np.abs(kw[~np.isnan(kw)])
    above = min(len(known) // 100 + 2, len(known) // 2)
    level = np.partition(known, -above - 1)[-above - 1] if len(known) else 0.0
    return np.abs(kw) > min(max(SPIKE_FACTOR * level, HOUSEHOLD_KW), POWER_KW)


def is_asleep(pv_kw: Floats, clock: Series) -> Records:
    """Where PV is missing at a time of day that has none anyway, as inverters sleep at night."""
    missing = np.isnan(pv_kw)
    if not missing.any():
        return missing
    # The sun keeps to UTC when the clocks change.
    slots, per_day = clock.times_s % DAY_S // clock.step_s, -(-DAY_S // clock.step_s)
    days = np.arange(len(pv_kw)) // per_day
    by_day = np.full((days[-1] + DARK_DAYS, per_day), np.nan)
    by_day[days, slots] = pv_kw
    around = np.lib.stride_tricks.sliding_window_view(by_day, DARK_DAYS, axis=0)
    first = np.clip(days - DARK_DAYS // 2, 0, max(days[-1] + 1 - DARK_DAYS, 0))
    peaks = np.fmax.reduce(around, axis=2)
    there, peak = peaks[first, slots], np.fmax.reduce(peaks, axis=1)[first]
    hours_from_noon = np.abs(clock.hour_of_day - 12)
    # A sensor that was out in every one of these steps shows nothing, and the clock must tell.
    is_night = hours_from_noon > np.where(peak > 0, 2, 8)
    return missing & np.where(np.isnan(there), is_night, there <= DARK_SHARE * peak)


def without_faults(history: Series) -> Series:
    """Spikes and clearly negative readings become gaps, and a sleeping inverter's PV is 0."""
    for column, name in _NAMES.items():
        history = _left_out(history, column, are_spikes(history[column]), "are far above the rest")
        values = history[column]
        is_negative = values < lowest_kw(values)
        if is_negative[-DAY_S // history.step_s :].sum() > (values > 0).sum():
            raise UntrustedError(f"The {name} is negative. Give load and PV as positive numbers.")
        history = _left_out(history, column, is_negative, "are negative")
    pv_kw = history["pv_kw"]
    return history.with_columns(pv_kw=np.where(is_asleep(pv_kw, history), 0.0, pv_kw))


def within_training(history: Series, trained: TrainingRange, capacity_kwh: float) -> Series:
    """Readings that must be in another unit than those in training become gaps."""
    for column, name in _NAMES.items():
        low_kw, high_kw = (capacity_kwh * kwh / 24 for kwh in trained.ranges[column[:-3]])
        values, per_day = history[column], max(DAY_S // history.step_s, 1)
        today = values[-per_day:][values[-per_day:] > 0]
        if not (high_kw and len(today)):
            continue
        # A day may well be dark, or a house empty, but not for weeks.
        is_small = bool(np.nanmax(values[-MEMORY_DAYS * per_day :]) < low_kw / OTHER_UNIT_FACTOR)
        is_small = is_small and (column == "load_kw" or len(values) > TYPICAL_DAYS * per_day)
        if is_small or np.median(today) > OTHER_UNIT_FACTOR * high_kw:
            raise UntrustedError(
                f"The {name} is about {np.median(today):.3g} kW, but was {high_kw:.3g} kW on "
                "average in training, for a battery of this size. Check its unit."
            )
        is_large = values > max(2 * OTHER_UNIT_FACTOR * high_kw, HOUSEHOLD_KW)
        history = _left_out(history, column, is_large, "are far above those in training")
    return history


def filled(history: Series, warnings: list[str]) -> Series:
    """Fill the history's gaps, or raise if too much is missing."""
    load, pv = history["load_kw"], history["pv_kw"]
    missing, per_day = np.isnan(load) | np.isnan(pv), max(DAY_S // history.step_s, 1)
    if missing[-1]:
        raise UntrustedError("The present load or PV is missing.")
    check_gaps(missing, history.step_s, warnings)
    latest = load[-FROZEN_HOURS * per_day // 24 - 1 :]
    if len(history) > len(latest) and (latest == latest[0]).all():
        warnings.append(f"The load has not changed for {FROZEN_HOURS} hours. Is its sensor stuck?")
    columns = {name: from_nearby_days(history[name], per_day) for name in _NAMES}
    # What was a slight negative beside older peaks may not be one beside these weeks'.
    columns = {name: np.maximum(kw, lowest_kw(kw)) for name, kw in columns.items()}
    return without_negatives(history.with_columns(**columns))


def check_gaps(missing: Records, step_s: int, warnings: list[str]) -> None:
    per_day = max(DAY_S // step_s, 1)
    if missing[-per_day:].mean() > 0.5:
        raise UntrustedError("Over half of the last day's readings are missing.")
    if missing.any():
        hours = missing.sum() * step_s / HOUR_S
        warnings.append(f"{hours:.3g} hours of readings are missing; nearby days fill them.")
    if len(missing) < TYPICAL_DAYS * per_day:
        days = len(missing) / per_day
        warnings.append(
            f"There are only {days:.2g} days of history. Give {MEMORY_DAYS} if you can."
        )


def _left_out(history: Series, column: str, is_bad: Records, why: str) -> Series:
    values, name = history[column], _NAMES[column]
    if is_bad[-1]:
        raise UntrustedError(
            f"The present {name} is {values[-1]:g} kW, which cannot be right. "
            "Give load and PV as positive numbers, in kW."
        )
    if not is_bad.any():
        return history
    history = history.with_columns(**{column: np.where(is_bad, np.nan, values)})
    last = np.flatnonzero(is_bad)[-1]
    if history.end_s - history.times_s[last] > MEMORY_DAYS * DAY_S:
        return history
    return history.with_note(
        f"Readings of the {name} that {why} are left out: {is_bad.sum()}, the last "
        f"{values[last]:g} kW at {stamp(history.local_s[last])}."
    )
