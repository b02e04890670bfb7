"""A synthetic public building: some hundreds of kW, busier by day, with PV that covers a part."""

import numpy as np
import pandas as pd

from fqi_battery.synthetic.pv import make_pv_kw
from fqi_battery.synthetic.variation import ar1_noise, daily_noise, winter


def make_building(hours: pd.DatetimeIndex, rng: np.random.Generator) -> pd.DataFrame:
    """Hourly means `load_kw` and `pv_kw`."""
    hour, weekend = hours.hour.to_numpy(), hours.day_of_week.to_numpy() >= 5
    is_open = 1 / (1 + np.exp(7.5 - hour)) / (1 + np.exp((hour - 21) / 1.5))
    visits = np.where(weekend, 0.6, 1) * (1 + 0.15 * daily_noise(hours, rng, 0.8))
    use = 1 + (0.6 - 0.04 * winter(hours)) * is_open * visits
    load_kw = rng.uniform(380, 420) * (use + 0.04 * ar1_noise(len(hours), rng, 0.95))
    pv_kw = make_pv_kw(hours, rng, peak_kw=rng.uniform(270, 330))
    return pd.DataFrame({"load_kw": load_kw, "pv_kw": pv_kw}, index=hours).round(1)
