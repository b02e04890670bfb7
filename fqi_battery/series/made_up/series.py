"""Made-up data as `Series`, marked as such."""

import numpy as np
import pandas as pd

from fqi_battery.series.made_up import HOURS, make_home
from fqi_battery.series.made_up.signals import make_ambient_c, make_prices
from fqi_battery.series.timeline import HOUR_S, Series, offsets_in


def made_up_home(seed: int, timezone: str | None = None) -> Series:
    return _series(f"made-up-{seed}", make_home(seed), timezone)


def made_up_signal(key: str, seed: int) -> Series:
    """For a dotted key of the scenario. Buying and selling with one seed share their prices."""
    make = make_prices if key.startswith("tariff.") else make_ambient_c
    values = make(HOURS, np.random.default_rng(seed)).round(5)
    return _series(f"made-up-{seed}", pd.DataFrame({"value": values}, HOURS), None)


def _series(name: str, table: pd.DataFrame, timezone: str | None) -> Series:
    hours, offset_s = table.index, None
    if timezone:
        first = hours[0].tz_localize(timezone, ambiguous=False, nonexistent="shift_forward")
        hours = pd.date_range(first, periods=len(hours), freq="h")
        offset_s = offsets_in(timezone, hours.as_unit("s").asi8)
    columns = {column: np.asarray(table[column], float) for column in table}
    return Series(name, name, int(hours.as_unit("s").asi8[0]), HOUR_S, offset_s, columns, True)
