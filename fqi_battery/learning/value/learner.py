"""`value` FQI: the battery's own step is known, and only the world, x, is learned.

    Q(σ, x, a) = r(σ, x, a) + W(σ', x)        W(σ', x) = E[max Q(σ', x', ·) | x]

We regress W's slopes, the marginal value of stored energy. Slopes ignore offsets, so the
iteration needs no discount.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np

from fqi_battery.forecasting.protocol import Forecaster
from fqi_battery.learning.log import Convergence
from fqi_battery.learning.value.features import features, matrix, plans
from fqi_battery.learning.value.market import (
    MarketWindow,
    restraint,
)
from fqi_battery.learning.value.slopes import SlopeModel, SlopeRegression
from fqi_battery.learning.value.windows import TrainingWindow
from fqi_battery.policies.planning.backup import value_of_stored
from fqi_battery.policies.planning.greedy import act_greedily
from fqi_battery.policies.planning.lookahead import Lookahead
from fqi_battery.runtime.compiled import Floats, Records
from fqi_battery.simulation.episode import Episode
from fqi_battery.sites.site import Site

Windows: TypeAlias = Sequence[TrainingWindow | MarketWindow]


class ValueLearner:
    def __init__(self, windows: Windows) -> None:
        self._windows = windows
        self._ends = np.cumsum([len(window.x) for window in windows])[:-1]
        of_markets = [window for window in windows if isinstance(window, MarketWindow)]
        self._regression = SlopeRegression(
            np.concatenate([window.x for window in windows]),
            np.concatenate([window.plans for window in windows]),
            restraint(of_markets) if of_markets else None,
        )
        self._slopes = self._regression.base
        self._level = np.concatenate([one.level for one in of_markets]) if of_markets else 1.0

    def sample(self, iteration: int) -> Windows:
        return self._windows

    def bellman_targets(self, windows: Windows, model: SlopeModel | None) -> Floats:
        parts = zip(windows, np.split(self._slopes, self._ends), strict=True)
        return np.concatenate([window.targets(slopes) for window, slopes in parts])

    def regress(self, windows: Windows, targets: Floats) -> tuple[SlopeModel, Convergence]:
        before = self._slopes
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

    def files(self) -> list[bytes]:
        return self.model.files()

    def slopes(self, lookahead: Lookahead) -> Floats:
        return self.model.predict(matrix(features(lookahead)), plans(lookahead))

    def play(self, site: Site, episode: Episode) -> None:
        lookahead, rows = Lookahead.over(site, self.forecaster)
        act_greedily(episode, lookahead.costs, lookahead.exogenous, self.slopes(lookahead), rows)

    def values(self, site: Site, outcomes: Records) -> Floats:
        """W at the SoC after each step, over W at the floor."""
        lookahead, rows = Lookahead.over(site, self.forecaster)
        worth = value_of_stored(lookahead.costs, self.slopes(lookahead), rows, outcomes["soc"])
        return site.plant.pack.rated_kwh * worth
