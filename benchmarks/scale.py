"""70 million transitions: python benchmarks/scale.py [HOMES]

It needs 2.5 GB of disk. Without HOMES, synthetic ones are used.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow.parquet as pq
from measuring import Cost, command, header, row

from fqi_battery import api

EPISODES = 1000


def main(*homes: str) -> None:
    with TemporaryDirectory() as name:
        work = Path(name)

        def collect(out: str, episodes: int, jobs: int) -> Cost:
            options = "--episodes", episodes, "--jobs", jobs, "--out", work / out, "--force"
            return command("collect", *homes, *options)

        collect("small", 2, 2)
        command("train", work / "small", "--iterations", 1, "--rows", 500, "--out", work / "warm")
        header()
        small = collect("small", EPISODES // 10, 2)
        one, two = collect("large", EPISODES, 1), collect("large", EPISODES, 2)
        rows = api.load_dataset(work / "large").manifest.rows
        what, tenth = f"`collect`, {rows:,} rows", "a tenth of the rows"
        ratio = one.seconds / two.seconds
        row(f"{what}, one worker", f"{one.seconds:.0f} s", f"two: {two.seconds:.0f} s", ratio)
        ratio = two.megabytes / small.megabytes
        row(
            "Its memory, two workers",
            f"{two.megabytes:.0f} MB",
            f"{tenth}: {small.megabytes:.0f} MB",
            ratio,
        )

        size = sum(path.stat().st_size for path in (work / "large").rglob("*.*")) / rows
        raw = row_bytes(work / "large")
        row("Bytes per transition", f"{size:.1f}", f"the columns in memory: {raw:.0f}", size / raw)

        for method in ("value", "classic"):
            options = "--method", method, "--out", work / method, "--force"
            few, many = (command("train", work / data, *options) for data in ("small", "large"))
            for measure, unit in (("seconds", "s"), ("megabytes", "MB")):
                ours, base = getattr(many, measure), getattr(few, measure)
                what = f"`{method}` on them, {'time' if unit == 's' else 'memory'}"
                row(what, f"{ours:.0f} {unit}", f"{tenth}: {base:.0f} {unit}", ours / base)


def row_bytes(dataset: Path) -> float:
    table = pq.read_table(next((dataset / "transitions").iterdir()))
    return table.nbytes / len(table)


if __name__ == "__main__":
    main(*sys.argv[1:])
