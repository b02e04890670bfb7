"""A home in memory: a `Connection` with meters, Nord Pool prices and a battery that obeys actions.

    home = SimulatedHome(berlin_site(folder, days=3))
    service = home.service(folder, trained_model(folder))
    await service.tick(home.now)
    home.advance()

Faults are attributes that a test sets, such as `home.lost = {SOC}` or `home.is_connected = False`.
"""

import datetime as dt
import math
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from fqi_battery import api
from fqi_battery.battery.cell import feasible_range
from fqi_battery.control.modes import MODES, SELF_USE, InverterOrder, battery_kw
from fqi_battery.series.align import resample
from fqi_battery.service.entities.by_api import ApiEntities
from fqi_battery.service.home_assistant.connection import CommandError, DisconnectedError, State
from fqi_battery.service.loop import Service
from fqi_battery.service.settings import ServeSettings
from fqi_battery.simulation.episode import advance, start
from fqi_battery.simulation.step import capacity_kwh
from fqi_battery.sites.loading import load_sites
from fqi_battery.sites.plant import Connection
from fqi_battery.synthetic.home import make_home
from fqi_battery.synthetic.series import synthetic_signal
from tests.homes import write_series

ZONE = ZoneInfo("Europe/Berlin")
SOC, RESERVE = "sensor.battery_soc", "input_number.reserve"
GRID, PV, BATTERY, CAR = (f"sensor.{name}_power" for name in ("grid", "pv", "battery", "car"))
METERS = {
    name: f"sensor.{name}_energy"
    for name in ("grid_import", "grid_export", "pv", "charge", "discharge", "car")
}
SWITCH, EXPIRES = "input_boolean.fqi_battery_drive", "sensor.fqi_battery_order_expires"
MARK_UP = {"scale": 1.19, "add": 0.18}
IMPORT_LIMIT_KW = 9.0
TRADES = ("charge", "export")
ROW_S, KEPT_S = 300, 10 * 86_400
"""Short-term statistics have rows of five minutes, which are kept for ten days."""


def write_year(folder, seed, year=2023, **time):
    """Write a synthetic home and its prices, from the December before, and return a scenario."""
    hours = pd.date_range(
        f"{year - 1}-12-01", f"{year + 1}-01-04", freq="h", tz=ZONE, inclusive="left"
    )
    rows = (np.arange(len(hours)) - 31 * 24) % 8760
    home, prices = make_home(seed), synthetic_signal("tariff.buy", seed)["value"]
    write_series(folder / f"home_{seed}.csv", hours, **home.iloc[rows].to_dict("list"))
    path = write_series(folder / f"prices_{seed}.csv", hours, price=prices[rows])
    spot = {"file": path, "known": "day-ahead"}
    return api.Scenario(
        battery={"preset": "home-lfp", "capacity_kwh": 8, "min_soc": 0.1, "initial_soc": 0.5},
        tariff={"buy": spot | MARK_UP, "sell": spot},
        grid={
            "charge_from_grid": True,
            "export_from_battery": True,
            "import_limit_kw": IMPORT_LIMIT_KW,
        },
        time={"timezone": ZONE.key, **time},
    )


def berlin_site(folder, first_day="2023-06-01", days=7, seed=1):
    """Some days of 2023, with the weeks before them as history."""
    first = dt.date.fromisoformat(first_day)
    last = first + dt.timedelta(days - 1)
    scenario = write_year(folder, seed, start=first, end=last, repeat=False)
    return load_sites(folder / f"home_{seed}.csv", scenario, 1, ())[0]


def trained_model(folder, iterations=3, rows=3000):
    """A model in `folder / "model"`, from another home and other prices than `berlin_site`'s."""
    scenario = write_year(folder, seed=0, year=2019)
    home = folder / "home_0.csv"
    dataset = api.collect(home, folder / "dataset", scenario=scenario, episodes=1, years=1)
    return api.train(dataset, folder / "model", iterations=iterations, rows=rows)


def at_steps_of(site, minutes):
    """The same site on shorter steps."""
    series = resample(site.series, 60 * minutes)
    plant = site.plant._replace(step_hours=minutes / 60)
    return replace(site, series=series, plant=plant, steps=len(series), history=None)


