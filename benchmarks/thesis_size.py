"""`--preset thesis` at the thesis's size: python benchmarks/thesis_size.py DATASET [MINUTES]

All rows, 1,100 trees of depth 8. It prints each iteration's cost, and starts none that would pass
the time (an hour by default). The baseline is 20 trees of depth 6 on the same rows. Unix only.
"""

import os

os.environ.setdefault("GOMP_SPINCOUNT", "3000")  # As the command line does.

import resource
import sys
import time
from functools import partial

from fqi_battery import api
from fqi_battery.dataset.pool import Pool
from fqi_battery.learning.classic.thesis.boosting import HYPERPARAMETERS, Boosting
from fqi_battery.learning.classic.thesis.learner import ThesisLearner
from fqi_battery.learning.classic.thesis.sample import Overview, draw_sample
from fqi_battery.simulation.meter import ACTIONS

SMALL = {"n_estimators": 20, "max_depth": 6, "min_child_weight": 20, "learning_rate": 0.3}


def main(folder: str, minutes: str = "60") -> None:
    pool = Pool.of([api.load_dataset(folder)])
    sample = draw_sample(pool, range(len(pool.members)), pool.rows, seed=0)
    overview = Overview.of(list(sample.summaries.values()), folder)
    print("| Trees | Iteration | Seconds | Processor seconds | Peak MB |\n|---|---|---|---|---|")
    for name, parameters, most in (("small", SMALL, 2), ("thesis", HYPERPARAMETERS, 200)):
        boosting = partial(Boosting, parameters, overview.typical)
        learner = ThesisLearner(sample.shaped(overview.credit), boosting, ACTIONS)
        q, deadline = None, time.monotonic() + 60 * float(minutes)
        for iteration in range(1, most + 1):
            started, used = time.monotonic(), time.process_time()
            rows = learner.sample(iteration)
            q, _ = learner.regress(rows, learner.bellman_targets(rows, q))
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
            costs = time.monotonic() - started, time.process_time() - used, megabytes
            print(f"| {name} | {iteration} |", *(f"{one:.0f} |" for one in costs), flush=True)
            if time.monotonic() + costs[0] > deadline:
                break


if __name__ == "__main__":
    main(*sys.argv[1:])
