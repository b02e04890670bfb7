"""A trained model, asked what a battery should do now."""

import datetime as dt
import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field
from threadpoolctl import ThreadpoolController

from fqi_battery.control.billing import net_metering_note, stored_pv_note, stored_pv_soc
from fqi_battery.control.decision import (
    BatteryUsed,
    Decision,
    Order,
    PlannedStep,
    Reason,
    describe,
)
from fqi_battery.control.forecasts import plan_forecaster
from fqi_battery.control.inputs import Inputs, prepare
from fqi_battery.control.orders import Powers, choose, plan_day, react, sees_batterys_past
from fqi_battery.control.peaks import NO_CAP_REASON, CapReason, cap_reason, under_cap
from fqi_battery.control.signals import UntrustedError
from fqi_battery.control.tables import Table, read_forecast, read_history, read_prices
from fqi_battery.learning.model import Model, load_model
from fqi_battery.learning.value.homes import SlopePolicy
from fqi_battery.policies.planning.lookahead import Lookahead
from fqi_battery.policies.planning.peak_level import Store
from fqi_battery.policies.planning.selling_pv import Charge, Sale, best_move_by_origin
from fqi_battery.policies.planning.stage_cost import Exogenous
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario import limits
from fqi_battery.scenario.base import Settings
from fqi_battery.scenario.files import validate
from fqi_battery.scenario.settings import Scenario
from fqi_battery.series.timeline import DAY_S, HOUR_S, Series, iso_stamps, stamp
from fqi_battery.simulation.episode import Reacting
from fqi_battery.simulation.meter import export_room_kw
from fqi_battery.sites.plant import SIZING_RULE, Plant, build_plant, rated_capacity_kwh

STALE_STEPS = 1
"""How long after the last row's step has ended it still stands for the present."""
SHORTEST_STEP_S, SHORTEST_REGULATED_STEP_S = 300, 5
"""In judging the last row's age, a shorter step counts as this."""
FALLBACK_C_RATE = 0.25
"""Gentle on any cell, and enough for most of a home's load."""


class _Given(Settings):
    soc: Annotated[float, Field(ge=0, le=1)] | None = None
    health: Annotated[float, Field(ge=limits.SMALLEST_SHARE, le=1.1)] | None = None
    capacity_kwh: (
        Annotated[float, Field(ge=limits.SMALLEST_CAPACITY_KWH, le=limits.CAPACITY_KWH)] | None
    ) = None


class _Answer(NamedTuple):
    powers: Powers
    marginal_value: float | None = None
    wear: float | None = None
    plan: tuple[PlannedStep, ...] = ()
    cap: CapReason = NO_CAP_REASON


