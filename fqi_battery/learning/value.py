"""`value` FQI: the battery's own step is known, and only the world, x, is learned.

    Q(σ, x, a) = r(σ, x, a) + W(σ', x)        W(σ', x) = E[max Q(σ', x', ·) | x]

We regress W's slopes, the marginal value of stored energy. Slopes ignore offsets, so the
iteration needs no discount.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fqi_battery.compiled import Floats, Records
from fqi_battery.dataset.pool import Pool
from fqi_battery.learning.features import features, matrix, plans
from fqi_battery.learning.log import Convergence
from fqi_battery.learning.market_value import (
    MarketStretch,
    MarketValuePolicy,
    restraint,
    sample_market,
)
from fqi_battery.learning.slopes import SlopeModel, SlopeRegression
from fqi_battery.learning.stretches import Stretch, sample_stretches
from fqi_battery.policies.market import trades_fast
from fqi_battery.policies.outlook import Outlook
from fqi_battery.policies.planning import act_greedily
from fqi_battery.policies.stage import stored_worth
from fqi_battery.progress import Progress
from fqi_battery.scenario.settings import Scenario
from fqi_battery.scenario.stages import TrainOptions
from fqi_battery.series.forecast import Forecaster
from fqi_battery.simulation.episode import Episode
from fqi_battery.simulation.site import Site

ROWS = 100_000


def sample(
    pool: Pool,
    sites: Sequence[Site],
    forecaster: Forecaster,
    options: TrainOptions,
    progress: Progress,
) -> Sequence[Stretch | MarketStretch]:
    if trades_fast(pool.conditions.scenario):
        return sample_market(sites, options.rows or ROWS, options.seed, progress)
    return sample_stretches(pool, forecaster, options.rows or ROWS, options.seed, progress)


def policy(
    model: SlopeModel, forecaster: Forecaster, scenario: Scenario
) -> "ValuePolicy | MarketValuePolicy":
    return MarketValuePolicy(model) if trades_fast(scenario) else ValuePolicy(model, forecaster)


class ValueLearner:
    def __init__(self, stretches: Sequence[Stretch | MarketStretch]) -> None:
        self._stretches = stretches
        self._ends = np.cumsum([len(stretch.x) for stretch in stretches])[:-1]
        of_markets = [stretch for stretch in stretches if isinstance(stretch, MarketStretch)]
        self._regression = SlopeRegression(
            np.concatenate([stretch.x for stretch in stretches]),
            np.concatenate([stretch.plans for stretch in stretches]),
            restraint(of_markets) if of_markets else None,
        )
        self._slopes = self._regression.base
        self._level = np.concatenate([one.level for one in of_markets]) if of_markets else 1.0

    def iterate(self) -> tuple[SlopeModel, Convergence]:
        before, parts = self._slopes, np.split(self._slopes, self._ends)
        targets = np.concatenate(
            [
                stretch.targets(slopes)
                for stretch, slopes in zip(self._stretches, parts, strict=True)
            ]
        )
        model, self._slopes = self._regression.fit(targets)
        per_kwh = (self._level * slopes for slopes in (before, self._slopes, targets))
        return model, Convergence.of(*per_kwh)

    def resume(self, files: Sequence[bytes]) -> SlopeModel:
        model = SlopeModel.from_files(files)
        self._slopes = self._regression.slopes(model)
        return model


@dataclass(frozen=True, eq=False)
class ValuePolicy:
    model: SlopeModel
    forecaster: Forecaster
    value_label: ClassVar[str] = "Worth of the stored energy ({currency})"

    def slopes(self, outlook: Outlook) -> Floats:
        return self.model.predict(matrix(features(outlook)), plans(outlook))

    def play(self, site: Site, episode: Episode) -> None:
        outlook, rows = Outlook.over(site, self.forecaster)
        act_greedily(episode, outlook.stage, outlook.moments, self.slopes(outlook), rows)

    def values(self, site: Site, outcomes: Records) -> Floats:
        """W at the SoC after each step, over W at the floor."""
        outlook, rows = Outlook.over(site, self.forecaster)
        worth = stored_worth(outlook.stage, self.slopes(outlook), rows, outcomes["soc"])
        return site.plant.pack.rated_kwh * worth
