"""Fitting TunedRule and TimerRule: a compass search for the settings that earn the most."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import cache
from typing import Any, TypeVar

import numpy as np

from fqi_battery.policies.excerpts import Excerpt
from fqi_battery.policies.rules import Rule
from fqi_battery.policies.timer import DailyPrices, TimerRule, has_use_for_timer
from fqi_battery.series.timeline import DAY_S
from fqi_battery.sites.site import Site

MOST_SITES, MOST_STEPS = 32, 150_000
"""Each rule is tried on at most this many sites, and about this many steps of them in all."""
SOCS = tuple(percent / 100 for percent in range(0, 101, 5))
PLAIN_CHOICES: dict[str, Sequence[float]] = {"ceiling": SOCS, "from_hour": (0, *range(7, 17))}
TIMER_CHOICES: dict[str, Sequence[float]] = {
    "reserve": SOCS[::2],
    "level": SOCS,
    "dear_from": (0.4, 0.6, 0.8, 1.0),
    "cheap_up_to": (0.0, 0.1, 0.2, 0.35, 0.5),
}
IDLE_LOSSES = (0, 2, 3, 4, 6, 8, 12, 16, 24)
"""The choices for `rest_below_kw`, as multiples of the inverter's idle loss."""
PEAK_CHOICES: dict[str, Sequence[float]] = {
    "peak_share": (*SOCS[2:], 1.5),
    "peak_reserve": SOCS[::2],
}
STRIDES = (4, 2, 1)

_Rule = TypeVar("_Rule", bound=Rule)


def tune_rule(sites: Sequence[Site]) -> Rule:
    """Find the ceiling and the first hour of charging, and the load that is too small to serve."""
    if not any(site.series["pv_kw"].any() for site in sites):
        return Rule(ceiling=0.0)
    profit = _profit_on(_sample(sites))
    starts = [Rule(0.0, ceiling, hour) for ceiling in (0.2, 0.6, 1.0) for hour in (0, 11)]
    return _search(max(starts, key=profit), _plain_choices(sites), profit)


def tune_timer(sites: Sequence[Site], plain: Rule) -> TimerRule:
    """Find the timer's settings. If no timer beats the `plain` rule, the result acts as that."""
    unset = TimerRule(**asdict(plain))
    has_peak = sites[0].conditions.scenario.tariff.peak is not None
    if not has_peak and not any(map(has_use_for_timer, sites)):
        return unset
    sample = _sample(sites)
    profit, spreads = _profit_on(sample), _spreads(sample)
    first = replace(unset, ceiling=1.0, dear_from=0.8, cheap_up_to=0.1)
    starts = [replace(first, level=x, min_spread=y) for x in (0.2, 0.6) for y in spreads[::2]]
    choices = {**TIMER_CHOICES, "min_spread": spreads, **_plain_choices(sites)}
    if has_peak:
        caps = [(share, kept) for share in (0.4, 0.6, 0.8) for kept in (0.3, 0.8)]
        starts = [
            replace(one, peak_share=x, peak_reserve=y) for one in starts[::3] for x, y in caps
        ]
        choices = PEAK_CHOICES | choices
    return max(unset, _search(max(starts, key=profit), choices, profit), key=profit)


def _plain_choices(sites: Sequence[Site]) -> dict[str, Sequence[float]]:
    idle_kw = float(np.median([site.plant.pack.inverter.discharging.idle_kw for site in sites]))
    thresholds = [float(f"{times * idle_kw:.2g}") for times in IDLE_LOSSES]
    return PLAIN_CHOICES | ({"rest_below_kw": thresholds} if idle_kw else {})


def _search(
    best: _Rule, choices: Mapping[str, Sequence[float]], profit: Callable[[Rule], float]
) -> _Rule:
    """Move one setting at a time along its choices while that pays, in ever shorter strides."""
    for stride in STRIDES:
        before = None
        while best != before:
            before = best
            for name, values in choices.items():
                at = int(np.abs(np.subtract(values, getattr(best, name))).argmin())
                for index in (max(at - stride, 0), min(at + stride, len(values) - 1)):
                    change: dict[str, Any] = {name: values[index]}
                    if profit(other := replace(best, **change)) > profit(best):
                        best = other
                        break
    return best


def _profit_on(sample: Sequence[Excerpt]) -> Callable[[Rule], float]:
    return cache(lambda rule: sum(one.profit(one.play(rule)) for one in sample))


def _spreads(sample: Sequence[Excerpt]) -> list[float]:
    """Choices for `min_spread`. Each switches the timer off on more of the flattest days."""
    spreads = np.concatenate([DailyPrices.of(one).spread for one in sample])
    quantiles = np.quantile(spreads, [0.1, 0.3, 0.5, 0.7, 0.85, 0.95], method="lower")
    return sorted({0.0, *quantiles[quantiles < spreads.max()].round(10).tolist()})


def _sample(sites: Sequence[Site]) -> list[Excerpt]:
    """Every nth week of each site, joined up. The sites take turns, so all seasons count alike."""
    sites = sites[:: -(-len(sites) // MOST_SITES)]
    every = -(-sum(min(len(site.series), site.steps) for site in sites) // MOST_STEPS)
    return [_every_nth_week(site, every, turn) for turn, site in enumerate(sites)]


def _every_nth_week(site: Site, every: int, turn: int) -> Excerpt:
    series = site.series
    local_s = series.local_s[: site.steps]
    week = (local_s // DAY_S - local_s[0] // DAY_S) // 7
    rows = np.flatnonzero(week % every == turn % min(every, week[-1] + 1))
    joined = series.picked(rows)
    return Excerpt(joined, site.conditions, site.plant, len(rows), run_years=site.years)
