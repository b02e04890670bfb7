"""Synthetic homes: seeded years of hourly load and PV that resemble those of Italian households."""

import numpy as np
import pandas as pd

from fqi_battery.runtime.errors import InputError
from fqi_battery.synthetic.load import make_load_kw
from fqi_battery.synthetic.pv import make_pv_kw

HOURS = pd.date_range("2023-01-01", "2023-12-31 23:00", freq="h", name="timestamp")


def make_home(seed: int) -> pd.DataFrame:
    """The year 2023 of one household, as hourly means `load_kw` and `pv_kw`.

    Stamps mark the start of each hour in Italian standard time, without a zone. Every seed is a
    different household under its own weather. The PV peaks at the home's peak load.
    """
    if seed < 0:
        raise InputError(f"The seed of a synthetic home is {seed}. Give 0 or more.")
    load_rng, pv_rng = np.random.default_rng(seed).spawn(2)
    load_kw = make_load_kw(HOURS, load_rng)
    pv_kw = make_pv_kw(HOURS, pv_rng, peak_kw=load_kw.max())
    return pd.DataFrame({"load_kw": load_kw, "pv_kw": pv_kw}, index=HOURS).round(3)
