"""What a forecaster is asked, and what it answers. Forecasts are by the hour."""

from typing import NamedTuple, Protocol

import numpy as np

from fqi_battery.runtime.compiled import Floats, Ints
from fqi_battery.series.window import HORIZON_HOURS, Window


class Forecast(NamedTuple):
    """A row for each origin; column h is the mean over the hour that ends h + 1 hours later."""

    load_kw: Floats
    pv_kw: Floats


class Forecaster(Protocol):
    def forecast(self, window: Window, origins: Ints) -> Forecast:
        """Forecast `HORIZON_HOURS` from the end of each of these hours of `window.hourly`."""


def hours_ahead(origins: Ints) -> Ints:
    return origins[:, None] + np.arange(1, HORIZON_HOURS + 1)
