"""Reading a clean home at one-minute steps: python benchmarks/reading.py"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import best_seconds, header, row

from fqi_battery.readers.options import ReadOptions
from fqi_battery.readers.read import HOME, read_files


def write(path: Path, years: int, suffix: str) -> Path:
    stamps = np.arange(525_600 * years) * np.timedelta64(60, "s") + np.datetime64("2015-01-01")
    load, pv = np.random.default_rng(0).uniform(0, 3, (2, len(stamps))).round(3)
    text = np.char.add(np.datetime_as_string(stamps), suffix)
    pd.DataFrame({"timestamp": text, "load_kw": load, "pv_kw": pv}).to_csv(path, index=False)
    return path


def main() -> None:
    header()
    with tempfile.TemporaryDirectory() as folder:
        for what, suffix in (("without a zone", ""), ("with offsets", "+01:00")):
            year = write(Path(folder, "year.csv"), 1, suffix)
            ours = best_seconds(partial(read_files, [year], ReadOptions(), HOME), 9)
            theirs = best_seconds(partial(pd.read_csv, year, parse_dates=["timestamp"]), 9)
            baseline = f"`pandas.read_csv` with date parsing: {theirs:.2f} s"
            row(f"Reading a year at one minute, {what}", f"{ours:.2f} s", baseline, ours / theirs)
            decade = write(Path(folder, "decade.csv"), 10, suffix)
            longer = best_seconds(partial(read_files, [decade], ReadOptions(), HOME), 2)
            its = best_seconds(partial(pd.read_csv, decade, parse_dates=["timestamp"]), 2)
            baseline = f"the row above (pandas takes {its / theirs:.0f} times its own)"
            row("Ten such years", f"{longer:.2f} s", baseline, longer / ours)


if __name__ == "__main__":
    main()
