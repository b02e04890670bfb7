"""What each policy's run comes to, as numbers and tables."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from fqi_battery.evaluation.cycling import depths_of
from fqi_battery.fleet.system import Fleet
from fqi_battery.fleet.wear import Played
from fqi_battery.runtime.compiled import Floats

ROWS_AT_ONCE = 1_000_000


class Score(NamedTuple):
    played: Played
    wear: Floats
    """By battery."""
    cycles: Floats
    """By battery and by the bins of `DEPTH_EDGES`."""
    training_seconds: float

    @classmethod
    def of(cls, fleet: Fleet, played: Played, training_seconds: float) -> Self:
        socs = (played.levels[:, index] / capacity for index, capacity in enumerate(fleet.capacity))
        cycles = np.array([depths_of(soc).cycles for soc in socs])
        return cls(played, played.wear(fleet), cycles, training_seconds)


def kpi_table(fleet: Fleet, scores: Mapping[str, Score], made_up: bool) -> pd.DataFrame:
    """A row for each policy and battery."""
    tables = (
        pd.DataFrame(
            {
                "policy": name,
                "battery": np.arange(fleet.size),
                "degradation": score.wear,
                "capacity": fleet.capacity,
                "cycles": score.cycles.sum(axis=1),
                "throughput": np.abs(score.played.actions).sum(axis=0),
                "fleet_unmet_share": score.played.unmet_share,
                "made_up": made_up,
            }
        )
        for name, score in scores.items()
    )
    return pd.concat(tables, ignore_index=True)


def summary_table(scores: Mapping[str, Score]) -> pd.DataFrame:
    """A row for each policy."""
    return pd.DataFrame(
        {
            "policy": name,
            "degradation": score.wear.sum(),
            "most_worn": score.wear.max(),
            "cycles": score.cycles.sum(),
            "unmet_units": score.played.unmet.sum(),
            "unmet_share": score.played.unmet_share,
            "steps_missed": np.mean(score.played.unmet > 0),
            "training_seconds": score.training_seconds,
        }
        for name, score in scores.items()
    )


def write_trace(path: Path, scores: Mapping[str, Score], made_up: str) -> None:
    numbers = ("step", "battery", "request", "action", "level")
    schema = pa.schema([("policy", pa.string()), *((name, pa.int64()) for name in numbers)])
    with pq.ParquetWriter(
        path, schema.with_metadata({"made_up": made_up}), compression="zstd"
    ) as writer:
        for name, (played, *_) in scores.items():
            steps, size = played.actions.shape
            actions, levels = played.actions.ravel(), played.levels[1:].ravel()
            for start in range(0, steps * size, ROWS_AT_ONCE):
                rows = np.arange(start, min(start + ROWS_AT_ONCE, steps * size))
                step, battery = np.divmod(rows, size)
                columns = step, battery, played.requests[step], actions[rows], levels[rows]
                writer.write_table(pa.table([pa.repeat(name, len(rows)), *columns], schema=schema))
