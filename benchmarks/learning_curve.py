"""What more homes and more iterations add: python benchmarks/learning_curve.py TRAIN TEST PIPELINE

Prints Agent's mean 8-year lead over the best simple rule, under the pipeline's scenario.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
from profits import best_simple_rule, mean_profit

from fqi_battery import api
from fqi_battery.learning.value.homes import HomeWindow
from fqi_battery.learning.value.regressor import CompleteTrees, SlopeTrees
from fqi_battery.pipeline.settings import find_pipeline, read_pipeline
from fqi_battery.sites.loading import load_sites


def main(train_homes: str, test_homes: str, pipeline: str) -> None:
    settings, scenarios = read_pipeline(find_pipeline(pipeline))
    sites = load_sites(test_homes, scenarios.test or scenarios.train, 8, ())
    _, baseline = best_simple_rule(sites)
    files = np.random.default_rng(0).permutation(sorted(Path(train_homes).glob("*.csv"))).tolist()

    def show(what: str, policy) -> None:
        print(f"| {what} | {mean_profit(sites, policy) - baseline:,.0f} |", flush=True)

    print("| Agent | Lead |\n|---|---|")
    with tempfile.TemporaryDirectory() as work:
        for homes in (3, 10, len(files)):
            options = {"scenario": scenarios.train, "mix": settings.collect.mix, "force": True}
            dataset = api.collect(sorted(files[:homes]), work, **options)
            policy = api.train(dataset, None).policy
            show(f"Trained on {homes} homes", policy)
        for iterations in (1, 10, 25, 50, 100):
            trees = CompleteTrees(*(array[:iterations] for array in policy.model.trees))
            so_far = replace(policy, model=SlopeTrees(policy.model.booster, trees))
            show(f"After iteration {iterations}", so_far)
        targets = HomeWindow.targets
        with patch.object(HomeWindow, "targets", lambda window, _: targets(window, None)):
            show("200 trees on hindsight's values, with no FQI", api.train(dataset, None).policy)


if __name__ == "__main__":
    main(*sys.argv[1:])
