"""From a model and a home's series to a step's plan, or to the fallback."""

import datetime as dt
import math
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from threadpoolctl import ThreadpoolController

from fqi_battery.control import readings, signals, steps
from fqi_battery.control.constraints import NO_CONSTRAINTS, Constraints, floors_of
from fqi_battery.control.decision import BatteryUsed, Decision
from fqi_battery.control.inputs import Inputs, Tables, prepare
from fqi_battery.control.orders import Values
from fqi_battery.control.plan import Plan, order_of
from fqi_battery.control.requests import Requests, sees_batterys_past
from fqi_battery.control.signals import UntrustedError
from fqi_battery.learning.model import Model
from fqi_battery.learning.value.homes import SlopePolicy
from fqi_battery.policies.planning.peak_level import Store
from fqi_battery.policies.planning.stage_cost import build_stage_cost
from fqi_battery.policies.planning.wear_prices import WearPrices
from fqi_battery.runtime.errors import InputError
from fqi_battery.series.timeline import HOUR_S, Series, iso_stamps
from fqi_battery.sites.plant import SIZING_RULE, Plant, build_plant, rated_capacity_kwh

FALLBACK_C_RATE = 0.25
"""Gentle on any cell, and enough for most of a home's load."""


class Planner:
    def __init__(
        self,
        model: Model,
        capacity_kwh: float | None = None,
        timezone: str | None = None,
        ac_limit_kw: float | None = None,
    ) -> None:
        scenario = model.conditions.scenario
        if timezone:
            time = scenario.time.model_copy(update={"timezone": timezone})
            scenario = scenario.model_copy(update={"time": time})
        self.model = replace(model, conditions=replace(model.conditions, scenario=scenario))
        self.scenario, self._capacity_kwh, self._ac_limit_kw = scenario, capacity_kwh, ac_limit_kw
        self._pools = ThreadpoolController()
        self._wear = lru_cache(maxsize=1)(self._wear_prices)

    def plan(
        self,
        tables: Tables,
        soc: float | None,
        health: float | None = None,
        now: dt.datetime | None = None,
        wanted: Constraints = NO_CONSTRAINTS,
    ) -> Plan:
        """Raise `UntrustedError` if the readings do not support one."""
        model, scenario, history = self.model, self.scenario, tables.history
        if history is None:
            raise UntrustedError("The history has no readings.")
        history = steps.on_homes_clock(history, now, scenario)
        remarks, is_market = steps.check_age(history, now, scenario), scenario.site.kind == "market"
        history = history if is_market else readings.without_faults(history)
        battery = self.battery(history, soc, health)
        if battery.capacity_kwh and not is_market:
            history = readings.within_training(history, model.experience, battery.capacity_kwh)
        now_s = None if now is None else steps.seconds(history, now)
        inputs = prepare(tables._replace(history=history), model, now_s)
        if soc is None:
            raise UntrustedError("The SoC is missing.")
        if battery.capacity_kwh is None:
            raise InputError(
                f"{history.origin} has no PV to size the battery by. Give --capacity-kwh."
            )
        inputs.warnings.extend(remarks)
        plant = self.plant(battery.capacity_kwh, inputs.window.step_s)
        floors = floors_of(wanted, inputs, plant, battery.health)
        source: Values | Requests = Requests(model, inputs, plant, float(floors.soc[0]))
        if isinstance(model.policy, SlopePolicy):
            store = Store(plant, battery.health * battery.capacity_kwh, soc)
            with self.one_thread():
                source = Values.of(
                    model, history, inputs, store, floors, self._wear(battery.capacity_kwh)
                )
        inputs.warnings.extend(self._cautions(source, battery))
        times, currency = _times(inputs, floors.end_s), scenario.tariff.currency
        return Plan(source, inputs, plant, floors, battery, *times, currency, is_market)

    def one_thread(self) -> AbstractContextManager[object]:
        """For a single row, waking XGBoost's threads takes longer than predicting."""
        return self._pools.limit(limits=1, user_api="openmp")

    def plant(self, capacity_kwh: float, step_s: int) -> Plant:
        plant = build_plant(self.scenario, capacity_kwh, step_s)
        limit_kw = float(self._ac_limit_kw or plant.pack.inverter.ac_limit_kw)
        inverter = plant.pack.inverter._replace(ac_limit_kw=limit_kw)
        return plant._replace(pack=plant.pack._replace(inverter=inverter))

    def battery(
        self, history: Series | None, soc: float | None, health: float | None
    ) -> BatteryUsed:
        scenario, health = self.scenario, health or self.scenario.battery.initial_health
        if self._capacity_kwh:
            return BatteryUsed(soc, health, self._capacity_kwh, "given")
        if scenario.battery.capacity_kwh:
            return BatteryUsed(soc, health, scenario.battery.capacity_kwh, "the model's scenario")
        if history is not None and (history["pv_kw"] > 0).any():
            pv_kw = np.where(readings.are_spikes(history["pv_kw"]), 0.0, history["pv_kw"])
            with suppress(InputError):
                capacity_kwh = rated_capacity_kwh(scenario, history.with_columns(pv_kw=pv_kw))
                return BatteryUsed(soc, health, capacity_kwh, f"the default rule: {SIZING_RULE}")
        return BatteryUsed(soc, health, None, "unknown")

    def fallback(
        self,
        reason: str,
        battery: BatteryUsed,
        sell: float = math.nan,
        reserve_soc: float | None = None,
        excluded_kw: float = 0.0,
    ) -> Decision:
        """Gentle self-consumption, which an inverter can do from its own meter: never a trade.

        A market battery has no load to follow, and rests.
        """
        plant, floor = self.plant(battery.capacity_kwh or 1.0, HOUR_S), reserve_soc or 0.0
        c_rate = 0.0 if self.scenario.site.kind == "market" else FALLBACK_C_RATE
        gentle_kw = c_rate * (battery.capacity_kwh or 0.0)
        holds = excluded_kw > 0 or (floor > plant.pack.min_soc and (battery.soc or 0.0) <= floor)
        max_kw = 0.0 if holds else min(gentle_kw, plant.pack.max_discharge_kw)
        min_kw = -min(gentle_kw, plant.pack.max_charge_kw)
        order = order_of(min_kw, max_kw, plant, sell, floor, None)
        warning = f"{reason} This is the safe fallback, which never trades with the grid."
        return Decision(1, None, True, (warning,), None, order, None, battery, ())

    def present_sell(self, tables: Tables, now: dt.datetime | None) -> float:
        """The selling price at `now`, or else at the history's last row; NaN if it is not known."""
        given, history = [one for one in tables[1::-1] if one is not None], tables.history
        if now is not None:
            zone = self.scenario.time.timezone
            local = now.astimezone(ZoneInfo(zone)) if zone and now.tzinfo else now
            local = local.replace(tzinfo=ZoneInfo(zone)) if zone and not now.tzinfo else local
            is_zoned = local.tzinfo is not None and all(x.offset_s is not None for x in given)
            local_s = int(local.replace(tzinfo=dt.UTC).timestamp()) // 60 * 60
            offset_s = int((local.utcoffset() or dt.timedelta()).total_seconds()) * is_zoned
            offsets = np.array([offset_s]) if is_zoned else None
            clock = Series("now", "now", local_s - offset_s, 60, offsets, {"": np.zeros(1)})
        elif history is not None:
            clock = replace(history.rows(len(history) - 1, len(history)), step_s=60)
        else:
            return math.nan
        with suppress(UntrustedError, InputError):
            return float(signals.price("sell", given, self.model, clock, 0, [])[0])
        return math.nan

    def _wear_prices(self, capacity_kwh: float) -> WearPrices:
        return build_stage_cost(self.plant(capacity_kwh, HOUR_S), self.model.info.years).wear

    def _cautions(self, source: Values | Requests, battery: BatteryUsed) -> list[str]:
        plans, policy = isinstance(source, Values), self.model.policy
        knows_peak = isinstance(source, Values) and source.month_peak_kw is not None
        cautions = {
            "This model cannot tell stored PV apart, so it sells none.": (
                self.scenario.grid.export_only_pv and not plans
            ),
            f"The battery is taken to have {battery.capacity_kwh:.3g} kWh, by "
            f"{battery.capacity_from}. Give --capacity-kwh.": "default" in battery.capacity_from,
            "The model looks at what the battery did before, which is taken to be rest. "
            "Its orders may differ from those that a report scores.": sees_batterys_past(policy),
            "This model does not plan for the peak charge. Train one by `value`.": (
                self.scenario.tariff.peak and not knows_peak
            ),
            "The model was trained on synthetic data.": self.model.info.made_up,
        }
        return [text for text, applies in cautions.items() if applies]


def _times(inputs: Inputs, end_s: float) -> tuple[str, str]:
    """The start of the present step, and the end of the order."""
    present = inputs.window.stop - 1
    time, following = (inputs.series.rows(row, row + 1) for row in (present, present + 1))
    return iso_stamps(time)[0], iso_stamps(replace(following, start_s=int(end_s)))[0]
