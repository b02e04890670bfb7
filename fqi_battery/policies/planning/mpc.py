"""Policies that act greedily on a worth of stored energy: MPC's, Hindsight's, or a learned one."""

from dataclasses import dataclass, field

import numpy as np

from fqi_battery.forecasting.protocol import Forecaster
from fqi_battery.forecasting.typical_day import TypicalDay
from fqi_battery.policies.planning.greedy import act_greedily
from fqi_battery.policies.planning.lookahead import Lookahead
from fqi_battery.policies.planning.market import MPC_FADE_PER_HOUR, Market, trades_fast
from fqi_battery.policies.planning.market_backup import trade
from fqi_battery.simulation.episode import Episode
from fqi_battery.sites.site import Site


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
            trade(episode, market.costs, slopes, market.lengths)
            return
        lookahead, rows = Lookahead.over(site, self.forecaster)
        act_greedily(episode, lookahead.costs, lookahead.exogenous, lookahead.plan_slopes, rows)
