"""The home that is assessed: its readings without any battery, its tariff, and what is missing."""

import calendar
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fqi_battery.scenario.settings import Scenario
from fqi_battery.series.timeline import DAY_S, HOUR_S, YEAR_S, Series, month
from fqi_battery.sites.conditions import Conditions

Metering = Literal["load and PV", "import and export", "no PV"]


@dataclass(frozen=True, eq=False)
class AssessedHome:
    series: Series
    """`load_kw` and `pv_kw`, with no gaps and no battery in them, and any column that the scenario
    takes from the home's own file. It holds whole years, or else whole days of less than a year."""
    conditions: Conditions
    """The scenario with its price series: `build_sites([series], conditions, ...)` takes both."""
    scenario: Scenario
    """The same settings, with the full path of each price file. The battery has no size yet, and
    its `price_per_kwh` is the buyer's cost per kWh."""
    metering: Metering = "load and PV"
    """With "import and export", `load_kw` is the import and `pv_kw` is the export."""
    has_planned_pv: bool = False
    """Whether some of `pv_kw` is modelled."""
    has_default_costs: bool = False
    """Whether the batteries' prices are our round figures, as the owner gave none."""
    files: tuple[str, ...] = ()
    """The names of the files that were read. The example home has none."""
    understood: tuple[str, ...] = ()
    """What was read and how it was taken, in whole sentences for the owner."""
    assumptions: tuple[str, ...] = ()
    """Each default that stands in for something the owner did not say, such as the costs."""
    warnings: tuple[str, ...] = ()

    @property
    def days(self) -> int:
        return len(self.series) * self.series.step_s // DAY_S

    @property
    def missing_share(self) -> float:
        """The share of a year that has no readings."""
        return max(0.0, 1 - self.days * DAY_S / YEAR_S)

    @property
    def missing_months(self) -> tuple[int, ...]:
        """The months that have readings for less than half of their days. January is 1."""
        return missing_months(self.series)

    def yearly_kwh(self, column: str) -> float:
        """The energy of `load_kw` or `pv_kw` in a year, at the mean power of the readings."""
        return float(self.series[column].mean()) * YEAR_S / HOUR_S


def missing_months(series: Series) -> tuple[int, ...]:
    days = np.bincount(month(series.local_s), minlength=13) * series.step_s / DAY_S
    return tuple(m for m in range(1, 13) if days[m] < calendar.monthrange(2023, m)[1] / 2)
