"""`value` FQI: the battery's own step is known, and only the world, x, is learned.

    Q(σ, x, a) = r(σ, x, a) + W(σ', x)        W(σ', x) = E[max Q(σ', x', ·) | x]

The regressor fits W's slopes, the marginal value of stored energy. Slopes ignore offsets, so the
iteration needs no discount. Each iteration renews a tenth of the targets and adds one tree. After
ten iterations the sample is replaced by fresh windows from the dataset.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from joblib import delayed

from fqi_battery.learning.log import Convergence
from fqi_battery.learning.value.regressor import SLOPES, BinnedRows, SlopeTrees
from fqi_battery.runtime.compiled import Floats
from fqi_battery.runtime.parallel import in_order

ITERATIONS_PER_SAMPLE = 10
TREE_ROWS = 30_000
"""Neighbouring steps say much the same, so trees grow on about this many, spread evenly."""
FIRST_RATE, LAST_RATE = 0.1, 0.03
"""The learning rate of a run of 200 iterations. Shorter runs take larger steps."""


class Inputs(NamedTuple):
    """For each of some steps: the features, and what turns the trees' output into W's slopes."""

    x: Floats
    base: Floats
    unit: Floats
    low: Floats
    high: Floats

    def slopes(self, predicted: Floats) -> Floats:
        return np.minimum(np.maximum(self.base + self.unit * predicted, self.low), self.high)


class TrainingWindow(Protocol):
    """Consecutive steps, so that each row's x' is the next row's x."""

    @property
    def inputs(self) -> Inputs: ...

    @property
    def weights(self) -> Floats: ...

    def targets(self, slopes: Floats | None) -> Floats:
        """The λ-returns under these slopes or, without any, the slopes with hindsight."""


class Sampler(Protocol):
    rows: int
    """About how many rows each sample has."""

    def draw(self, sample: int) -> Sequence[TrainingWindow]:
        """The windows of the sample with this number. They depend only on that and a seed."""


class Sample:
    """Some windows, their running predictions, and the rows of them that trees grow on."""

    def __init__(self, windows: Sequence[TrainingWindow]) -> None:
        self._windows = windows
        self._predicted = [np.zeros((len(one.weights), SLOPES), np.float32) for one in windows]
        self._trees_seen = [-1] * len(windows)
        # An odd stride that 3 does not divide visits every time of day.
        wanted = sum(len(one.weights) for one in windows) / TREE_ROWS
        stride = next(n for n in range(max(round(wanted), 1), 2**62) if n % 2 and n % 3)
        self._picks = [slice(index % stride, None, stride) for index in range(len(windows))]
        picked = list(zip(windows, self._picks, strict=True))
        x = np.concatenate([window.inputs.x[pick] for window, pick in picked])
        weights = np.concatenate([window.weights[pick] for window, pick in picked])
        self.rows = BinnedRows(x, weights.astype(np.float32))
        self._ends = np.cumsum([0, *(len(window.weights[pick]) for window, pick in picked)])
        self.targets = np.zeros((len(x), SLOPES), np.float32)
        self.fitted = np.zeros_like(self.targets)

    def renew_targets(self, model: SlopeTrees) -> None:
        """Bring each window up to the fit of its latest turn. A resumed run thus goes on alike."""
        first = len(model) - len(model) % ITERATIONS_PER_SAMPLE
        turns = [
            max(len(model) - (len(model) - index) % ITERATIONS_PER_SAMPLE, first)
            for index in range(len(self._windows))
        ]
        due = [(index, turn) for index, turn in enumerate(turns) if turn != self._trees_seen[index]]
        if self._trees_seen[0] < 0:
            self.fitted = model.predict(self.rows.x)
        for _ in in_order(delayed(self._renew)(model, due[part::8]) for part in range(8)):
            pass

    def _renew(self, model: SlopeTrees, due: Sequence[tuple[int, int]]) -> None:
        for index, trees in due:
            window, predicted, pick = (
                self._windows[index],
                self._predicted[index],
                self._picks[index],
            )
            inputs = window.inputs
            model.add_predictions(inputs.x, predicted, max(self._trees_seen[index], 0), trees)
            self._trees_seen[index] = trees
            targets = window.targets(inputs.slopes(predicted) if trees else None)
            rows = slice(*self._ends[index : index + 2])
            self.targets[rows] = (targets[pick] - inputs.base[pick]) / inputs.unit[pick]


class ValueLearner:
    def __init__(self, sampler: Sampler, iterations: int, seed: int) -> None:
        self._sampler, self._seed = sampler, seed
        rates = np.geomspace(FIRST_RATE, LAST_RATE, iterations) * (200 / iterations) ** 0.5
        self._rates = np.minimum(rates, 1.0)
        self._sample: Sample | None = None
        self._model: SlopeTrees | None = None

    def sample(self, iteration: int) -> Sample:
        if self._sample is None or iteration % ITERATIONS_PER_SAMPLE == 0:
            self._sample = None
            self._sample = Sample(self._sampler.draw(iteration // ITERATIONS_PER_SAMPLE))
        return self._sample

    def bellman_targets(self, sample: Sample, model: SlopeTrees | None) -> Floats:
        self._model = SlopeTrees.empty(sample.rows.x.shape[1]) if model is None else model
        sample.renew_targets(self._model)
        return sample.targets

    def regress(self, sample: Sample, targets: Floats) -> tuple[SlopeTrees, Convergence]:
        model, before = self._model, sample.fitted.copy()
        assert model is not None
        model.grow(sample.rows, targets - before, self._rates[len(model)], self._seed)
        model.add_predictions(sample.rows.x, sample.fitted, len(model) - 1, len(model))
        return model, Convergence.of(before[::5], sample.fitted[::5], targets[::5])

    def resume(self, files: Sequence[bytes]) -> SlopeTrees:
        return SlopeTrees.from_files(files)
