"""A user's own forecaster, which is a plain Python function from the past to the next hours."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fqi_battery.forecasting.protocol import Forecast
from fqi_battery.runtime.compiled import Floats, Ints
from fqi_battery.runtime.errors import InputError
from fqi_battery.series.window import HORIZON_HOURS, MEMORY_DAYS, Window


class Past(NamedTuple):
    """Hourly means, oldest first. `time` is the start of each hour on the local clock."""

    time: NDArray[np.datetime64]
    load_kw: Floats
    pv_kw: Floats


ForecastFunction: TypeAlias = Callable[[Past], tuple[ArrayLike, ArrayLike]]


@dataclass(frozen=True)
class UserForecaster:
    function: ForecastFunction

    def forecast(self, window: Window, origins: Ints) -> Forecast:
        times = window.hourly_clock_s().astype("M8[s]")
        load, pv = window.hourly(window.load_kw), window.hourly(window.pv_kw)
        paths = np.empty((2, len(origins), HORIZON_HOURS))
        for row, origin in enumerate(origins):
            # Unlike a slice, a list of hours makes copies, which cannot reach the future.
            hours = np.arange(max(origin + 1 - 24 * MEMORY_DAYS, 0), origin + 1)
            paths[:, row] = self._ask(Past(times[hours], load[hours], pv[hours]))
        return Forecast(*np.maximum(paths, 0.0))

    def _ask(self, past: Past) -> Floats:
        who = f"Given the history up to {past.time[-1].item()} ({len(past.time)} h), the forecaster"
        try:
            answer = self.function(past)
        except Exception as error:
            raise InputError(f"{who} raised {error!r}. Its traceback is above.") from error
        mend = f"Return (load_kw, pv_kw), each with {HORIZON_HOURS} finite numbers."
        try:
            paths = np.asarray(answer, float)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{who} returned {answer!r:.80}. {mend}") from None
        if paths.shape != (2, HORIZON_HOURS):
            raise InputError(f"{who} returned values of shape {paths.shape}. {mend}")
        if not np.isfinite(paths).all():
            raise InputError(f"{who} returned a value that is not finite. {mend}")
        return paths
