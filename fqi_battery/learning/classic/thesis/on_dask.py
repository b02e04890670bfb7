"""`--preset thesis` on Dask. Each worker keeps its own episodes; only trees and sums travel."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import xgboost
from distributed import get_worker
from distributed.comm import get_address_host
from xgboost.collective import CommunicatorContext
from xgboost.tracker import RabitTracker

from fqi_battery.dataset.pool import Pool
from fqi_battery.learning.classic.thesis.boosting import Boosting
from fqi_battery.learning.classic.thesis.learner import QFunction, ThesisLearner
from fqi_battery.learning.classic.thesis.sample import EpisodeSummary, Overview, draw_sample
from fqi_battery.learning.log import Convergence
from fqi_battery.runtime.cluster import lost
from fqi_battery.runtime.errors import InputError
from fqi_battery.runtime.parallel import Cluster
from fqi_battery.simulation.meter import ACTIONS

GATHERING_S = 60
"""For all workers to report to XGBoost's tracker."""


class Share:
    """A Dask actor: it stays on one worker, with that worker's rows."""

    def __init__(self) -> None:
        worker = get_worker()
        self._address, self._threads = worker.address, worker.state.nthreads
        self._q: QFunction | None = None

    def sample(
        self, pool: Pool, episodes: list[int], rows: int, seed: int
    ) -> dict[int, EpisodeSummary]:
        try:
            self._sample = draw_sample(pool, episodes, rows, seed)
        except InputError as error:
            raise InputError(
                f"On the worker {self._address}: {error} Every worker must reach the dataset "
                "under the same path or URL."
            ) from None
        return self._sample.summaries

    def prepare(self, overview: Overview, parameters: dict[str, Any]) -> None:
        xgboost.set_config(nthread=self._threads)
        boosting = partial(Boosting, parameters, overview.typical)
        self._rows = self._sample.shaped(overview.credit)
        self._learner = ThesisLearner(self._rows, boosting, ACTIONS)
        del self._sample

    def resume(self, files: Sequence[bytes]) -> None:
        self._q = self._learner.resume(files)

    def bellman_targets(self) -> None:
        self._targets = self._learner.bellman_targets(self._rows, self._q)

    def start_tracker(self, workers: int) -> dict[str, Any]:
        """It listens on the address that this worker has in the cluster."""
        host = get_address_host(self._address)
        self._tracker = RabitTracker(workers, host, sortby="task", timeout=GATHERING_S)
        self._tracker.start()
        return self._tracker.worker_args()

    def regress(self, tracker: dict[str, Any], rank: int) -> tuple[list[bytes], Convergence] | None:
        with CommunicatorContext(**tracker, dmlc_task_id=f"{rank:06d}"):
            self._q, convergence = self._learner.regress(self._rows, self._targets)
        if rank:
            return None
        self._tracker.wait_for(GATHERING_S)
        return self._q.files(), convergence


class LearnerOnDask:
    def __init__(self, cluster: Cluster, pool: Pool, rows: int, parameters: dict[str, Any]) -> None:
        self._cluster = cluster
        self._workers = sorted(cluster.nthreads())[: len(pool.members)]
        episodes = np.array_split(np.arange(len(pool.members)), len(self._workers))
        with self._watched():
            self._shares = cluster.gather(
                [cluster.submit(Share, actor=True, pure=False, workers=[w]) for w in self._workers]
            )
        found = self._results(
            share.sample(pool, its.tolist(), rows, parameters["seed"])
            for share, its in zip(self._shares, episodes, strict=True)
        )
        self.overview = Overview.of([one for some in found for one in some.values()], str(pool))
        self._results(s.prepare(self.overview, parameters) for s in self._shares)

    def sample(self, iteration: int) -> None:
        """The rows, the targets and a copy of the fit stay on the workers."""

    def bellman_targets(self, rows: None, q: QFunction | None) -> None:
        self._results(share.bellman_targets() for share in self._shares)

    def regress(self, rows: None, targets: None) -> tuple[QFunction, Convergence]:
        (tracker,) = self._results(s.start_tracker(len(self._shares)) for s in self._shares[:1])
        calls = (share.regress(tracker, rank) for rank, share in enumerate(self._shares))
        files, convergence = self._results(calls)[0]
        return QFunction.from_files(files), convergence

    def resume(self, files: Sequence[bytes]) -> QFunction:
        self._results(share.resume(files) for share in self._shares)
        return QFunction.from_files(files)

    def _results(self, calls: Iterator[Any]) -> list[Any]:
        """The first failure counts at once, as the other workers may wait for that one forever."""
        with self._watched():
            ensemble, pause_s = list(calls), 0.002
            while not all(future.done() for future in ensemble):
                for future in filter(lambda one: one.done(), ensemble):
                    future.result()
                time.sleep(pause_s := min(1.2 * pause_s, 1.0))
                if pause_s == 1.0 and not set(self._workers) <= self._cluster.nthreads().keys():
                    raise OSError("a worker was lost")
            return [future.result() for future in ensemble]

    @contextmanager
    def _watched(self) -> Iterator[None]:
        try:
            with self._cluster.as_current():
                yield
        except InputError:
            raise
        except (OSError, RuntimeError, ValueError, MemoryError) as error:
            raise lost(self._cluster.scheduler.address, error) from None
