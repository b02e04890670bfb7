"""How well a dataset covers the battery's states and actions."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from joblib import delayed

from fqi_battery.dataset.manifest import Manifest, Shard
from fqi_battery.dataset.shards import read_columns
from fqi_battery.runtime.compiled import Ints
from fqi_battery.runtime.parallel import in_order
from fqi_battery.simulation.meter import ACTIONS
from fqi_battery.storage.place import Place

MOST_EPISODES, SOC_BANDS = 100, 10
RANGED = ("soc", "temp_c", "dod", "degradation", "battery_kw", "load_kw", "pv_kw", "buy", "sell")


@dataclass(frozen=True, eq=False)
class Coverage:
    episodes: int
    """How many episodes were looked at: all of them, or an even spread of a hundred."""
    counts: pd.DataFrame
    """The number of rows for each band of SoC and each action."""
    ranges: pd.DataFrame
    """The lowest, mean and highest value of some columns."""
    clipped: float
    """The share of rows in which the battery could not do all that the action asked for."""
    terminated: int
    """How many episodes ended with the battery's life."""


def measure(folder: Place, manifest: Manifest) -> Coverage:
    spread = np.linspace(0, len(manifest.shards) - 1, min(len(manifest.shards), MOST_EPISODES))
    shards = [manifest.shards[index] for index in spread.round().astype(int)]
    battery = manifest.scenario.battery
    edges = np.linspace(battery.min_soc, battery.max_soc, SOC_BANDS + 1)

    def tally(shard: Shard) -> tuple[Ints, list[list[float]], int, int]:
        table = read_columns(folder, shard, (*RANGED, "action", "requested_kw", "terminated"))
        rows = {name: table[name].to_numpy() for name in table.column_names}
        cells = np.searchsorted(edges[1:-1], rows["soc"], "right") * ACTIONS + rows["action"]
        return (
            np.bincount(cells, minlength=SOC_BANDS * ACTIONS),
            [[rows[n].min(), rows[n].sum(dtype=float), rows[n].max()] for n in RANGED],
            (abs(rows["requested_kw"] - rows["battery_kw"]) > 1e-4).sum(),
            rows["terminated"].sum(),
        )

    tallies = list(in_order(map(delayed(tally), shards)))
    counts, ends, clipped, terminated = map(np.array, zip(*tallies, strict=True))
    rows = sum(shard.rows for shard in shards)
    bands = [f"{low:.0%} to {high:.0%}" for low, high in pairwise(edges)]
    low, total, high = ends.T
    return Coverage(
        episodes=len(shards),
        counts=pd.DataFrame(counts.sum(0).reshape(SOC_BANDS, ACTIONS), index=bands),
        ranges=pd.DataFrame(
            {"lowest": low.min(1), "mean": total.sum(1) / rows, "highest": high.max(1)}, RANGED
        ),
        clipped=float(clipped.sum() / rows),
        terminated=int(terminated.sum()),
    )
