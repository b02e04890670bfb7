"""How hard a run works the battery, and how long it would last."""

from typing import NamedTuple

import numpy as np

from fqi_battery.battery.ageing import stress_at
from fqi_battery.battery.cell import round_trip, stored_kw
from fqi_battery.runtime.compiled import Records
from fqi_battery.series.timeline import YEAR_S
from fqi_battery.simulation import money
from fqi_battery.simulation.tested_range import Untested, untested_shares
from fqi_battery.sites.site import Site


class Life(NamedTuple):
    cycles_per_year: float
    """Energy drawn from the cells, in rated capacities."""
    round_trip: float
    """The efficiency at the powers that the run used, without standby; NaN if it never cycled."""
    end_year: float
    """NaN if the battery outlived the run."""
    expected_years: float
    """From the run's start to the end of life; NaN if the battery does not age."""
    worn_kwh: float
    """The rated capacity whose price the run's wear uses up."""
    untested: Untested = Untested()


def life_of_run(site: Site, outcomes: Records) -> Life:
    """Stress is extrapolated, since it grows steadily while degradation starts fast and slows."""
    plant, pack = site.plant, site.plant.pack
    battery_kw = outcomes["battery_kw"].copy()
    drawn_kwh = np.maximum(-stored_kw(battery_kw, pack), 0.0).sum() * plant.step_hours
    added_stress = outcomes["stress"][-1] - plant.initial_stress
    spent = np.flatnonzero(outcomes["degradation"] >= plant.cell.end_of_life)
    end_year = (spent[0] + 1) * site.series.step_s / YEAR_S if len(spent) else np.nan
    expected_years = end_year
    if not len(spent) and added_stress > 0:
        stress_left = stress_at(plant.cell.end_of_life, plant.cell) - plant.initial_stress
        expected_years = site.years * stress_left / added_stress
    at_one_per_kwh = plant._replace(price=pack.rated_kwh)
    return Life(
        cycles_per_year=drawn_kwh / pack.rated_kwh / site.years,
        round_trip=round_trip(battery_kw, pack),
        end_year=end_year,
        expected_years=expected_years,
        worn_kwh=-float(money.battery_cost(at_one_per_kwh, outcomes[-1])),
        untested=untested_shares(plant, outcomes),
    )
