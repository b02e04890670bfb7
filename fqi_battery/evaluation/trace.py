"""trace.parquet: every step of every run, written one run at a time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fqi_battery.evaluation.scores import PENALTY
from fqi_battery.runtime.compiled import Records
from fqi_battery.sites.site import Site

Recorder: TypeAlias = Callable[[str, Site, Records], None]
"""Called with a policy's name, a site, and the outcomes of that run."""

_INPUTS = ("load_kw", "pv_kw", "buy", "sell")
_OUTCOMES = ("battery_kw", "grid_kw", "curtailed_kw", "unserved_kw", "soc", "temp_c", "degradation")
_SCHEMA = pa.schema(
    [("policy", pa.string()), ("home", pa.string())]
    + [("step", pa.int64()), ("timestamp", pa.timestamp("ms"))]
    + [(name, pa.float64()) for name in (*_INPUTS, "standby_kw", *_OUTCOMES, "fr_signal", PENALTY)]
)
ROWS_AT_ONCE = 2**19


@contextmanager
def open_trace(path: Path, notice: str) -> Iterator[Recorder]:
    """`notice` says which data are synthetic, or is empty. It goes into the file's metadata."""
    schema = _SCHEMA.with_metadata({"made_up": notice})
    repetitive = ["policy", "home", "standby_kw", *_INPUTS, "fr_signal"]
    with pq.ParquetWriter(path, schema, compression="zstd", use_dictionary=repetitive) as writer:

        def record(policy: str, site: Site, outcomes: Records) -> None:
            for first in range(0, site.steps, ROWS_AT_ONCE):
                part = outcomes[first : first + ROWS_AT_ONCE]
                writer.write_table(pa.table(_columns(policy, site, first, part), schema=schema))

        yield record


def _columns(policy: str, site: Site, first_step: int, outcomes: Records) -> dict[str, object]:
    steps = first_step + np.arange(len(outcomes))
    rows = steps % len(site.series)
    return {
        "policy": pa.repeat(policy, len(steps)),
        "home": pa.repeat(site.name, len(steps)),
        "step": steps,
        "timestamp": site.series.local_s[rows].astype("M8[s]").astype("M8[ms]"),
        "standby_kw": outcomes["standby_kw"],
        **{name: site.inputs[name][rows] for name in (*_INPUTS, "fr_signal")},
        **{name: outcomes[name] for name in _OUTCOMES},
        PENALTY: outcomes["penalty"] + 0.0,
    }
