"""The forecaster that a scenario names: fitting it, and storing it with a model."""

from collections.abc import Sequence

from fqi_battery.forecasting.boosted import Boosted, fit_boosted
from fqi_battery.forecasting.lstm import Lstm
from fqi_battery.forecasting.own_columns import OwnColumns
from fqi_battery.forecasting.protocol import Forecaster
from fqi_battery.forecasting.typical_day import TypicalDay
from fqi_battery.forecasting.vmd_lstm import VmdLstm, fit_vmd_lstm
from fqi_battery.scenario.settings import Scenario
from fqi_battery.sites.site import Site
from fqi_battery.trees.boosters import booster_bytes, booster_from


def fit_forecaster(sites: Sequence[Site], seed: int) -> Forecaster:
    scenario = sites[0].conditions.scenario
    if scenario.forecast.method == "vmd-lstm":
        return fit_vmd_lstm(sites, seed)
    if scenario.forecast.method == "xgboost":
        return fit_boosted(sites, seed)
    return restore_forecaster(scenario, ())


def forecaster_files(forecaster: Forecaster) -> tuple[str, list[bytes]]:
    """The file extension, and the contents of each file."""
    if isinstance(forecaster, VmdLstm):
        return "safetensors", [forecaster.load.to_bytes(), forecaster.pv.to_bytes()]
    boosters = (forecaster.load, forecaster.pv) if isinstance(forecaster, Boosted) else ()
    return "ubj", [booster_bytes(booster) for booster in boosters]


def restore_forecaster(scenario: Scenario, files: Sequence[bytes]) -> Forecaster:
    if scenario.forecast.method == "vmd-lstm":
        return VmdLstm(*map(Lstm.from_bytes, files))
    kinds = {"typical-day": TypicalDay, "columns": OwnColumns, "xgboost": Boosted}
    return kinds[scenario.forecast.method](*map(booster_from, files))
