"""The forecaster that a scenario names: fitted, stored and restored."""

from collections.abc import Sequence

import xgboost

from fqi_battery.scenario.settings import Scenario
from fqi_battery.series.forecast import Forecaster, OwnColumns, TypicalDay
from fqi_battery.simulation.site import Site


def fit_forecaster(sites: Sequence[Site], seed: int) -> Forecaster:
    return restore_forecaster(sites[0].conditions.scenario, ())


def forecaster_boosters(forecaster: Forecaster) -> Sequence[xgboost.Booster]:
    return ()


def restore_forecaster(scenario: Scenario, boosters: Sequence[xgboost.Booster]) -> Forecaster:
    return OwnColumns() if scenario.forecast.method == "columns" else TypicalDay()
