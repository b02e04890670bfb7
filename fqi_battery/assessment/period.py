"""Which of the readings are assessed: the latest whole years, or else every whole day."""

import calendar
from collections.abc import Sequence

import numpy as np
import pandas as pd

from fqi_battery.assessment.home import missing_months
from fqi_battery.assessment.readings import FILLED
from fqi_battery.runtime.compiled import Ints
from fqi_battery.runtime.errors import InputError
from fqi_battery.runtime.plurals import counted
from fqi_battery.series import gaps
from fqi_battery.series.timeline import DAY_S, Series, covered, stamp
from fqi_battery.sites.conditions import Conditions
from fqi_battery.sites.site import NEARLY_A_YEAR_S

FEWEST_DAYS = 56
"""The controller needs some weeks to learn from, and others to be scored on."""
MOST_YEARS = 3
"""Older readings say less about the home as it is now, and take longer to run."""
MOST_FILLED = 0.2
"""The largest share of a period that may be filled in."""
LONG_GAP_DAYS = 3


def assessed_period(series: Series, conditions: Conditions, most_years: int) -> Series:
    """Whole years count no season twice. A period with too many gaps is passed over."""
    series = _whole_days(_with_prices(series, conditions))
    periods = (
        *_latest_years(series, most_years),
        series if _days(series) <= 365 else series.rows(0, 0),
    )
    chosen = next((one for one in periods if _is_mostly_read(one)), None)
    if chosen is None:
        chosen = _whole_days(_longest_unbroken(series))
        chosen = next(iter(_latest_years(chosen, most_years)), chosen)
        if len(chosen) < len(series):
            chosen = chosen.with_note(
                "Too much is missing to fill in, so only the longest period without a long gap is "
                "used."
            )
    read_days = round(_days(chosen) - filled_days(chosen))
    if read_days < FEWEST_DAYS:
        raise InputError(
            f"{series.origin} has {counted(read_days, 'whole day')} of usable readings in a row, "
            f"which is too little to judge a battery by. Give at least {FEWEST_DAYS} days, and a "
            "year if you can; several files are joined."
        )
    return _with_varied_gaps(chosen)


def filled_days(series: Series) -> float:
    return float(series[FILLED].sum()) * series.step_s / DAY_S


def period_in_words(chosen: Series, whole: Series) -> str:
    first, last = (stamp(seconds).partition(" ")[0] for seconds in chosen.local_s[[0, -1]])
    used = f"The readings from {first} to {last} are used, which is {_days(chosen)} days"
    if _days(whole) - _days(chosen) < 2:
        return f"{used}."
    why = " Whole years count no season twice." * (_days(chosen) >= 365)
    return f"{used} of the {_days(whole)} given.{why}"


def shortfall_notes(series: Series) -> list[str]:
    notes = []
    if len(series) * series.step_s < NEARLY_A_YEAR_S:
        months = _in_words(missing_months(series))
        notes.append(
            f"The readings cover {_days(series)} days, so {365 - _days(series)} days of the year "
            f"are missing{f', with all or most of {months}' * bool(months)}. A battery saves "
            "different amounts in each season, so the answer is less sure than with a whole year."
        )
    if filled_days(series) > 2 * 7:
        notes.append(
            f"{filled_days(series):.0f} of the {_days(series)} days are filled in from other days, "
            "so the answer is less sure."
        )
    return notes


def _in_words(months: Sequence[int]) -> str:
    """Such as "November to February". The readings are in one piece, so these months are too."""
    if not months:
        return ""
    first = next(month for month in months if (month - 2) % 12 + 1 not in months)
    last = next(month for month in months if month % 12 + 1 not in months)
    return " to ".join(calendar.month_name[month] for month in dict.fromkeys((first, last)))


def _days(series: Series) -> int:
    return len(series) * series.step_s // DAY_S


def _is_mostly_read(series: Series) -> bool:
    return len(series) > 0 and series[FILLED].mean() <= MOST_FILLED


def _with_prices(series: Series, conditions: Conditions) -> Series:
    """The part that the scenario's files cover. If that is too short, say which one fails."""
    laid = {key: conditions.values(column, series) for column, key in conditions.keys.items()}
    part = covered(series.with_columns(**laid), list(laid)).without_columns(laid)
    if len(part) == len(series):
        return series
    if _days(part) < FEWEST_DAYS:
        conditions.lay_over(series)
    if _days(series) - _days(part) < 2:
        return part
    return part.with_note(f"The scenario's files cover only {part.span()} of the readings.")


def _whole_days(series: Series) -> Series:
    """From the first local midnight. A year that starts at another hour is kept whole."""
    per_day = DAY_S // series.step_s
    start = int(-series.local_s[0] % DAY_S) // series.step_s if len(series) else 0
    if _days(series) == 365 and len(series) - start < 365 * per_day:
        start = 0
    return series.rows(start, start + max(len(series) - start, 0) // per_day * per_day)


def _latest_years(series: Series, most_years: int) -> list[Series]:
    """Runs of whole years, the longest first, and of those the latest first."""
    if not len(series):
        return []
    per_day = DAY_S // series.step_s
    first = pd.Timestamp(int(series.local_s[0]), unit="s").normalize()
    periods = []
    for years in range(most_years, 0, -1):
        for stop in range(_days(series), 0, -30):
            start = (first + pd.Timedelta(days=stop) - pd.DateOffset(years=years) - first).days
            if start >= 0:
                periods.append(series.rows(start * per_day, stop * per_day))
    return periods or ([series] if _days(series) == 365 else [])


def _long_gaps(series: Series) -> Ints:
    spans = gaps.runs(series[FILLED] > 0)
    return spans[np.diff(spans)[:, 0] * series.step_s > LONG_GAP_DAYS * DAY_S]


def _longest_unbroken(series: Series) -> Series:
    spans = gaps.runs(~gaps.within(_long_gaps(series), len(series)))
    start, stop = max(spans.tolist(), key=lambda span: span[1] - span[0], default=(0, 0))
    return series.rows(start, stop)


def _with_varied_gaps(series: Series) -> Series:
    """The readers repeat one day across a gap. A long one gets the weeks before or after it."""
    week, rows = 7 * DAY_S // series.step_s, np.arange(len(series))
    for start, stop in _long_gaps(series):
        shift = -(-(stop - start) // week) * week
        if start >= shift:
            rows[start:stop] = rows[start - shift : stop - shift]
        elif stop + shift <= len(series):
            rows[start:stop] += shift
    return series.with_columns(load_kw=series["load_kw"][rows], pv_kw=series["pv_kw"][rows])
