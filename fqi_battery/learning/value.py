"""`value` FQI: the battery's own step is known, and only the world, x, is learned.

    Q(σ, x, a) = r(σ, x, a) + W(σ', x)        W(σ', x) = E[max Q(σ', x', ·) | x]

The trees regress W's slopes, the marginal value of stored energy. Slopes ignore offsets, so the
iteration needs no discount.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import xgboost

from fqi_battery.compiled import Floats, Records, kernel
from fqi_battery.learning.features import features, matrix
from fqi_battery.learning.log import TrainingLog
from fqi_battery.learning.stretches import Stretch
from fqi_battery.policies.outlook import Outlook, copy_rows
from fqi_battery.policies.planning import act_greedily
from fqi_battery.policies.stage import KNOTS, Stage, recurse
from fqi_battery.series.forecast import Forecaster
from fqi_battery.simulation.episode import Episode
from fqi_battery.simulation.site import Site

ROWS = 100_000
TREES = 15
BINS = 64
PARAMETERS: dict[str, Any] = {
    "multi_strategy": "multi_output_tree",
    "max_depth": 5,
    "min_child_weight": 100,
    "eta": 0.3,
    "max_bin": BINS,
    "base_score": 0.0,
}
OUTPUTS = 5
"""The correction is linear between this many even SoCs: quicker than one for each slope."""
SPREAD = np.array(
    [np.interp(np.linspace(0, OUTPUTS - 1, KNOTS - 1), range(OUTPUTS), r) for r in np.eye(OUTPUTS)],
    np.float32,
)
GATHER = np.linalg.pinv(SPREAD)


def fit_value(stretches: Sequence[Stretch], iterations: int, log: TrainingLog) -> xgboost.Booster:
    base = np.concatenate([stretch.base for stretch in stretches])
    ends = np.cumsum([len(stretch.base) for stretch in stretches])[:-1]
    rows = xgboost.QuantileDMatrix(np.concatenate([one.x for one in stretches]), max_bin=BINS)
    slopes = base
    for _ in range(iterations):
        targets = np.concatenate(
            [
                _bellman_targets(stretch.stage, stretch.moments, its_slopes)
                for stretch, its_slopes in zip(stretches, np.split(slopes, ends), strict=True)
            ]
        )
        rows.set_label(_product(targets - base, GATHER))
        booster = xgboost.Booster(PARAMETERS, [rows])
        for tree in range(TREES):
            booster.update(rows, tree)
        before, slopes = slopes, corrected(base, booster.predict(rows))
        log.record(before, slopes, targets)
    return booster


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


def corrected(base: Floats, correction: Floats) -> Floats:
    return base + _product(correction, SPREAD)


@kernel
def _product(left: Floats, right: Floats) -> Floats:
    """`left @ right`. BLAS would round a row differently alone than in a batch."""
    result = np.zeros((left.shape[0], right.shape[1]), np.float32)
    for row in range(left.shape[0]):
        for inner in range(right.shape[0]):
            for column in range(right.shape[1]):
                result[row, column] += left[row, inner] * right[inner, column]
    return result


@dataclass(frozen=True, eq=False)
class ValuePolicy:
    booster: xgboost.Booster
    forecaster: Forecaster
    value_label: ClassVar[str] = "Worth of the stored energy ({currency})"

    def slopes(self, outlook: Outlook) -> Floats:
        correction = self.booster.inplace_predict(matrix(features(outlook)))
        return corrected(outlook.hedged_slopes, correction)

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