class Controller:
    """Load it once, and call `decide` at the start of every step. It keeps no state."""

    def __init__(self, model: Model | str | Path, *, capacity_kwh: float | None = None) -> None:
        self._model = model if isinstance(model, Model) else load_model(model)
        self._scenario = self._model.conditions.scenario
        self._pools = ThreadpoolController()
        self._capacity_kwh = validate(_Given, {"capacity_kwh": capacity_kwh}, "decide").capacity_kwh

    def decide(
        self,
        history: Table,
        soc: float | None,
        *,
        health: float | None = None,
        prices: Table | None = None,
        forecast: Table | None = None,
        now: dt.datetime | None = None,
    ) -> Decision:
        """The order for the step of the history's last row. See docs/how-to/decide.md.

        Tables are DataFrames or files. `soc` is a share of the present capacity, None if its
        sensor is out; `health` is that capacity over the rated one. With `now`, a history that
        has fallen behind gives the fallback.
        """
        known_soc = None if isinstance(soc, float | np.floating) and math.isnan(soc) else soc
        given = validate(_Given, {"soc": known_soc, "health": health}, "decide")
        past = read_history(history, self._scenario)
        published = None if prices is None else read_prices(prices, self._scenario)
        expected = None if forecast is None else read_forecast(forecast, self._scenario)
        health = given.health or self._scenario.battery.initial_health
        battery = BatteryUsed(given.soc, health, *self._capacity(past))
        try:
            if past is None:
                raise UntrustedError("The history has no readings.")
            remarks = _check_age(past, now, self._scenario)
            now_s = None if now is None else _seconds(past, now)
            inputs = prepare(past, published, expected, self._model, now_s)
            if battery.soc is None:
                raise UntrustedError("The SoC is missing.")
            if battery.capacity_kwh is None:
                raise InputError(
                    f"{past.origin} has no PV to size the battery by. Give --capacity-kwh."
                )
        except UntrustedError as reason:
            return self._fallback(str(reason), battery)
        inputs.warnings.extend(remarks)
        plant = build_plant(self._scenario, battery.capacity_kwh, inputs.window.step_s)
        # For a single row, waking XGBoost's threads takes longer than predicting.
        with self._pools.limit(limits=1, user_api="openmp"):
            return self._decision(past, inputs, plant, battery.soc, battery)

    def _capacity(self, history: Series | None) -> tuple[float | None, str]:
        if self._capacity_kwh:
            return self._capacity_kwh, "given"
        if self._scenario.battery.capacity_kwh:
            return self._scenario.battery.capacity_kwh, "the model's scenario"
        if history is None or not (history["pv_kw"] > 0).any():
            return None, "unknown"
        try:
            return rated_capacity_kwh(self._scenario, history), f"the default rule: {SIZING_RULE}"
        except InputError:
            return None, "unknown"

    def _decision(
        self, past: Series, inputs: Inputs, plant: Plant, soc: float, battery: BatteryUsed
    ) -> Decision:
        window, model, policy = inputs.window, self._model, self._model.policy
        if isinstance(policy, SlopePolicy):
            answer = self._planned(policy, past, inputs, plant, soc, battery.health)
        else:
            assert isinstance(policy, Reacting)
            if plant.grid.export_only_pv:
                inputs.warnings.append("This model cannot tell stored PV apart, so it sells none.")
            answer = _Answer(react(policy, model, inputs, plant, soc, battery.health))
        now_kw, min_kw, max_kw = answer.powers
        if self._scenario.site.kind == "market":
            min_kw = max_kw = now_kw

        present, rated_kwh = window.stop - 1, plant.pack.rated_kwh
        time, until = iso_stamps(inputs.series.rows(present, present + 2))
        warnings = list(inputs.warnings)
        if battery.capacity_from.startswith("the default"):
            warnings.append(
                f"The battery is taken to have {rated_kwh:.3g} kWh, by {battery.capacity_from}. "
                "Give --capacity-kwh."
            )
        if sees_batterys_past(policy):
            warnings.append(
                "The model looks at what the battery did before, which is taken to be rest. "
                "Its orders may differ from those that a report scores."
            )
        if self._scenario.tariff.peak and answer.cap.month_peak_kw is None:
            warnings.append("This model does not plan for the peak charge. Train one by `value`.")
        if model.info.made_up:
            warnings.append("The model was trained on synthetic data.")
        buy, sell = float(window.buy[present]), float(window.sell[present])
        currency = self._scenario.tariff.currency
        order = self._order(min_kw, max_kw, export_room_kw(sell, plant.grid), until)
        cap = answer.cap
        prices = answer.marginal_value, _money(buy), _money(sell), answer.wear, currency
        return Decision(
            format_version=1,
            time=time,
            fallback=False,
            warnings=tuple(warnings),
            battery_kw=_kw(now_kw),
            order=order if cap.cap_kw is None else replace(order, import_limit_kw=_kw(cap.cap_kw)),
            reason=Reason(*prices, cap.month_peak_kw, cap.reserve_kwh, cap.text),
            battery=battery,
            plan=answer.plan,
        )

    def _planned(
        self,
        policy: SlopePolicy,
        past: Series,
        inputs: Inputs,
        plant: Plant,
        soc: float,
        health: float,
    ) -> _Answer:
        window, model, rated_kwh = inputs.window, self._model, plant.pack.rated_kwh
        present, forecaster = window.stop - 1, plan_forecaster(model)
        lookahead = Lookahead(
            window, plant, model.info.years, forecaster, np.array([present]), policy.tie_break
        )
        lookahead, month_peak_kw = policy.priced(lookahead), None
        peak = self._scenario.tariff.peak
        if policy.keeps_cap:
            store = Store(plant, health * rated_kwh, soc)
            lookahead, month_peak_kw = under_cap(lookahead, past, store, peak, inputs.warnings)
        cap = lookahead.cap.firm() if peak else lookahead.cap
        costs = lookahead.costs._replace(cap=cap)
        now, slopes = Exogenous(*map(float, lookahead.exogenous[0])), policy.slopes(lookahead)[0]
        move = None
        if window.net_metering:
            inputs.warnings.append(net_metering_note(lookahead))
        if plant.grid.export_only_pv:
            pv_soc = stored_pv_soc(policy, lookahead, inputs, model.conditions, soc)
            inputs.warnings.append(stored_pv_note(pv_soc * health * rated_kwh))
            (free, gains), charge = Sale.of(lookahead), Charge(soc, pv_soc, health)
            move = best_move_by_origin(costs, free._replace(cap=cap), now, slopes, gains[0], charge)
        choice = choose(costs, now, slopes, soc, health, move)
        exogenous, steps = plan_day(lookahead, choice.now, soc, health)

        times = iso_stamps(inputs.series.rows(present, present + len(steps)))
        columns = (
            rated_kwh * exogenous[:, 0],
            exogenous[:, 1:3],
            rated_kwh * steps[:, 0],
            steps[:, 1],
        )
        rows = (np.column_stack(columns).round(4) + 0.0).tolist()
        return _Answer(
            Powers(*(rated_kwh * c_rate for c_rate in (choice.now, choice.lowest, choice.highest))),
            _money(choice.marginal_value),
            _money(choice.wear),
            tuple(PlannedStep(time, *row) for time, row in zip(times, rows, strict=True)),
            cap_reason(lookahead, choice.now, soc, health, month_peak_kw),
        )

    def _fallback(self, reason: str, battery: BatteryUsed) -> Decision:
        """Gentle self-consumption, which an inverter can do from its own meter: never a trade.

        A market battery has no load to follow, and rests.
        """
        plant = build_plant(self._scenario, battery.capacity_kwh or 1.0, HOUR_S)
        c_rate = 0.0 if self._scenario.site.kind == "market" else FALLBACK_C_RATE
        gentle_kw = c_rate * (battery.capacity_kwh or 0.0)
        lowest, highest = plant.pack.max_charge_kw, plant.pack.max_discharge_kw
        order = self._order(
            -min(gentle_kw, lowest), min(gentle_kw, highest), plant.grid.export_limit_kw, None
        )
        warning = f"{reason} This is the safe fallback, which never trades with the grid."
        return Decision(1, None, True, (warning,), None, order, None, battery, ())

    def _order(self, min_kw: float, max_kw: float, export_kw: float, until: str | None) -> Order:
        battery, min_kw, max_kw = self._scenario.battery, _kw(min_kw), _kw(max_kw)
        return Order(
            *describe(min_kw, max_kw),
            min_kw=min_kw,
            max_kw=max_kw,
            min_soc=battery.min_soc,
            max_soc=battery.max_soc,
            import_limit_kw=self._scenario.grid.import_limit_kw,
            export_limit_kw=export_kw if math.isfinite(export_kw) else None,
            valid_until=until,
        )


