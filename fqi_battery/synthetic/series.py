"""Synthetic data as `Series`, marked as such."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fqi_battery.runtime.compiled import Floats
from fqi_battery.series.timeline import HOUR_S, Series, offsets_in
from fqi_battery.synthetic import market
from fqi_battery.synthetic.home import HOURS
from fqi_battery.synthetic.variation import make_ambient_c

REGULATED_DAYS = 14


def synthetic_signal(key: str, seed: int) -> Series:
    """The series for a scenario's dotted key. With one seed, buy and sell are the same prices."""
    rng = np.random.default_rng(seed)
    if key == "regulation.signal":
        signal = market.make_signal(REGULATED_DAYS, rng).round(4)
        return as_series(seed, {"value": signal}, market.SIGNAL_STEP_S, None)
    make = market.make_day_ahead_prices if key.startswith("tariff.") else make_ambient_c
    return as_series(seed, {"value": make(HOURS, rng).round(5)}, HOUR_S, None)


def as_series(
    seed: int, columns: Mapping[str, Floats], step_s: int, timezone: str | None
) -> Series:
    first = HOURS[0].tz_localize(timezone or "UTC", ambiguous=False, nonexistent="shift_forward")
    name = f"made-up-{seed}"
    series = Series(name, name, int(first.timestamp()), step_s, None, columns, synthetic=True)
    return replace(series, offset_s=offsets_in(timezone, series.times_s)) if timezone else series
