"""Running tasks side by side. Threads suffice, as kernels and Arrow release the GIL."""

import warnings
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from joblib import Parallel, effective_n_jobs

TASKS_PER_WORKER = 8
"""At a time. Results would otherwise pile up in memory behind a slow disk."""


def in_order(tasks: Iterable[Any], jobs: int | None = None) -> Iterator[Any]:
    """The results of joblib's `delayed` tasks, as they come. `jobs` defaults to all cores."""
    workers, waiting = effective_n_jobs(jobs or -1), iter(tasks)
    while batch := list(islice(waiting, TASKS_PER_WORKER * workers)):
        results = Parallel(workers, prefer="threads", return_as="generator")(batch)
        try:
            for _ in batch:
                yield next(results)
        finally:
            # After an error or Ctrl-C, joblib would warn that results went unused.
            with warnings.catch_warnings(action="ignore"):
                results.close()
