"""How a policy uses its battery: tallies over all homes, and a close look at one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fqi_battery.compiled import Floats, Ints, Records
from fqi_battery.report.scores import WEEK_S
from fqi_battery.series.timeline import DAY_S
from fqi_battery.simulation.episode import before_each_step
from fqi_battery.simulation.site import Site
from fqi_battery.simulation.step import net_load_kw

SOC_BINS = 21
"""Centred on 0, 5, … 100%, where rules and plans come to rest."""
RATE_BINS = 21
"""Odd, so that one is centred on rest."""
MONTH_DAYS = 30


class Habits(NamedTuple):
    """Sums over steps. The first axis is the SoC."""

    by_depth: Floats
    """Steps, by how far the SoC has moved since it last turned."""
    by_action: Floats
    """Steps, by the battery's C-rate."""
    by_net_load: Floats
    """Steps, by the net load as a C-rate."""
    action_by_net_load: Floats
    """The battery's C-rate in those steps."""

    def plus(self, other: "Habits") -> "Habits":
        return Habits(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))


class Values(NamedTuple):
    """A learned value along a run."""

    month: Floats
    """At each step of the sample month."""
    daily: Floats
    """The mean of each day."""


def widest_c_rate(sites: Sequence[Site]) -> float:
    """The reach of the C-rate axes. The rare steps beyond it count in the outer bins."""
    rates = [0.01]
    for site in sites:
        pack, grid = site.plant.pack, site.plant.grid
        rates.append(float(np.quantile(np.abs(_net_c_rate(site)), 0.995)))
        if grid.charge_from_grid:
            rates.append(min(pack.max_charge_kw / pack.rated_kwh, 1 / site.plant.step_hours))
        if grid.export_from_battery:
            rates.append(min(pack.max_discharge_kw / pack.rated_kwh, 1 / site.plant.step_hours))
    return max(rates)


def tally(site: Site, outcomes: Records, reach: float) -> Habits:
    soc = _bins(before_each_step(site, outcomes, "soc"), 0.0, 1.0, SOC_BINS)
    depth = _bins(before_each_step(site, outcomes, "dod"), 0.0, 1.0, SOC_BINS)
    c_rate = outcomes["battery_kw"] / site.plant.pack.rated_kwh
    action = _bins(c_rate, -reach, reach, RATE_BINS)
    net = _bins(_net_c_rate(site), -reach, reach, RATE_BINS)[site.rows()]

    def by_soc(other: Ints, size: int, weights: Floats | None = None) -> Floats:
        sums = np.bincount(soc * size + other, weights, SOC_BINS * size)
        return sums.reshape(SOC_BINS, size).astype(float)

    return Habits(
        by_depth=by_soc(depth, SOC_BINS),
        by_action=by_soc(action, RATE_BINS),
        by_net_load=by_soc(net, RATE_BINS),
        action_by_net_load=by_soc(net, RATE_BINS, c_rate),
    )


def sample_week(site: Site) -> slice:
    """The steps of the first lap's week of median PV: chosen blind to any policy's result."""
    length, played = WEEK_S // site.series.step_s, min(site.steps, len(site.series))
    if played < length:
        return slice(0, played)
    weekly_pv = site.series["pv_kw"][: played // length * length].reshape(-1, length).sum(axis=1)
    week = int(np.argsort(weekly_pv, kind="stable")[len(weekly_pv) // 2])
    return slice(week * length, (week + 1) * length)


def sample_month(site: Site) -> slice:
    """Thirty days that hold the sample week."""
    length = MONTH_DAYS * DAY_S // site.series.step_s
    start = max(min(sample_week(site).start, site.steps - length), 0)
    return slice(start, min(start + length, site.steps))


def condense(site: Site, values: Floats) -> Values:
    days = np.arange(len(values)) // (DAY_S // site.series.step_s)
    return Values(values[sample_month(site)].copy(), np.bincount(days, values) / np.bincount(days))


def _net_c_rate(site: Site) -> Floats:
    lap = site.inputs.view(np.recarray)
    return np.asarray(net_load_kw(lap.load_kw, lap.pv_kw, site.plant)) / site.plant.pack.rated_kwh


def _bins(values: Floats, low: float, high: float, count: int) -> Ints:
    """The nearest of `count` even points from `low` to `high`."""
    positions = np.rint((values - low) / (high - low) * (count - 1))
    return np.clip(positions, 0, count - 1).astype(np.int64)
