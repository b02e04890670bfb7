"""Model predictive control: plan on a forecast, take the first move, and plan again."""

from dataclasses import dataclass, field

from fqi_battery.forecasting.protocol import Forecaster
from fqi_battery.forecasting.typical_day import TypicalDay
from fqi_battery.policies.planning.acting import play_on_slopes
from fqi_battery.policies.planning.bounds import bounded
from fqi_battery.policies.planning.lookahead import Lookahead
from fqi_battery.policies.planning.market import MPC_FADE_PER_HOUR, Market, trades_fast
from fqi_battery.policies.planning.market_backup import trade
from fqi_battery.runtime.compiled import Floats
from fqi_battery.simulation.episode import Episode
from fqi_battery.sites.site import Site


@dataclass(frozen=True)
class MPC:
    """Plans 36 hours ahead every hour or, in a fast market, a day ahead every interval."""

    forecaster: Forecaster = field(default_factory=TypicalDay)

    def play(self, site: Site, episode: Episode) -> None:
        if trades_fast(site.conditions.scenario):
            market, rows = Market.over(site)
            slopes = market.plan_slopes(rows, MPC_FADE_PER_HOUR)
            trade(episode, market.costs, slopes, market.lengths[rows])
            return
        play_on_slopes(site, episode, *Lookahead.over(site, self.forecaster), self.slopes)

    def slopes(self, lookahead: Lookahead) -> Floats:
        return bounded(lookahead.plan_slopes, lookahead)


@dataclass(frozen=True)
class ScenarioMPC(MPC):
    """Plans on each of ten forecasts of load and PV, and acts on the mean of their values."""

    def slopes(self, lookahead: Lookahead) -> Floats:
        return bounded(lookahead.ensemble_slopes, lookahead)
