"""What the battery saved, beside what it would have saved under our orders and in self-use."""

import datetime as dt
import math
from collections.abc import Collection
from dataclasses import astuple
from zoneinfo import ZoneInfo

import numpy as np

from fqi_battery.battery.ageing import stress_at
from fqi_battery.control.modes import SELF_USE, InverterMode, battery_kw
from fqi_battery.policies.planning.wear_prices import stress_price
from fqi_battery.runtime.compiled import Floats, Records
from fqi_battery.scenario.base import Share
from fqi_battery.series.timeline import DAY_S, HOUR_S
from fqi_battery.service.advisor import Advice
from fqi_battery.service.state import StateFolder, Stored
from fqi_battery.service.status import LedgerDay
from fqi_battery.simulation.episode import new_battery
from fqi_battery.simulation.money import step_savings
from fqi_battery.simulation.step import OUTCOME, Move, carry_out, step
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


class Ledger:
    """It counts in steps of five minutes. One that lacks readings is left out for all three."""

    def __init__(self, folder: StateFolder, modes: Collection[InverterMode], zone: str) -> None:
        self._folder, self._modes, self._zone = folder, modes, ZoneInfo(zone)
        stored = folder.read(FILE, Accounts)
        self.days, self._socs = stored.days, [stored.ordered_soc, stored.self_use_soc]
        self._cells: list[tuple[Records, Floats]] = []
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
        plan, window = first.plan, first.plan.inputs.window
        # An inverter knows nothing of the scenario's rules, and has only its own limits.
        grid = plan.plant.grid._replace(charge_from_grid=True, export_from_battery=True)
        grid = grid._replace(export_only_pv=False, import_limit_kw=math.inf)
        plant = plan.plant._replace(step_hours=STEP_S / HOUR_S, grid=grid)
        plant = plant._replace(
            initial_stress=stress_at(max(1 - plan.battery.health, 0), plant.cell)
        )
        inputs, rows = np.zeros(3, INPUTS), np.zeros(3, OUTCOME)
        load_kw, pv_kw, inputs["buy"], inputs["sell"], actual_kw = means
        inputs["load_kw"], inputs["pv_kw"] = load_kw, pv_kw
        inputs["ambient_c"] = window.ambient_c[window.stop - 1]
        if not self._cells or self._cells[0][0]["steps"][0] >= CELL_STEPS:
            socs = [first.present.soc if one is None else one for one in (None, *self._socs)]
            self._cells = [
                new_battery(plant.cell, plant.initial_stress, x, CELL_STEPS) for x in socs
            ]
            for state, _ in self._cells:
                state["temp_c"] = inputs["ambient_c"][0]
        before = np.concatenate([state for state, _ in self._cells])

        decision = first.decide(float(before["soc"][1]))
        self._order = first.order(decision, self._modes, self._order)
        (state, stack), health = self._cells[0], 1 - float(before["degradation"][1])
        if math.isnan(actual_kw):
            actual_kw = (before["soc"][0] - soc) * health * plant.pack.rated_kwh / plant.step_hours
        move = Move(float(actual_kw), float(soc - before["soc"][0]), soc)
        carry_out(plant, state[0], stack, inputs[0], move, rows[0])
        for index, order in ((1, self._order), (2, SELF_USE)):
            state, stack = self._cells[index]
            power_kw = battery_kw(order, load_kw - pv_kw, state["soc"][0], plant, health)
            step(plant, state[0], stack, inputs[index], float(power_kw), rows[index])
        self._socs = rows["soc"][1:].clip(0, 1).tolist()

        model = first.planner.model
        savings = step_savings(model.conditions.scenario.tariff, plant, inputs, rows)
        wear = (rows["stress"] - before["stress"]) * stress_price(plant, model.info.years)
        self._add(np.append(plant.step_hours, np.column_stack([savings, wear])), end_s - STEP_S)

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
