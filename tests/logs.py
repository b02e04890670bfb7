"""Logs as a real battery would write them."""

import numpy as np
import pandas as pd

from tests.homes import readings


def log_table(
    seed=0,
    days=20,
    minutes=60,
    *,
    capacity_kwh=8.0,
    efficiency=1.0,
    max_kw=np.inf,
    floor=0.0,
    ceiling=1.0,
    first_soc=0.5,
):
    """A battery that follows the net load. It does not age, and is not our simulator's."""
    load, pv = readings(seed, days, minutes)
    soc, per_kw, rows = first_soc, minutes / 60 / capacity_kwh, []
    for net_kw in np.clip(load - pv, -max_kw, max_kw):
        rate = per_kw / efficiency if net_kw > 0 else per_kw * efficiency
        after = min(max(soc - net_kw * rate, floor), ceiling)
        rows.append(((soc - after) / rate, soc))
        soc = after
    stamps = pd.date_range("2023-01-01", periods=len(load), freq=f"{minutes}min")
    home = pd.DataFrame({"timestamp": stamps, "load_kw": load, "pv_kw": pv})
    return home.join(pd.DataFrame(rows, columns=["battery_kw", "soc"]).round(6))


def write_log(path, *args, **kwargs):
    """`log_table`, as a file in the plain layout."""
    return write_table(path, log_table(*args, **kwargs))


def write_table(path, table, **options):
    table.to_csv(path, index=False, date_format="%Y-%m-%dT%H:%M:%S", **options)
    return path
