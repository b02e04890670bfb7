"""From what Home Assistant knows now to a decision. A plan is made once for each step."""

import asyncio
import datetime as dt
import math
from collections import deque
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from fqi_battery.control.decision import Decision
from fqi_battery.control.forecasts import takes_forecasts
from fqi_battery.control.inputs import Tables
from fqi_battery.control.modes import InverterMode, InverterOrder, inverter_order
from fqi_battery.control.plan import Plan
from fqi_battery.control.planner import Planner
from fqi_battery.control.readings import is_asleep
from fqi_battery.control.signals import UntrustedError
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.limits import POWER_KW
from fqi_battery.series.timeline import DAY_S, HOUR_S, Series, offsets_in
from fqi_battery.series.window import MEMORY_DAYS
from fqi_battery.service.home_assistant.connection import Connection
from fqi_battery.service.home_assistant.meters import ROW_S, Flows, MeterHistory, load_and_pv
from fqi_battery.service.home_assistant.pv_forecast import read_pv_forecast
from fqi_battery.service.home_assistant.sensors import Present, needs_meters, read_present
from fqi_battery.service.prices import PriceHistory
from fqi_battery.service.settings import ServeSettings

HISTORY_DAYS = 32
"""A peak charge needs the whole month."""
SHORT_TERM_HOURS = 240
ABSURD_C_RATE = 20
_NO_FLOWS = Flows(*np.full((4, 1), np.nan))


@dataclass(frozen=True, eq=False)
class Advice:
    """A plan and the readings that it can be asked with."""

    planner: Planner
    plan: Plan
    present: Present
    now_s: float

    @property
    def load_and_pv_kw(self) -> tuple[float, float]:
        return _load_and_pv_kw(self.present)

    def decide(self, soc: float) -> Decision:
        with self.planner.one_thread():
            return self.plan.decide(self.now_s, soc, *self.load_and_pv_kw, self.present.car_kw)

    def order(
        self,
        decision: Decision,
        available: Collection[InverterMode],
        previous: InverterOrder | None,
        is_recent: bool = False,
        may_slow: bool = True,
    ) -> InverterOrder:
        return inverter_order(
            decision,
            available,
            previous,
            plant=self.plan.plant,
            net_load_kw=self.present.net_kw,
            is_car_charging=self.present.is_car_charging,
            is_recent=is_recent,
            may_slow=may_slow,
        )


