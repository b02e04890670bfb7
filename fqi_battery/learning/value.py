"""`value` FQI: the battery's own step is known, and only the world, x, is learned.

    Q(σ, x, a) = r(σ, x, a) + W(σ', x)        W(σ', x) = E[max Q(σ', x', ·) | x]

We regress W's slopes, the marginal value of stored energy. Slopes ignore offsets, so the
iteration needs no discount.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fqi_battery.compiled import Floats, Records, kernel
from fqi_battery.dataset.pool import Pool
from fqi_battery.learning.features import features, matrix, plans
from fqi_battery.learning.log import Convergence
from fqi_battery.learning.market_value import MarketValuePolicy
from fqi_battery.learning.slopes import SlopeModel, SlopeRegression
from fqi_battery.learning.stretches import Stretch, sample_stretches
from fqi_battery.policies.outlook import Outlook, copy_rows
from fqi_battery.policies.planning import act_greedily
from fqi_battery.policies.stage import Stage, recurse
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
) -> Sequence[Stretch]:
    return sample_stretches(pool, forecaster, options.rows or ROWS, options.seed, progress)


def policy(
    model: SlopeModel, forecaster: Forecaster, scenario: Scenario
) -> "ValuePolicy | MarketValuePolicy":
    return ValuePolicy(model, forecaster)


class ValueLearner:
    def __init__(self, stretches: Sequence[Stretch]) -> None:
        self._stretches = stretches
        self._ends = np.cumsum([len(stretch.x) for stretch in stretches])[:-1]
        self._regression = SlopeRegression(
            np.concatenate([stretch.x for stretch in stretches]),
            np.concatenate([stretch.plans for stretch in stretches]),
        )
        self._slopes = self._regression.base

    def iterate(self) -> tuple[SlopeModel, Convergence]:
        before, parts = self._slopes, np.split(self._slopes, self._ends)
        targets = np.concatenate(
            [
                _bellman_targets(stretch.stage, stretch.moments, slopes)
                for stretch, slopes in zip(self._stretches, parts, strict=True)
            ]
        )
        model, self._slopes = self._regression.fit(targets)
        return model, Convergence.of(before, self._slopes, targets)

    def resume(self, files: Sequence[bytes]) -> SlopeModel:
        model = SlopeModel.from_files(files)
        self._slopes = self._regression.slopes(model)
        return model


@kernel
def _bellman_targets(stage: Stage, moments: Floats, slopes: Floats) -> Floats:
    """Each row's slopes, backed up through the logged hour from the next row's.

    The last row has no successor, and keeps its own.
    """
    per_hour = (len(moments) - 1) // (len(slopes) - 1)
    targets, hour = slopes.copy(), np.empty((per_hour + 1, slopes.shape[1]), np.float32)
    for row in range(len(slopes) - 1):
        copy_rows(slopes[row + 1 : row + 2], hour[-1:])
        recurse(stage, moments[row * per_hour : (row + 1) * per_hour + 1], hour)
        copy_rows(hour[:1], targets[row : row + 1])
    return targets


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
        pack, spacing, slopes = site.plant.pack, outlook.stage.spacing, self.slopes(outlook)
        filled = (outcomes["soc"] - pack.min_soc) / spacing
        parts = (slopes[rows, k] * np.clip(filled - k, 0, 1) for k in range(slopes.shape[1]))
        return pack.rated_kwh * spacing * sum(parts, np.zeros(len(rows)))
