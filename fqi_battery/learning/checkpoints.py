"""The log of a training run, and the checkpoints that let the run go on after it was killed."""

import io
import json
import logging
import math
import time
import zipfile
from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeVar

import pandas as pd

from fqi_battery.learning.log import HOLDOUT_PROFIT, Convergence, check_log
from fqi_battery.runtime.progress import Progress, silent, warn
from fqi_battery.storage.contents import Check, parsing, require
from fqi_battery.storage.index import DamageError
from fqi_battery.storage.place import MissingError, Place

WORK_PER_SAVE = 20
"""A checkpoint is due once the work since the last has taken this many times as long as it did."""
EARLY_SCORES, LATER_SCORES = (1, 2, 3, 5, 7, 10, 15), 20
"""The fit is scored after these iterations, and about this many more that are evenly spaced."""


class Fit(Protocol):
    def files(self) -> list[bytes]: ...


_Fit_co = TypeVar("_Fit_co", bound=Fit, covariant=True)


class Resumable(Protocol[_Fit_co]):
    def resume(self, files: Sequence[bytes]) -> _Fit_co:
        """Return to the state after the iteration whose fit had these files."""


class TrainingLog:
    """A row of `figures` for each iteration. A checkpoint's files must pass `checks`, one each.

    `score` gives a fit's profit on the held-out weeks.
    """

    def __init__(
        self,
        checkpoint: Place | None = None,
        progress: Progress = silent,
        checks: Sequence[Check] = (),
        figures: Sequence[str] = Convergence._fields,
        score: Callable[[Any], float] | None = None,
    ) -> None:
        self._checkpoint, self._progress = checkpoint, progress
        self._checks, self._figures, self._score = checks, figures, score
        self._rows: list[list[float]] = []
        self._started, self._save_at = time.monotonic(), 0.0

    def __len__(self) -> int:
        return len(self._rows)

    def table(self) -> pd.DataFrame:
        scores = [HOLDOUT_PROFIT] if self._score else []
        return pd.DataFrame(self._rows, columns=["iteration", *self._figures, "seconds", *scores])

    def add(self, fit: Fit, figures: Sequence[float], iterations: int) -> None:
        iteration, scores = len(self) + 1, []
        if self._score:
            scores = [self._score(fit) if _is_scored(iteration, iterations) else math.nan]
        now = time.monotonic()
        self._rows.append([iteration, *figures, round(now - self._started, 2), *scores])
        if self._checkpoint and (now >= self._save_at or len(self) == iterations):
            content = io.BytesIO()
            with zipfile.ZipFile(content, "w") as archive:
                archive.writestr("log.json", json.dumps(self._rows))
                for index, file in enumerate(fit.files()):
                    archive.writestr(str(index), file)
            self._checkpoint.write(content.getbuffer())
            self._save_at = now + WORK_PER_SAVE * (time.monotonic() - now)
        self._progress("Training", len(self), iterations)

    def resume(self, learner: Resumable[_Fit_co]) -> _Fit_co | None:
        """The fit in the checkpoint, if there is a sound one. The log then holds its rows."""
        if not self._checkpoint:
            return None
        try:
            files = self._read(self._checkpoint)
        except MissingError:
            return None
        except DamageError:
            warn([f"{self._checkpoint} is damaged, so training starts anew."])
            self._rows = []
            return None
        self._started -= self.table()["seconds"].iloc[-1]
        logging.getLogger("fqi_battery").info(f"Resuming after iteration {len(self)}.")
        return learner.resume(files)

    def _read(self, checkpoint: Place) -> list[bytes]:
        content = checkpoint.read()
        with parsing(checkpoint), zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = archive.infolist()
            require(len(members) == 1 + len(self._checks), "it holds other files")
            require(all(one.compress_type == zipfile.ZIP_STORED for one in members), "it is packed")
            text, *files = map(archive.read, members)
            self._rows = json.loads(text)
            require(all(isinstance(row, list) for row in self._rows), "its log has no rows")
            check_log(self.table(), self._figures)
            for check, file in zip(self._checks, files, strict=True):
                check(file)
        return files


def _is_scored(iteration: int, iterations: int) -> bool:
    every = max(iterations // LATER_SCORES, 1)
    return iteration in (*EARLY_SCORES, iterations) or iteration % every == 0