class Advisor:
    def __init__(
        self,
        settings: ServeSettings,
        connection: Connection,
        planner: Planner,
        prices: PriceHistory,
        zone: str,
    ) -> None:
        assert settings.sensors
        self._settings, self._sensors, self._connection = settings, settings.sensors, connection
        self._planner, self._prices, self._zone = planner, prices, zone
        tariff = planner.scenario.tariff
        self._step_s = min(60 * tariff.peak.interval_minutes, HOUR_S) if tariff.peak else HOUR_S
        self._step_s = math.gcd(max(self._step_s // ROW_S, 1) * ROW_S, HOUR_S)
        days = 365 if tariff.net_metering == "year" else HISTORY_DAYS
        fine_hours = SHORT_TERM_HOURS if tariff.peak else 3
        self._meters = MeterHistory(connection, settings.meters, zone, days, fine_hours)
        self._latest: deque[tuple[float, float, float]] = deque()
        self._plan: Plan | None = None
        self._occasion: object = None
        self._is_dark = False
        self._forecast: Series | None = None
        self._reserve_soc: float | None = None

    async def present(self, now: dt.datetime) -> Present:
        sensors, meters = self._sensors, self._settings.meters
        recent = _NO_FLOWS
        if needs_meters(sensors, meters):
            recent = await self._meters.recent(now.timestamp())
        present = read_present(sensors, meters, self._connection.states, recent, now)
        if "reserve_soc" not in present.faults:
            self._reserve_soc = present.wanted.reserve_soc
        return replace(present, wanted=present.wanted._replace(reserve_soc=self._reserve_soc))

    async def advise(self, present: Present, now: dt.datetime) -> Advice:
        """Raise `UntrustedError` if the readings or the prices do not support a decision."""
        now_s, faults = now.timestamp(), present.faults
        await self._prices.refresh(self._connection, now)
        if math.isnan(present.soc + present.net_kw):
            keys = ("soc", "grid_power", "battery_power", "load_power", "meters")
            raise UntrustedError(" ".join(faults[key] for key in keys if key in faults))
        if fault := self._prices.fault(now_s):
            raise UntrustedError(fault)
        capacity_kwh = self._plan.plant.pack.rated_kwh if self._plan else POWER_KW
        if abs(present.net_kw) > max(ABSURD_C_RATE * capacity_kwh, 100):
            raise UntrustedError(f"The net load is {present.net_kw:g} kW, which cannot be right.")
        self._remember(now_s, *_load_and_pv_kw(present))

        occasion = self._prices.changes, present.wanted, self._connection.connections
        plan = self._plan
        if not plan or occasion != self._occasion or not _is_current(plan, now_s):
            self._plan = None
            self._plan, self._occasion = await self._replan(present, now), occasion
        assert self._plan
        if "pv_power" in faults and not (self._is_dark and present.net_kw >= 0):
            raise UntrustedError(faults["pv_power"])
        awake = {key: fault for key, fault in faults.items() if key != "pv_power"}
        if late := self._prices.lateness(now_s):
            awake["prices"] = late
        return Advice(self._planner, self._plan, replace(present, faults=awake), now_s)

    def _remember(self, now_s: float, load_kw: float, pv_kw: float) -> None:
        """A plan takes the last minutes' mean for the present, so that no kettle sways it."""
        while self._latest and not 0 <= now_s - self._latest[0][0] < ROW_S:
            self._latest.popleft()
        self._latest.append((now_s, load_kw, pv_kw))

    async def _replan(self, present: Present, now: dt.datetime) -> Plan:
        now_s, planner, forecast = now.timestamp(), self._planner, self._forecast
        history = self._on_steps(await self._meters.past(now_s))
        self._is_dark = bool(self._sensors.pv_power) and _is_dark(history)
        if self._settings.pv_forecast and takes_forecasts(planner.model):
            forecast = await read_pv_forecast(self._connection, self._zone, now_s, forecast)
            self._forecast = forecast
        tables = Tables(history, self._prices.series(now_s - (MEMORY_DAYS + 1) * DAY_S), forecast)
        try:
            # The first plan has to compile its code, and the connection must live meanwhile.
            return await asyncio.to_thread(
                planner.plan, tables, present.soc, present.health, now, present.wanted
            )
        except InputError as error:
            raise UntrustedError(str(error)) from None

    def _on_steps(self, past: Series) -> Series:
        """The last step is the present one: the mean of its rows so far, and of the present."""
        per_step, local_s = self._step_s // ROW_S, past.local_s
        skipped = int(-local_s[0] % self._step_s) // ROW_S
        _, load_kw, pv_kw = np.mean(self._latest, axis=0)
        # Only the steps that have ended count for the month's peak.
        present, columns = {"load_kw": load_kw, "pv_kw": pv_kw, "grid_kw": 0.0}, {}
        for name, now_kw in present.items():
            kw = past[name][skipped:]
            whole = len(kw) // per_step * per_step
            means_kw = kw[:whole].reshape(-1, per_step).mean(axis=1)
            columns[name] = np.append(means_kw, np.nanmean(np.append(kw[whole:], now_kw)))
        first = int(np.isnan(columns["load_kw"]).argmin())
        series = replace(past, start_s=past.start_s + skipped * ROW_S, step_s=self._step_s)
        series = replace(series, columns=columns, offset_s=None).rows(first, len(columns["pv_kw"]))
        return replace(series, offset_s=offsets_in(self._zone, series.times_s))


def _load_and_pv_kw(present: Present) -> tuple[float, float]:
    load_kw, pv_kw = load_and_pv(np.array(present.net_kw - present.car_kw), np.array(present.pv_kw))
    return float(load_kw), float(pv_kw)


def _is_current(plan: Plan, now_s: float) -> bool:
    return plan.inputs.present_s <= now_s < plan.floors.end_s


def _is_dark(history: Series) -> bool:
    """Whether an inverter may well be asleep, which it is until dawn and from dusk on."""
    per_hour = HOUR_S // history.step_s
    pv_kw = np.append(history["pv_kw"][: -2 * per_hour], np.full(4 * per_hour, np.nan))
    offsets = None if history.offset_s is None else np.resize(history.offset_s[-1], len(pv_kw))
    clock = replace(history, columns={"pv_kw": pv_kw}, offset_s=offsets)
    return bool(is_asleep(pv_kw, clock)[-3 * per_hour - 1 : -per_hour].any())