def _kw(power_kw: float) -> float:
    """To the milliwatt, and never −0."""
    return round(float(power_kw), 6) + 0.0


def _money(per_kwh: float) -> float:
    return round(per_kwh, 5)


def _seconds(history: Series, moment: dt.datetime) -> float:
    """The moment on the scale of `history.times_s`. Unless both have a zone, the clock counts."""
    if history.offset_s is not None and moment.tzinfo is not None:
        return moment.timestamp()
    offset_s = history.local_s[-1] - history.times_s[-1]
    return moment.replace(tzinfo=dt.UTC).timestamp() - float(offset_s)


def _check_age(history: Series, now: dt.datetime | None, scenario: Scenario) -> list[str]:
    """Raise if the history does not end near `now`. Without `now`, only return a warning."""
    moment = now or dt.datetime.now().astimezone()
    age_s = _seconds(history, moment) - history.times_s[-1]
    shortest_s = SHORTEST_REGULATED_STEP_S if scenario.regulation.signal else SHORTEST_STEP_S
    slack_s = max(history.step_s, shortest_s)
    if -slack_s < age_s <= (1 + STALE_STEPS) * slack_s:
        return []
    size = abs(age_s)
    amount = f"{size / DAY_S:.0f} days" if size > 2 * DAY_S else f"{size / 60:.0f} minutes"
    amount = amount if size >= 120 else f"{size:.0f} seconds"
    fault = f"{amount} old" if age_s > 0 else f"{amount} ahead"
    fault = f"The last reading, of {stamp(history.local_s[-1])}, is {fault}"
    if now:
        raise UntrustedError(f"{fault}: the history is stale, or its clock is wrong.")
    return [f"{fault} by this machine's clock. It is taken as the present; --now would refuse it."]
