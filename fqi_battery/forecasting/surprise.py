"""The forecast error of the net load, step by step."""

import numpy as np

from fqi_battery.forecasting.protocol import Forecaster
from fqi_battery.runtime.compiled import Floats
from fqi_battery.sites.site import Site


def surprises_kw(site: Site, forecaster: Forecaster) -> Floats:
    """For each step of the run, the net load less what was forecast before its hour began."""
    window, rows = site.window()
    steps = np.arange(window.stop)
    origins, origin_of_step = np.unique(
        np.maximum(window.hour_of(steps - 1), 0), return_inverse=True
    )
    load_kw, pv_kw = (values[origin_of_step, 0] for values in forecaster.forecast(window, origins))
    return ((window.load_kw - window.pv_kw)[steps] - (load_kw - pv_kw))[rows]
