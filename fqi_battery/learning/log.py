"""The convergence log that both learners keep."""

import time

import numpy as np
import pandas as pd

from fqi_battery.compiled import Floats
from fqi_battery.progress import Progress


class TrainingLog:
    def __init__(self, iterations: int, progress: Progress) -> None:
        self._rows: list[tuple[int, float, float, float, float]] = []
        self._iterations, self._progress, self._started = iterations, progress, time.monotonic()

    def record(self, before: Floats, fitted: Floats, targets: Floats) -> None:
        iteration, seconds = len(self._rows) + 1, round(time.monotonic() - self._started, 2)
        change, residual = (float(np.sqrt(np.mean((fitted - b) ** 2))) for b in (before, targets))
        self._rows.append((iteration, change, residual, float(fitted.mean()), seconds))
        self._progress("Training", iteration, self._iterations)

    def table(self) -> pd.DataFrame:
        columns = ["iteration", "change", "residual", "mean_value", "seconds"]
        return pd.DataFrame(self._rows, columns=columns)
