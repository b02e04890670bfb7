"""A user's own policy, which is a plain Python function from the present to a power."""

import datetime as dt
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fqi_battery.runtime.errors import InputError
from fqi_battery.simulation.episode import Episode, advance
from fqi_battery.simulation.step import capacity_kwh
from fqi_battery.sites.site import Site


class Now(NamedTuple):
    """What the function is told about a step. docs/how-to/own-policy.md explains each field."""

    home: str
    step: int
    time: dt.datetime
    soc: float
    temp_c: float
    capacity_kwh: float
    load_kw: float
    pv_kw: float
    buy: float
    sell: float
    ambient_c: float
    fr_signal: float
    regulation_kw: float
    standby_kw: float
    step_hours: float


PolicyFunction: TypeAlias = Callable[[Now], float]


@dataclass(frozen=True)
class UserPolicy:
    name: str
    function: PolicyFunction

    def play(self, site: Site, episode: Episode) -> None:
        home, plant, times = site.name, site.plant, site.series.local_s.astype("M8[s]")
        inputs = site.inputs[["load_kw", "pv_kw", "buy", "sell", "ambient_c", "fr_signal"]]
        fixed = plant.contract.capacity_kw, plant.standby_kw, plant.step_hours
        for step in range(len(episode.outcomes)):
            state, row = episode.battery[0], step % len(times)
            capacity = capacity_kwh(state["degradation"], plant)
            battery = float(state["soc"]), float(state["temp_c"]), capacity
            now = Now._make((home, step, times.item(row), *battery, *inputs.item(row), *fixed))
            advance(episode, self._ask(now))

    def _ask(self, now: Now) -> float:
        try:
            power_kw = self.function(now)
        except Exception as error:
            raise self._failure(now, f"raised {error!r}. Its traceback is above.") from error
        if not _is_finite_number(power_kw):
            mend = "Return the battery's power in kW as a finite number, or 0 to rest."
            raise self._failure(now, f"returned {power_kw!r:.80}. {mend}")
        return float(power_kw)

    def _failure(self, now: Now, what: str) -> InputError:
        return InputError(f"On {now.home} at {now.time} (step {now.step}), {self.name} {what}")


def _is_finite_number(value: Any) -> bool:
    try:
        return math.isfinite(value) and not isinstance(value, (bool, np.bool_))
    except (TypeError, ValueError, OverflowError):
        return False
