"""A trained model, asked what a battery should do now."""

import datetime as dt
import math
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from fqi_battery.control.constraints import Constraints
from fqi_battery.control.decision import Decision
from fqi_battery.control.inputs import Tables
from fqi_battery.control.planner import Planner
from fqi_battery.control.signals import UntrustedError
from fqi_battery.control.tables import Columns, Table, TableReader, Units
from fqi_battery.learning.model import Model, load_model
from fqi_battery.readers.logs import BrokenPresentError
from fqi_battery.scenario import limits
from fqi_battery.scenario.base import Settings, Timezone
from fqi_battery.scenario.files import validate

_Share = Annotated[float, Field(ge=0, le=1)]


class _Given(Settings):
    soc: _Share | None = None
    health: Annotated[float, Field(ge=limits.SMALLEST_SHARE, le=1.1)] | None = None
    capacity_kwh: (
        Annotated[float, Field(ge=limits.SMALLEST_CAPACITY_KWH, le=limits.CAPACITY_KWH)] | None
    ) = None
    timezone: Timezone | None = None
    ac_limit_kw: Annotated[float, Field(gt=0, le=limits.POWER_KW)] | None = None
    reserve_soc: _Share | None = None
    target_soc: _Share | None = None
    target_time: dt.datetime | None = None
    excluded_kw: Annotated[float, Field(ge=0, le=limits.POWER_KW)] = 0.0

    @model_validator(mode="after")
    def _has_a_whole_target(self) -> Self:
        if (self.target_soc is None) != (self.target_time is None):
            raise ValueError("target_soc and target_time go together. Give both, or neither")
        return self


class Controller:
    """Load it once, and call `decide` at any moment. It keeps no state.

    `timezone` and `ac_limit_kw` take the place of those in the model's scenario.
    """

    def __init__(
        self,
        model: Model | str | Path,
        *,
        capacity_kwh: float | None = None,
        timezone: str | None = None,
        ac_limit_kw: float | None = None,
    ) -> None:
        model = model if isinstance(model, Model) else load_model(model)
        home = {"capacity_kwh": capacity_kwh, "timezone": timezone, "ac_limit_kw": ac_limit_kw}
        given = validate(_Given, home, "decide")
        self._planner = Planner(model, given.capacity_kwh, given.timezone, given.ac_limit_kw)

    def decide(
        self,
        history: Table,
        soc: float | None,
        *,
        health: float | None = None,
        prices: Table | None = None,
        forecast: Table | None = None,
        now: dt.datetime | None = None,
        reserve_soc: float | None = None,
        target_soc: float | None = None,
        target_time: dt.datetime | None = None,
        excluded_kw: float = 0.0,
        columns: Columns = None,
        units: Units = None,
    ) -> Decision:
        """The order for what is left of the present step. See docs/how-to/decide.md.

        Tables are DataFrames or files. `soc` is a share of the present capacity, None if its
        sensor is out; `health` is that capacity over the rated one. With `now`, a history that
        has fallen behind gives the fallback.
        """
        known_soc = None if isinstance(soc, float | np.floating) and math.isnan(soc) else soc
        asked = {"reserve_soc": reserve_soc, "target_soc": target_soc, "target_time": target_time}
        state = {"soc": known_soc, "health": health, "excluded_kw": excluded_kw}
        given, planner = validate(_Given, state | asked, "decide"), self._planner
        wanted = Constraints(given.reserve_soc, given.target_soc, given.target_time)
        reader = TableReader(planner.scenario, columns, units)
        tables = Tables(None, reader.prices(prices), reader.forecast(forecast))
        try:
            tables = tables._replace(history=reader.history(history))
            plan = planner.plan(tables, given.soc, given.health, now, wanted)
        except (UntrustedError, BrokenPresentError) as reason:
            battery = planner.battery(tables.history, given.soc, given.health)
            sell = planner.present_sell(tables, now)
            return planner.fallback(
                str(reason), battery, sell, given.reserve_soc, given.excluded_kw
            )
        assert given.soc is not None
        now_s, load_kw, pv_kw = plan.inputs.present_s, plan.inputs.load_kw, plan.inputs.pv_kw
        with planner.one_thread():
            return plan.decide(now_s, given.soc, load_kw, pv_kw, given.excluded_kw)
