"""The figures of docs/results/markets-and-buildings.md.

Run: python benchmarks/papers DATA WORK [PROCESSES [PATTERN]]

DATA holds the files that cases.py names. Each finished run is kept in WORK and each training has
checkpoints there, so the same command goes on after a stop. With 0 processes, it only prints.
PATTERN is a regular expression, such as value-fqi, that picks runs by their names in WORK/results.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import json
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import pandas as pd
from cases import cases, runs
from running import perform, result_file
from tables import tables


def main(data: str, folder: str, processes: str = "2", pattern: str = "") -> None:
    work = Path(folder)
    work.mkdir(parents=True, exist_ok=True)
    days = [pd.read_csv(Path(data, f"regulation/regd_2020-07-{day}.csv")) for day in (16, 17)]
    pd.concat(days).to_csv(work / "two-days.csv", index=False)
    planned = runs(cases(Path(data), work / "two-days.csv"))
    if int(processes):
        picked = (run for run in planned if re.search(pattern, run.stem))
        due = [run for run in picked if not result_file(run, work).exists()]
        with ProcessPoolExecutor(int(processes), get_context("spawn")) as pool:
            for line in pool.map(partial(perform, work=work), due):
                print(line, file=sys.stderr, flush=True)
    files = filter(Path.exists, (result_file(run, work) for run in planned))
    print(*tables([json.loads(file.read_bytes()) for file in files]), sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
