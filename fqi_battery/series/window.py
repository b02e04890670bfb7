"""The window of a site's series that a planner sees, by step and by the hour."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from fqi_battery.runtime.cached import cached_property
from fqi_battery.runtime.compiled import Floats, Ints
from fqi_battery.scenario.signals import Known
from fqi_battery.series.publication import Publication
from fqi_battery.series.timeline import HOUR_S, YEAR_S

HORIZON_HOURS = 36
MEMORY_DAYS = 28
"""No decision depends on anything older. So a repeated year cannot serve as its own forecast."""
AHEAD_HOURS = HORIZON_HOURS + 1
"""How far a window runs past its last decision."""


@dataclass(frozen=True, eq=False)
class Window:
    """Steps to decide, with history before them and `AHEAD_HOURS` after.

    A decision at step t may use load, PV and ambient up to t, prices up to `last_known`, and
    the clock throughout, and the user's forecasts from their `first_origins` on. Values that
    nobody knows yet may be NaN.
    """

    step_s: int
    local_s: Ints
    load_kw: Floats
    pv_kw: Floats
    buy: Floats
    sell: Floats
    ambient_c: Floats
    buy_known: Known | Publication
    sell_known: Known | Publication
    load_forecast_kw: Floats | None = None
    pv_forecast_kw: Floats | None = None
    forecast_irradiance_w_m2: Floats | None = None
    forecast_lead_h: Floats | None = None
    """How long before each step its forecasts were issued. Without it, they are always known."""
    start: int = 0
    """The first step to decide. Those before it are history."""
    net_metering: str | None = None
    earlier_net_kw: Floats | None = None
    """Load less PV in the steps before the window, for judging a year of net metering."""

    @property
    def per_hour(self) -> int:
        return HOUR_S // self.step_s

    @property
    def stop(self) -> int:
        """One past the last step to decide."""
        return len(self.local_s) - AHEAD_HOURS * self.per_hour

    def rows(self, start: int, stop: int) -> Self:
        columns = {one.name: getattr(self, one.name) for one in fields(self)}
        cut: dict[str, Any] = {
            name: values[start:stop]
            for name, values in columns.items()
            if isinstance(values, np.ndarray) and name != "earlier_net_kw"
        }
        for name, known in columns.items():
            if isinstance(known, Publication):
                cut[name] = replace(known, clock_s=known.clock_s[start:stop])
        if self.net_metering == "year":
            earlier = np.empty(0) if self.earlier_net_kw is None else self.earlier_net_kw
            earlier = np.append(earlier, (self.load_kw - self.pv_kw)[:start])
            kept = max(YEAR_S // self.step_s - (stop - start), 1)
            cut["earlier_net_kw"] = earlier[-kept:]
        return replace(self, start=max(self.start - start, 0), **cut)

    @cached_property
    def lead(self) -> int:
        """How many steps pad the hourly series in front, so that a whole hour precedes step 0."""
        if self.per_hour == 1:
            return 0
        return self.per_hour + int(self.local_s[0] % HOUR_S) // self.step_s

    def hourly(self, values: Floats) -> Floats:
        """Means over clock hours. The steps in front repeat the first value."""
        if self.per_hour == 1:
            return values.astype(float)
        return self._by_hour(values).mean(axis=1)

    def _by_hour(self, values: Floats) -> Floats:
        padded = np.concatenate([np.full(self.lead, values[0]), values])
        return padded[: len(padded) // self.per_hour * self.per_hour].reshape(-1, self.per_hour)

    @cached_property
    def first_origins(self) -> Floats:
        """For each hour, the first origin at which its forecasts are issued; NaN if at none.

        The plan of an origin is made at the start of that hour's last step.
        """
        steps = np.arange(len(self.local_s))
        lead_h = np.inf if self.forecast_lead_h is None else self.forecast_lead_h
        # Rounding to seconds undoes the single precision of a dataset.
        issue_steps = np.ceil(steps - np.round(lead_h * HOUR_S) / self.step_s)
        return np.ceil((self._by_hour(issue_steps).max(axis=1) + self.lead + 1) / self.per_hour) - 1

    def hour_of(self, steps: Ints) -> Ints:
        """The latest hour that is complete with each step. Plans are made from there."""
        return (steps + self.lead + 1) // self.per_hour - 1

    def last_step_of(self, hours: Ints) -> Ints:
        return (hours + 1) * self.per_hour - 1 - self.lead

    def hourly_clock_s(self) -> Ints:
        """The local time at which each hour starts."""
        first = np.arange(-self.lead, len(self.local_s) - self.per_hour + 1, self.per_hour)
        return self.local_s[np.maximum(first, 0)] + np.minimum(first, 0) * self.step_s

    def last_known(self, known: Known | Publication, steps: Ints) -> Ints:
        """The last step whose price is published when each of these steps starts."""
        if known == "always":
            return np.full(len(steps), len(self.local_s) - 1)
        steps = np.maximum(steps, 0)
        if known == "real-time":
            return steps
        return (Publication(self.local_s) if known == "day-ahead" else known).last_known(steps)