class SimulatedHome:
    """Its inverter keeps the battery's own limits, but knows nothing of the grid's or a reserve."""

    fault = "The simulated Home Assistant is down."

    def __init__(self, site, step_minutes=5):
        self.site = at_steps_of(site, step_minutes)
        plant = self.site.plant._replace(grid=Connection(True, True, False, False))
        self.episode = start(replace(self.site, plant=plant))
        self.episode.outcomes[:] = 0  # So that its memory does not grow as it is filled.
        self.order, self.steps, self.writes = SELF_USE, 0, 0
        self.is_connected, self.connections = True, 1
        self.is_switched_on, self.obeys = True, True
        self.lost = set()
        """Ids of sensors that are unavailable, and of meters that record nothing."""
        self.car_kw, self.reserve_soc = 0.0, 0.0
        self.prices_at = dt.timedelta(hours=13)
        """How long after midnight tomorrow's prices appear. More than a day is possible."""
        self.published = {}
        """The states that were set through the REST API."""

        self._sensed = None, {}
        whole = resample(site.series_with_history(), ROW_S)
        self._first_s, self._spot = whole.start_s, whole["sell"]
        self._kwh = {meter: np.full(len(whole), np.nan) for meter in METERS.values()}
        self._unbooked_kwh = dict.fromkeys(METERS.values(), 0.0)
        past = slice(0, self._row(self.now))
        self._record(past, whole["load_kw"][past], whole["pv_kw"][past], 0.0)

    def settings(self, folder, **changes):
        """Settings that drive this home, with the model and the state in `folder`."""
        data = {"power": "{power_w}", "soc": "{target_soc}"}
        actions = {
            mode: [{"action": f"script.{mode}", "data": data if mode in TRADES else {}}]
            for mode in MODES
        }
        feed = {"integration": "nordpool", "config_entry": "entry", "area": "GER"}
        sensors = {"grid_power": [GRID], "pv_power": [PV], "battery_power": [BATTERY]}
        settings = {
            "model": folder / "model",
            "state": folder / "state",
            "drive": True,
            "pv_forecast": False,
            "home_assistant": {"url": "http://127.0.0.1:9"},
            "meters": {name: [meter] for name, meter in METERS.items()},
            "sensors": sensors | {"soc": SOC, "car_power": CAR, "reserve_soc": RESERVE},
            "prices": {"buy": feed | MARK_UP, "sell": feed},
            "inverter": {"actions": actions},
        }
        return ServeSettings.model_validate(settings | changes)

    def service(self, folder, model, /, **changes):
        return Service(self.settings(folder, **changes), self, ApiEntities(self), model, ZONE.key)

    @property
    def is_overdue(self):
        """Whether the inverter is in a mode that no order covers, as the blueprint would see it."""
        expires = self.published.get(EXPIRES)
        has_order = expires and expires.state > self.now.isoformat() and expires.state != "unknown"
        return self.order != SELF_USE and not has_order

    @property
    def now(self):
        series = self.site.series
        return dt.datetime.fromtimestamp(series.start_s + self.steps * series.step_s, dt.UTC)

    @property
    def soc(self):
        return float(self.episode.battery["soc"][0])

    @property
    def outcomes(self):
        return self.episode.outcomes[: self.steps]

    def advance(self):
        """Run the battery for one step, in the mode that it was last given."""
        now, first = self.episode.inputs[self.steps], self._row(self.now)
        load_kw, request_kw = float(now["load_kw"]), self._request_kw(self.episode.plant)
        now["load_kw"] += self.car_kw
        advance(self.episode, request_kw)
        self.steps += 1
        power_kw = float(self.outcomes["battery_kw"][-1])
        self._record(slice(first, self._row(self.now)), load_kw, float(now["pv_kw"]), power_kw)

    def glitch(self, meter, kwh):
        """Add to a meter's next row, as Home Assistant does when a reading dips or is reset."""
        self._unbooked_kwh[meter] += kwh

    def restart(self):
        """Home Assistant comes back, without the states that were set through its REST API."""
        self.is_connected, self.connections, self.published = True, self.connections + 1, {}

    def _net_kw(self):
        now = self.episode.inputs[self.steps]
        return float(now["load_kw"] - now["pv_kw"]) + self.car_kw + self.episode.plant.standby_kw

    def _request_kw(self, plant=None):
        health = 1 - float(self.episode.battery["degradation"][0])
        return battery_kw(self.order, self._net_kw(), self.soc, plant, health)

    def _row(self, moment):
        return math.ceil((moment.timestamp() - self._first_s) / ROW_S)

    def _record(self, rows, load_kw, pv_kw, power_kw):
        grid_kw = load_kw + self.car_kw + self.episode.plant.standby_kw - pv_kw - power_kw
        flows_kw = grid_kw, -grid_kw, pv_kw, -power_kw, power_kw, self.car_kw
        for meter, flow_kw in zip(METERS.values(), flows_kw, strict=True):
            kwh = self._kwh[meter][rows]
            kwh[:] = np.maximum(flow_kw, 0.0) * ROW_S / 3600
            if meter in self.lost:
                self._unbooked_kwh[meter] += kwh.sum()
                kwh[:] = np.nan
            elif self._unbooked_kwh[meter]:
                kwh[0] += self._unbooked_kwh[meter]
                self._unbooked_kwh[meter] = 0.0

    @property
    def states(self):
        if not self.is_connected:
            return {}
        occasion = self.steps, self.order, {*self.lost}, self.car_kw, self.reserve_soc
        if occasion != self._sensed[0]:
            self._sensed = occasion, self._sensors()
        switch = State("on" if self.is_switched_on else "off", {}, self.now)
        return self.published | self._sensed[1] | {SWITCH: switch}

    def _sensors(self):
        plant, soc, now = self.episode.plant, self.soc, self.now
        kwh = capacity_kwh.py_func(float(self.episode.battery["degradation"][0]), plant)
        lowest_kw, highest_kw = feasible_range(soc, kwh, plant.step_hours, plant.pack)
        power_kw = min(max(self._request_kw(plant), lowest_kw), highest_kw)
        watts = {
            GRID: self._net_kw() - power_kw,
            PV: self.episode.inputs["pv_kw"][self.steps],
            BATTERY: power_kw,
            CAR: self.car_kw,
        }
        readings = {name: (f"{1000 * kw:.0f}", "W") for name, kw in watts.items()}
        readings[SOC] = f"{100 * soc:.1f}", "%"
        readings[RESERVE] = f"{100 * self.reserve_soc:.1f}", "%"
        return {
            name: State(
                "unavailable" if name in self.lost else text, {"unit_of_measurement": unit}, now
            )
            for name, (text, unit) in readings.items()
        }

    async def set_state(self, entity_id, state, attributes):
        if not self.is_connected:
            raise DisconnectedError(self.fault)
        self.published[entity_id] = State(state, attributes, self.now)

    async def command(self, type, **fields):
        if not self.is_connected:
            raise DisconnectedError(self.fault)
        if type == "recorder/statistics_during_period":
            return self._statistics(**fields)
        if type == "get_config":
            return {"time_zone": ZONE.key, "currency": "EUR", "version": "2026.2.3"}
        if type == "energy/solar_forecast":
            return {}
        if type != "call_service":
            raise CommandError("unknown_command", "Unknown command.")
        data = fields.get("service_data", {})
        if fields["domain"] == "nordpool":
            return {"response": {"GER": self._prices(dt.date.fromisoformat(data["date"]))}}
        if fields["domain"] != "script" or fields["service"] not in MODES:
            raise CommandError("not_found", "Action not found.")
        self.writes += 1
        if self.obeys:
            trade = (float(data["power"]) / 1000, float(data["soc"]) / 100) if data else ()
            self.order = InverterOrder(fields["service"], *trade)
        return {}

    def _prices(self, day):
        midnight, following = (
            dt.datetime.combine(day + dt.timedelta(days), dt.time(), ZONE) for days in (0, 1)
        )
        if self.now < midnight - dt.timedelta(days=1) + self.prices_at:
            return []
        rows = range(max(self._row(midnight), 0), min(self._row(following), len(self._spot)), 12)

        def stamp(row):
            return dt.datetime.fromtimestamp(self._first_s + row * ROW_S, dt.UTC).isoformat()

        return [
            {"start": stamp(row), "end": stamp(row + 12), "price": 1000 * float(self._spot[row])}
            for row in rows
        ]

    def _statistics(self, start_time, statistic_ids, period, end_time=None, **_):
        size, since = {"5minute": 1, "hour": 12}[period], dt.datetime.fromisoformat(start_time)
        if size == 1:
            since = max(since, self.now - dt.timedelta(seconds=KEPT_S))
        first, stop = max(math.ceil(self._row(since) / size), 0), self._row(self.now) // size
        if end_time:
            stop = min(stop, math.ceil(self._row(dt.datetime.fromisoformat(end_time)) / size))
        stop, length_ms = max(first, stop), 1000 * ROW_S * size
        starts_ms = 1000 * self._first_s + length_ms * np.arange(first, stop)
        answer = {}
        for meter in self._kwh.keys() & statistic_ids:
            kwh = self._kwh[meter][first * size : stop * size].reshape(-1, size)
            known = ~np.isnan(kwh).all(axis=1)
            rows = zip(starts_ms[known].tolist(), np.nansum(kwh[known], 1).tolist(), strict=True)
            if known.any():
                answer[meter] = [
                    {"start": ms, "end": ms + length_ms, "change": x} for ms, x in rows
                ]
        return answer
