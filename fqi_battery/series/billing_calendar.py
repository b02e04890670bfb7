"""Where the days and months of a bill begin, in a series that may skip weeks or be repeated."""

import numpy as np

from fqi_battery.runtime.compiled import Ints, Records
from fqi_battery.series.timeline import DAY_S, HOUR_S

DATES = np.dtype(
    [(name, "f8") for name in ("day_share", "month_share")]
    + [(name, "?") for name in ("begins_interval", "begins_day", "begins_month")]
)
"""A step's place in the bill. The shares of a whole day or month add up to 1, however long."""


def billing_dates(local_s: Ints, step_s: int, interval_s: int = HOUR_S) -> Records:
    """Return `DATES` for each row. The first row is taken to follow the last, as in a repetition.

    A year of data that starts in mid-month joins up with itself, so that month is billed once.
    """
    months = local_s.astype("M8[s]").astype("M8[M]")
    first_s, end_s = (one.astype("M8[s]").astype(np.int64) for one in (months, months + 1))
    number, day_of_month = months.astype(np.int64) % 12, (local_s - first_s) // DAY_S
    jump_s = local_s - np.roll(local_s, 1) - step_s
    is_clock_change = np.abs(jump_s) <= HOUR_S
    goes_back = (local_s - first_s <= np.roll(local_s - first_s, 1)) & ~is_clock_change

    dates = np.zeros(len(local_s), DATES)
    dates["begins_month"] = (number != np.roll(number, 1)) | goes_back
    dates["begins_day"] = dates["begins_month"] | (day_of_month != np.roll(day_of_month, 1))
    dates["begins_interval"] = dates["begins_day"] | (local_s % interval_s < step_s)
    day = np.cumsum(dates["begins_day"])
    dates["day_share"] = step_s / (DAY_S - np.bincount(day, jump_s * is_clock_change)[day])
    dates["month_share"] = dates["day_share"] * DAY_S / (end_s - first_s)
    return dates
