"""Checking and loading the one file of such a model."""

from collections.abc import Sequence
from functools import partial

from fqi_battery.learning.method import LearnedPolicy, Stored
from fqi_battery.learning.value.format2 import homes, market
from fqi_battery.learning.value.format2.slopes import SlopeModel, check_slopes
from fqi_battery.policies.planning.market import trades_fast
from fqi_battery.storage.contents import Check


def checks(stored: Stored) -> list[Check]:
    kind = market if trades_fast(stored.scenario) else homes
    return [partial(check_slopes, features=kind.FEATURES, plans=kind.PLANS)]


def load(files: Sequence[bytes], stored: Stored) -> LearnedPolicy:
    model = SlopeModel.from_files(files)
    if trades_fast(stored.scenario):
        return market.PlanCorrection(model)
    return homes.EnsembleCorrection(model, stored.forecaster)
