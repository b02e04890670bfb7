"""The scores of each fleet policy, and the tables and trace that hold them."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from fqi_battery.evaluation.cycling import depths_of
from fqi_battery.fleet.system import Fleet
from fqi_battery.fleet.wear import Rollout
from fqi_battery.runtime.compiled import Floats

ROWS_AT_ONCE = 1_000_000


class Score(NamedTuple):
    rollout: Rollout
    wear: Floats
    """The wear of each battery."""
    cycles: Floats
    """The number of cycles, by battery and by the bins of `DEPTH_EDGES`."""
    training_seconds: float

    @classmethod
    def of(cls, fleet: Fleet, rollout: Rollout, training_seconds: float) -> Self:
        socs = (rollout.levels[:, index] / size for index, size in enumerate(fleet.capacity))
        cycles = np.array([depths_of(soc).cycles for soc in socs])
        return cls(rollout, rollout.wear(fleet), cycles, training_seconds)


def kpi_table(fleet: Fleet, scores: Mapping[str, Score], synthetic: bool) -> pd.DataFrame:
    """A row for each policy and battery."""
    tables = (
        pd.DataFrame(
            {
                "policy": name,
                "battery": np.arange(fleet.size),
                "degradation": score.wear,
                "capacity": fleet.capacity,
                "cycles": score.cycles.sum(axis=1),
                "throughput": np.abs(score.rollout.actions).sum(axis=0),
                "fleet_unmet_share": score.rollout.unmet_share,
                "made_up": synthetic,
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
            "unmet_units": score.rollout.unmet.sum(),
            "unmet_share": score.rollout.unmet_share,
            "steps_missed": np.mean(score.rollout.unmet > 0),
            "training_seconds": score.training_seconds,
        }
        for name, score in scores.items()
    )


def write_trace(path: Path, scores: Mapping[str, Score], notice: str) -> None:
    numbers = ("step", "battery", "request", "action", "level")
    fields = [("policy", pa.string()), *((name, pa.int64()) for name in numbers)]
    schema = pa.schema(fields, metadata={"made_up": notice})
    with pq.ParquetWriter(path, schema, compression="zstd") as writer:
        for name, (rollout, *_) in scores.items():
            steps, size = rollout.actions.shape
            actions, levels = rollout.actions.ravel(), rollout.levels[1:].ravel()
            for start in range(0, steps * size, ROWS_AT_ONCE):
                rows = np.arange(start, min(start + ROWS_AT_ONCE, steps * size))
                step, battery = np.divmod(rows, size)
                columns = step, battery, rollout.requests[step], actions[rows], levels[rows]
                writer.write_table(pa.table([pa.repeat(name, len(rows)), *columns], schema=schema))
