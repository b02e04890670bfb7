"""The loop around a learner: its log, and the checkpoints that let it go on after a kill."""

import io
import json
import logging
import time
import zipfile
from collections.abc import Sequence
from typing import Protocol, TypeVar

import pandas as pd

from fqi_battery.learning.checks import Check, check_log
from fqi_battery.learning.log import Convergence
from fqi_battery.runtime.progress import Progress, silent, warn
from fqi_battery.storage.contents import parsing, require
from fqi_battery.storage.index import DamageError
from fqi_battery.storage.place import MissingError, Place

WORK_PER_SAVE = 20
"""A checkpoint is due once the work since the last has taken this many times as long as it did."""
_LOG = "log.json"


class Fit(Protocol):
    def files(self) -> list[bytes]: ...


_Fit_co = TypeVar("_Fit_co", bound=Fit, covariant=True)
_Fit = TypeVar("_Fit", bound=Fit)


class Learner(Protocol[_Fit_co]):
    def iterate(self) -> tuple[_Fit_co, Sequence[float]]:
        """The fit, and its figures for the log."""

    def resume(self, files: Sequence[bytes]) -> _Fit_co:
        """Be as after the iteration whose fit had these files."""


def run_iterations(
    learner: Learner[_Fit],
    iterations: int,
    checkpoint: Place | None = None,
    progress: Progress = silent,
    checks: Sequence[Check] = (),
    figures: Sequence[str] = Convergence._fields,
) -> tuple[_Fit, pd.DataFrame]:
    """The last fit, and the log. A checkpoint's files must pass `checks`, one each."""
    log: list[list[float]] = []
    if checkpoint and (saved := _load(checkpoint, checks, figures)):
        log, files = saved
        fit = learner.resume(files)
        logging.getLogger("fqi_battery").info(f"Resuming after iteration {len(log)}.")
    started, save_at = time.monotonic() - (log[-1][-1] if log else 0), 0.0
    while len(log) < iterations:
        fit, measured = learner.iterate()
        now = time.monotonic()
        log.append([len(log) + 1, *measured, round(now - started, 2)])
        if checkpoint and (now >= save_at or len(log) == iterations):
            _save(checkpoint, log, fit.files())
            save_at = now + WORK_PER_SAVE * (time.monotonic() - now)
        progress("Training", len(log), iterations)
    return fit, _table(log, figures)


def _table(log: list[list[float]], figures: Sequence[str]) -> pd.DataFrame:
    return pd.DataFrame(log, columns=["iteration", *figures, "seconds"])


def _save(checkpoint: Place, log: list[list[float]], files: Sequence[bytes]) -> None:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(_LOG, json.dumps(log))
        for index, file in enumerate(files):
            archive.writestr(str(index), file)
    checkpoint.write(content.getbuffer())


def _load(
    checkpoint: Place, checks: Sequence[Check], figures: Sequence[str]
) -> tuple[list[list[float]], list[bytes]] | None:
    try:
        content = checkpoint.read()
        with parsing(checkpoint), zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = archive.infolist()
            require(len(members) == 1 + len(checks), "it holds other files")
            require(all(one.compress_type == zipfile.ZIP_STORED for one in members), "it is packed")
            text, *files = map(archive.read, members)
            log = json.loads(text)
            require(all(isinstance(row, list) for row in log), "its log is not a list of rows")
            check_log(_table(log, figures), figures)
            for check, file in zip(checks, files, strict=True):
                check(file)
    except MissingError:
        return None
    except DamageError:
        warn([f"{checkpoint} is damaged, so training starts anew."])
        return None
    return log, files
