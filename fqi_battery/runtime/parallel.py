"""Running tasks side by side: in threads, as kernels and Arrow release the GIL, or on Dask."""

import warnings
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Any, TypeAlias

from joblib import Parallel, delayed, effective_n_jobs, parallel_config

TASKS_PER_WORKER = 8
"""How many tasks are queued at a time. Results would otherwise pile up behind a slow disk."""

Cluster: TypeAlias = Any
"""A `distributed.Client`, or None for this machine."""


def in_order(
    tasks: Iterable[Any], jobs: int | None = None, cluster: Cluster = None
) -> Iterator[Any]:
    """Yield the results of joblib's `delayed` tasks in order, using at most `jobs` cores."""
    waiting = iter(tasks)
    while batch := list(islice(waiting, TASKS_PER_WORKER * _workers(jobs, cluster))):
        results = _start(batch, jobs, cluster)
        try:
            for _ in batch:
                yield next(results)
        finally:
            # After an error or Ctrl-C, joblib would warn that results went unused.
            with warnings.catch_warnings(action="ignore"):
                results.close()


def _workers(jobs: int | None, cluster: Cluster) -> int:
    if cluster:
        return max(sum(cluster.nthreads().values()), 2)
    cores = effective_n_jobs(-1)
    return min(jobs or cores, cores)


def _start(batch: list[Any], jobs: int | None, cluster: Cluster) -> Any:
    if not cluster:
        return Parallel(_workers(jobs, None), prefer="threads", return_as="generator")(batch)
    # joblib would place large arguments on one worker, and they would be lost with it.
    calls = [delayed(partial(call, *args, **named))() for call, args, named in batch]
    with parallel_config(backend="dask", client=cluster):
        return Parallel(-1, return_as="generator", batch_size=1, pre_dispatch="all")(calls)
