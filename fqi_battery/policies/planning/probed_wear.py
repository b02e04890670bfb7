"""The wear of a measured law, found by changing one typical day and seeing what that costs."""

from dataclasses import dataclass

import numpy as np

from fqi_battery.battery import ageing
from fqi_battery.battery.ageing import life_used, measured
from fqi_battery.battery.ageing.typical_use import DEPTH, typical_day
from fqi_battery.runtime.cached import cached_property
from fqi_battery.runtime.compiled import Floats, Record

SLOWEST_HOURS = 7.0
MOVING_HOURS = np.geomspace(SLOWEST_HOURS, 0.125, 12)
JUMP_HOURS = 1e-6
MID_LIFE = 0.5
"""The stress at which the share of the life is priced. Any other gives nearly the same prices."""


@dataclass(frozen=True, eq=False)
class Probe:
    """Costs are in stress if the life is billed, and otherwise in lost capacity."""

    cell: ageing.Chemistry
    stress: float
    """The cell's age."""

    def half_cycles(self, knots: Floats) -> Floats:
        """The cost of a slow half cycle from the first knot to each. A deeper one costs more."""
        days = [typical_day(knots[0], soc - knots[0], SLOWEST_HOURS) for soc in knots]
        costs = np.array([self._cost("cycle", day) for day in days])
        return np.maximum.accumulate(costs - costs[0]) / 2

    def speed_factors(self, c_rates: Floats, rise_k: Floats) -> Floats:
        """The factor on cycle wear at each C-rate. Neither speed nor heat ever lowers it."""
        probed, costs = DEPTH / MOVING_HOURS, []
        for c_rate, hours in zip(probed, MOVING_HOURS, strict=True):
            day = typical_day(moving_hours=hours)
            day[1:, 2] += (np.diff(day[:, 1]) != 0) * np.interp(c_rate, c_rates, rise_k)
            costs.append(self._cost("cycle", day))
        rising = np.maximum.accumulate(costs) - self._cost("cycle", typical_day(depth=0.0))
        return np.interp(c_rates, probed, rising / rising[0])

    def resting_hour(self, soc: float, rise_k: float = 0.0) -> float:
        """The cost, up to a constant, of an hour at this SoC, and this much warmer than usual."""
        day = typical_day()
        hour = [(at, soc, day[0, 2] + rise_k) for at in (1 + JUMP_HOURS, 2 - JUMP_HOURS)]
        return self._cost("calendar", np.insert(day, 2, hour, axis=0))

    def _cost(self, kind: str, day: Floats) -> float:
        """The bill after a typical day, in which one kind of loss is that of `day`."""
        fade = self._after_typical_day.copy()
        fade[kind] = self._after(day)[kind]
        if not self.cell.bills_life:
            return float(fade[kind]["lost"])
        for _ in range(2):  # Small differences need one more Newton step than a run does.
            stress = life_used.solve(fade, self.cell.end_of_life)
        return stress

    def _after(self, day: Floats) -> Record:
        fade = self._aged.copy()
        measured.follow(self.cell.fit, self.cell.end_of_life, fade, day)
        return fade

    @cached_property
    def _aged(self) -> Record:
        return measured.aged(self.stress, self.cell.typical)

    @cached_property
    def _after_typical_day(self) -> Record:
        return self._after(typical_day())
