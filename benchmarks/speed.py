"""Speed and memory of the main job: python benchmarks/speed.py [TRAIN_HOMES TEST_HOMES]

Without folders it runs on synthetic homes. It takes about six minutes and 3 GB of disk.
"""

import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import xgboost
from measuring import best_seconds, command, header, python, row, seconds
from simulator import simulator

from fqi_battery import api
from fqi_battery.learning.value import learner
from fqi_battery.learning.value.regressor import BINS, DEPTH, SLOPES


def collecting(homes: list[str], work: Path) -> None:
    small = command("collect", *homes, "--out", work / "dataset", "--force")
    table = pq.read_table(work / "dataset/transitions").combine_chunks()
    writing = best_seconds(partial(pq.write_table, table, work / "one.parquet"), 2)
    baseline = f"`pyarrow.parquet.write_table` of the same table: {writing:.1f} s"
    called = best_seconds(lambda: api.collect(homes, work / "dataset", force=True), 2)
    row(f"`collect()`, {len(table):,} rows", f"{called:.1f} s", baseline, called / writing)
    measured = f"{small.seconds:.1f} s, {small.megabytes:.0f} MB"
    row("The same as a command", measured, baseline, small.seconds / writing)
    del table

    large = command("collect", *homes, "--out", work / "large", "--episodes", 1000)
    shutil.rmtree(work / "large")
    what = "Ten times the episodes"
    row(f"{what}, time", f"{large.seconds:.1f} s", "the row above", large.seconds / small.seconds)
    ratio = large.megabytes / small.megabytes
    row(f"{what}, memory", f"{large.megabytes:.0f} MB", "the same", ratio)


def training(work: Path) -> float:
    cost = command("train", work / "dataset", "--out", work / "model")
    rng, features = np.random.default_rng(0), len(api.load_model(work / "model").info.features)
    x, y = rng.random((learner.TREE_ROWS, features)), rng.random((learner.TREE_ROWS, SLOPES))
    rows = xgboost.QuantileDMatrix(x, y, max_bin=BINS)
    settings = {"multi_strategy": "multi_output_tree", "max_depth": DEPTH, "max_bin": BINS}
    fits = 40 * best_seconds(lambda: xgboost.train(settings, rows, 5))
    measured = f"{cost.seconds:.0f} s, {cost.megabytes:.0f} MB"
    baseline = f"XGBoost alone, 200 trees of 20 outputs on one fixed sample: {fits:.0f} s"
    row("`train`, 200 iterations", measured, baseline, cost.seconds / fits)
    return cost.seconds


def main(train_homes: list[str], test_homes: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        cache = {"NUMBA_CACHE_DIR": str(work / "no-kernels-yet")}
        first = command("run", "--out", work / "first", **cache)
        command("run", "--out", work / "compiles")
        header()
        collecting(train_homes, work)
        simulator(train_homes)
        trained = training(work)
        homes = [f"--homes={path}" for path in test_homes]
        cost = command("report", work / "model", "--out", work / "report", *homes)
        measured = f"{cost.seconds:.0f} s, {cost.megabytes:.0f} MB"
        row("`report`, 6 homes, 8 years", measured, "`train`", cost.seconds / trained)
        again = seconds(lambda: command("run", "--out", work / "again"))
        baseline = f"the same, already compiled: {again:.0f} s"
        row("The demo, first run", f"{first.seconds:.0f} s", baseline, first.seconds / again)
        bare = min(python("-c", "pass").seconds for _ in range(5))
        helped = min(command("--help").seconds for _ in range(5))
        row("`--help`", f"{helped:.3f} s", f"starting Python: {bare:.3f} s", helped / bare)


if __name__ == "__main__":
    main(sys.argv[1:2], sys.argv[2:3])
