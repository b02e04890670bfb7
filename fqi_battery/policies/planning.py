"""Policies that act greedily on a worth of stored energy: MPC's, Hindsight's, or a learned one."""

import math
from dataclasses import dataclass, field

import numpy as np

from fqi_battery.compiled import Floats, Ints, kernel
from fqi_battery.policies.market import MPC_FADE_PER_HOUR, Market, trades_fast
from fqi_battery.policies.market_stage import trade
from fqi_battery.policies.outlook import Outlook, actual_moments
from fqi_battery.policies.stage import (
    Stage,
    best_move,
    build_stage,
    moment_at,
    recurse,
    worth_at_knots,
)
from fqi_battery.policies.wear import expected_health
from fqi_battery.series.forecast import Forecaster, TypicalDay
from fqi_battery.simulation.episode import Episode, advance
from fqi_battery.simulation.site import Site
from fqi_battery.simulation.step import capacity_kwh

HINDSIGHT_KNOTS = 51


@dataclass(frozen=True)
class MPC:
    """Solves the recursion over the next 36 hours of a forecast, afresh every hour.

    In a fast market, over the next day, afresh every interval.
    """

    forecaster: Forecaster = field(default_factory=TypicalDay)

    def play(self, site: Site, episode: Episode) -> None:
        if trades_fast(site.conditions.scenario):
            market = Market(site)
            slopes = market.plan_slopes(np.arange(len(market.starts)), MPC_FADE_PER_HOUR)
            trade(episode, market.stage, slopes, market.lengths)
            return
        outlook, rows = Outlook.over(site, self.forecaster)
        act_greedily(episode, outlook.stage, outlook.moments, outlook.plan_slopes, rows)


@dataclass(frozen=True)
class Hindsight:
    """The same recursion on the true future: a yardstick, not a proven bound."""

    def play(self, site: Site, episode: Episode) -> None:
        if trades_fast(site.conditions.scenario):
            market = Market(site)
            trade(episode, *market.hindsight(HINDSIGHT_KNOTS), market.lengths)
            return
        window, rows = site.window()
        stage = build_stage(site.plant, site.years, HINDSIGHT_KNOTS)
        moments = actual_moments(window, site.plant)[rows]
        slopes = np.zeros((site.steps, HINDSIGHT_KNOTS - 1), np.float32)
        # The capacity fades, so each part of the run is planned with its own.
        parts = np.array_split(np.arange(site.steps), math.ceil(4 * site.years))
        ages = [site.years * part.mean() / site.steps for part in parts]
        stages = [stage._replace(health=expected_health(site.plant, age)) for age in ages]
        for part, its_stage in zip(parts[::-1], stages[::-1], strict=True):
            steps = slice(max(part[0] - 1, 0), part[-1] + 1)
            recurse(its_stage, moments[steps], slopes[steps])
        for part, its_stage in zip(parts, stages, strict=True):
            act_greedily(episode, its_stage, moments, slopes, part)


@kernel
def act_greedily(
    episode: Episode, stage: Stage, moments: Floats, slopes: Floats, rows: Ints
) -> None:
    """Play an episode whose step t has `moments[rows[t]]`, and after it `slopes[rows[t]]`."""
    state, rated_kwh = episode.battery[0], episode.plant.pack.rated_kwh
    worth = np.empty(slopes.shape[1] + 1)
    for row in rows:
        now = moment_at(moments, row)
        worth_at_knots(stage, now, slopes[row], worth)
        health = capacity_kwh(state.degradation, stage.unit)
        advance(episode, rated_kwh * best_move(stage, now, worth, state.soc, health))
