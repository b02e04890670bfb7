"""What the battery saved, beside what it would have saved under our orders and in self-use."""

import datetime as dt
import math
from collections.abc import Collection
from dataclasses import astuple
from typing import NamedTuple, Self
from zoneinfo import ZoneInfo

import numpy as np

from fqi_battery.battery.ageing import stress_at
from fqi_battery.battery.cell import power_for
from fqi_battery.control.modes import SELF_USE, InverterMode, battery_kw
from fqi_battery.policies.planning.wear_prices import stress_price
from fqi_battery.runtime.compiled import Floats, Record
from fqi_battery.scenario.base import Share
from fqi_battery.series.timeline import DAY_S, HOUR_S
from fqi_battery.service.advisor import Advice
from fqi_battery.service.state import StateFolder, Stored
from fqi_battery.service.status import LedgerDay
from fqi_battery.simulation.episode import new_battery
from fqi_battery.simulation.money import step_savings
from fqi_battery.simulation.step import OUTCOME, Move, carry_out, step
from fqi_battery.sites.plant import Plant
from fqi_battery.sites.site import INPUTS

FILE, STEP_S = "ledger.json", 300
LONGEST_SILENCE_S = 900
"""Readings stand until the next ones come, if those come within this time."""
CELL_STEPS = 30 * DAY_S // STEP_S
"""After so many steps, the simulated cells start again at the real battery's health."""


class Accounts(Stored):
    ordered_soc: Share | None = None
    self_use_soc: Share | None = None
    days: tuple[LedgerDay, ...] = ()


class _Cells(NamedTuple):
    """The real battery's cells, those under our orders, and those in self-use."""

    plant: Plant
    states: list[Record]
    stacks: list[Floats]
    stress_price: float

    @classmethod
    def new(cls, advice: Advice, socs: list[float | None], temp_c: float) -> Self:
        plant, soc = advice.plan.plant, advice.present.soc
        # An inverter knows nothing of the scenario's rules, and has only its own limits.
        grid = plant.grid._replace(charge_from_grid=True, export_from_battery=True)
        grid = grid._replace(export_only_pv=False, import_limit_kw=math.inf)
        stress = stress_at(max(1 - advice.plan.battery.health, 0), plant.cell)
        plant = plant._replace(step_hours=STEP_S / HOUR_S, grid=grid, initial_stress=stress)
        states, stacks = [], []
        for start in (soc, *socs):
            state, stack = new_battery(
                plant.cell, stress, soc if start is None else start, CELL_STEPS
            )
            state["temp_c"] = temp_c
            states.append(state[0])
            stacks.append(stack)
        return cls(plant, states, stacks, stress_price(plant, advice.planner.model.info.years))


class Ledger:
    """It counts in steps of five minutes. One that lacks readings is left out for all three."""

    def __init__(self, folder: StateFolder, modes: Collection[InverterMode], zone: str) -> None:
        self._folder, self._modes, self._zone = folder, modes, ZoneInfo(zone)
        stored = folder.read(FILE, Accounts)
        self.days, self._socs = stored.days, [stored.ordered_soc, stored.self_use_soc]
        self._cells: _Cells | None = None
        self._order = SELF_USE
        self._first: Advice | None = None
        self._last: Advice | None = None
        self._sums, self._counted_s = np.zeros(5), 0.0

    def record(self, advice: Advice | None) -> None:
        """None means that there are no readings or prices now."""
        last, self._last = self._last, advice
        if not (advice and last and 0 < advice.now_s - last.now_s <= LONGEST_SILENCE_S):
            self._first = None
            return
        now_s, readings = last.now_s, _readings(last)
        while now_s < advice.now_s:
            if self._first is None:
                self._first, self._sums, self._counted_s = last, np.zeros(5), 0.0
            end_s = (now_s // STEP_S + 1) * STEP_S
            seconds = min(end_s, advice.now_s) - now_s
            self._sums, self._counted_s = self._sums + seconds * readings, self._counted_s + seconds
            now_s += seconds
            if now_s == end_s:
                done = (now_s - last.now_s) / (advice.now_s - last.now_s)
                soc = last.present.soc + done * (advice.present.soc - last.present.soc)
                if self._counted_s > STEP_S / 2:
                    self._book(self._first, self._sums / self._counted_s, soc, end_s)
                self._first = None

    def save(self) -> None:
        ordered, self_use = self._socs
        self._folder.write(
            FILE, Accounts(ordered_soc=ordered, self_use_soc=self_use, days=self.days)
        )

    def _book(self, first: Advice, means: Floats, soc: float, end_s: float) -> None:
        window, inputs, rows = first.plan.inputs.window, np.zeros(3, INPUTS), np.zeros(3, OUTCOME)
        load_kw, pv_kw, inputs["buy"], inputs["sell"], actual_kw = means
        inputs["load_kw"], inputs["pv_kw"] = load_kw, pv_kw
        inputs["ambient_c"] = window.ambient_c[window.stop - 1]
        if self._cells is None or self._cells.states[0]["steps"] >= CELL_STEPS:
            self._cells = _Cells.new(first, self._socs, float(inputs["ambient_c"][0]))
        plant, states, stacks, price = self._cells
        stress, health = [one["stress"] for one in states], 1 - float(states[1]["degradation"])

        change = soc - float(states[0]["soc"])
        if math.isnan(actual_kw):
            actual_kw = power_for(
                change, health * plant.pack.rated_kwh, plant.step_hours, plant.pack
            )
        carry_out(
            plant, states[0], stacks[0], inputs[0], Move(float(actual_kw), change, soc), rows[0]
        )
        self._order = first.order(first.decide(float(states[1]["soc"])), self._modes, self._order)
        for one, order in ((1, self._order), (2, SELF_USE)):
            power_kw = battery_kw(order, load_kw - pv_kw, states[one]["soc"], plant, health)
            step(plant, states[one], stacks[one], inputs[one], float(power_kw), rows[one])
        self._socs = rows["soc"][1:].clip(0, 1).tolist()

        savings = step_savings(first.planner.scenario.tariff, plant, inputs, rows)
        amounts = np.column_stack([savings, price * (rows["stress"] - stress)])
        self._add(np.append(plant.step_hours, amounts), end_s - STEP_S)

    def _add(self, amounts: Floats, start_s: float) -> None:
        date, days = dt.datetime.fromtimestamp(start_s, self._zone).date(), self.days
        if days and days[-1].date >= date:
            date, amounts, days = days[-1].date, amounts + astuple(days[-1])[1:], days[:-1]
        self.days = (*days, LedgerDay(date, *amounts.round(8).tolist()))


def _readings(advice: Advice) -> Floats:
    window, present = advice.plan.inputs.window, advice.present
    (load_kw, pv_kw), now = advice.load_and_pv_kw, window.stop - 1
    prices = window.buy[now], window.sell[now]
    return np.array([load_kw + present.car_kw, pv_kw, *prices, present.battery_kw])
