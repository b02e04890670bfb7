"""The `value` policy for a battery that trades on real-time prices or follows a signal."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fqi_battery.learning.checkpoints import Fit
from fqi_battery.learning.value.market_features import market_inputs
from fqi_battery.learning.value.regressor import SlopeTrees
from fqi_battery.policies.planning.backup import value_of_stored
from fqi_battery.policies.planning.market import Market
from fqi_battery.policies.planning.market_backup import request_kw, trade
from fqi_battery.runtime.compiled import Floats, Ints, Records
from fqi_battery.simulation.episode import Episode
from fqi_battery.sites.site import Site


class MarketSlopePolicy:
    """Trades greedily on the slopes that a model gives for each interval."""

    model: Fit
    value_label: ClassVar[str] = "Value of the stored energy ({currency})"

    def slopes(self, market: Market, rows: Ints) -> Floats:
        raise NotImplementedError

    def files(self) -> list[bytes]:
        return self.model.files()

    def play(self, site: Site, episode: Episode) -> None:
        market, rows = Market.over(site)
        trade(episode, market.costs, self.slopes(market, rows), market.lengths[rows])

    def request_kw(self, site: Site, episode: Episode) -> float:
        market, rows = Market.over(site)
        slopes = self.slopes(market, rows[-1:])
        return request_kw(episode, market.costs, slopes[0])

    def values(self, site: Site, outcomes: Records) -> Floats:
        market, rows = Market.over(site)
        slopes, of_step = self.slopes(market, rows), np.repeat(rows - rows[0], market.lengths[rows])
        worth = value_of_stored(market.costs.costs, slopes, of_step, outcomes["soc"])
        return site.plant.pack.rated_kwh * worth


@dataclass(frozen=True, eq=False)
class MarketValuePolicy(MarketSlopePolicy):
    model: SlopeTrees

    def slopes(self, market: Market, rows: Ints) -> Floats:
        inputs = market_inputs(market.costs, market.opening, market.hour, rows)
        return inputs.slopes(self.model.predict(inputs.x))
