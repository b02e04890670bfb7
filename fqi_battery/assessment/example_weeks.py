"""A typical summer week and a typical winter week, to show what each policy does."""

import calendar
from collections.abc import Mapping

import numpy as np

from fqi_battery.assessment.results import ExampleWeek
from fqi_battery.assessment.year import ScoredYear, season
from fqi_battery.runtime.compiled import Floats, Records
from fqi_battery.series.timeline import DAY_S, month

NEAR_A_SOLSTICE = 0.6
"""In `season`. Summer and winter are the 15 weeks around a solstice."""


def example_weeks(year: ScoredYear, played: Mapping[str, Records]) -> tuple[ExampleWeek, ...]:
    """Of each season's real weeks, take the one with the median net load."""
    series = year.site.series
    per_week = 7 * DAY_S // series.step_s
    rows = np.arange(year.is_real.sum() // per_week * per_week).reshape(-1, per_week)
    middles_s = series.local_s[rows[:, per_week // 2]]
    load, pv = (series[name][rows].mean(axis=1) for name in ("load_kw", "pv_kw"))
    summer = season(middles_s) * (1 if _is_southern(year, season(middles_s), pv) else -1)
    weeks = {}
    for name, nearness in (("summer", summer), ("winter", -summer)):
        fitting = np.flatnonzero(nearness >= min(nearness.max(), NEAR_A_SOLSTICE))
        week = fitting[np.argsort((load - pv)[fitting])[len(fitting) // 2]]
        if nearness[week] < NEAR_A_SOLSTICE:
            name = calendar.month_name[month(middles_s)[week]]
        steps = rows[week]
        weeks[week] = ExampleWeek(
            name,
            series.local_s[steps],
            series["load_kw"][steps],
            series["pv_kw"][steps],
            series["buy"][steps],
            battery_kw={policy: run["battery_kw"][steps] for policy, run in played.items()},
            soc={policy: run["soc"][steps] for policy, run in played.items()},
        )
    return tuple(weeks.values())


def _is_southern(year: ScoredYear, seasons: Floats, pv_kw: Floats) -> bool:
    """Go by whether the PV peaks in December or, if the readings cannot tell, by the time zone."""
    if pv_kw.any() and np.ptp(seasons) > 1:
        return bool(np.cov(seasons, pv_kw)[0, 1] > 0)
    zone = str(year.site.conditions.scenario.time.timezone)
    return zone.startswith(("Australia/", "Pacific/Auckland", "Africa/Johannesburg"))
