"""The windows of one run that are shown close up, chosen without regard to any policy's result."""

from typing import NamedTuple

import numpy as np

from fqi_battery.runtime.compiled import Floats, Records
from fqi_battery.series.timeline import DAY_S, HOUR_S, WEEK_S
from fqi_battery.sites.site import Site

MONTH_DAYS = 30
FINEST_S = 300
"""In a week or a month, shorter steps are shown as means over this time."""
TRACKING_HOURS, FEWEST_TRACKING_STEPS = 3, 48


class Trajectory(NamedTuple):
    battery_kw: Floats
    soc: Floats
    """The SoC at the end of each step."""


class Sample(NamedTuple):
    week: Trajectory
    """In steps of `shown_step_s`."""
    hours: Trajectory
    """Step by step."""


class Values(NamedTuple):
    """A learned value along a run."""

    label: str
    """What it is; `{currency}` stands for the scenario's."""
    month: Floats
    """Over the sample month, in steps of `shown_step_s`."""
    daily: Floats
    """The mean of each day."""


def sample_week(site: Site) -> slice:
    """The steps of the week of median PV or, in a market, of median spread in price."""
    length, played = WEEK_S // site.series.step_s, min(site.steps, len(site.series))
    if played < length:
        return slice(0, played)
    whole = slice(played // length * length)
    if site.conditions.scenario.site.kind == "market":
        measure = site.series["sell"][whole].reshape(-1, length).std(axis=1)
    else:
        measure = site.series["pv_kw"][whole].reshape(-1, length).sum(axis=1)
    week = int(np.argsort(measure, kind="stable")[len(measure) // 2])
    return slice(week * length, (week + 1) * length)


def sample_month(site: Site) -> slice:
    """Thirty days that hold the sample week."""
    length = MONTH_DAYS * DAY_S // site.series.step_s
    start = max(min(sample_week(site).start, site.steps - length), 0)
    return slice(start, min(start + length, site.steps))


def sample_hours(site: Site) -> slice:
    """A few hours from the middle of the sample week."""
    week = sample_week(site)
    length = max(TRACKING_HOURS * HOUR_S // site.series.step_s, FEWEST_TRACKING_STEPS)
    start = max(min((week.start + week.stop) // 2, week.stop - length), week.start)
    return slice(start, min(start + length, week.stop))


def shown_step_s(site: Site) -> int:
    return max(site.series.step_s, FINEST_S)


def as_shown(site: Site, values: Floats) -> Floats:
    """Means over steps of `shown_step_s`."""
    return _means(values, shown_step_s(site) // site.series.step_s)


def sample_of_run(site: Site, outcomes: Records) -> Sample:
    week, hours = outcomes[sample_week(site)], outcomes[sample_hours(site)]
    powers, every = as_shown(site, week["battery_kw"]), shown_step_s(site) // site.series.step_s
    ends = np.minimum(every * np.arange(1, len(powers) + 1), len(week)) - 1
    return Sample(
        Trajectory(powers, week["soc"][ends]),
        Trajectory(hours["battery_kw"].copy(), hours["soc"].copy()),
    )


def condense(site: Site, label: str, values: Floats) -> Values:
    month = as_shown(site, values[sample_month(site)])
    return Values(label, month, _means(values, DAY_S // site.series.step_s))


def _means(values: Floats, every: int) -> Floats:
    blocks = np.arange(len(values)) // every
    return np.bincount(blocks, values) / np.bincount(blocks)
