"""`serve` on a fast clock, in a simulated home where things go wrong."""

import asyncio
import datetime as dt
import gc
import math
import os
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fqi_battery.control.modes import SELF_USE
from fqi_battery.policies.rules import ONLY_BATTERY
from fqi_battery.simulation.episode import simulate
from fqi_battery.simulation.money import profit
from tests.service.simulated_home import BATTERY, GRID, METERS, PV, SOC, ZONE

MEAN_DAYS_APART = {
    "sensor": 4,
    "meter": 8,
    "reset": 10,
    "late prices": 12,
    "no connection": 10,
    "restart": 7,
    "killed": 10,
    "stopped": 10,
}


@dataclass
class Record:
    faults: Counter = field(default_factory=Counter)
    """How often each was made to happen."""
    modes: Counter = field(default_factory=Counter)
    """The steps that the inverter spent in each."""
    writes: Counter = field(default_factory=Counter)
    """By local date."""
    overdue_steps: int = 0
    """Those in which `serve` could reach Home Assistant, and left a mode without an order."""
    restored_by_blueprint: int = 0
    fallback_steps: int = 0
    messages: set = field(default_factory=set)
    memory_mb: list = field(default_factory=list)
    """At each midnight."""
    status: object = None


class Mishaps:
    """Each kind comes once in the first days, and then at random. Most last about 40 minutes."""

    def __init__(self, home, record, seed):
        self._home, self._record, self._rng = home, record, np.random.default_rng(seed)
        self._per_day = 86_400 // home.site.series.step_s
        self._due = {kind: self._rng.integers(4 * self._per_day) for kind in MEAN_DAYS_APART}
        self._until = {}

    def step(self):
        """Return the kinds that begin now."""
        home, rng = self._home, self._rng
        for kind in [kind for kind, until in self._until.items() if until <= home.steps]:
            del self._until[kind]
            home.lost -= {"sensor": {SOC, GRID, PV, BATTERY}, "meter": {*METERS.values()}}.get(
                kind, set()
            )
            if kind == "no connection":
                home.is_connected, home.connections = True, home.connections + 1
            if kind == "late prices":
                home.prices_at = dt.timedelta(hours=13)
        begun = [kind for kind, due in self._due.items() if due <= home.steps]
        for kind in begun:
            hours = 40 if kind == "late prices" else 0.25 + rng.exponential(0.4)
            self._until[kind] = home.steps + math.ceil(hours * self._per_day / 24)
            self._due[kind] = (
                self._until[kind] + rng.exponential(MEAN_DAYS_APART[kind]) * self._per_day
            )
            self._record.faults[kind] += 1
            self._begin(kind)
        return begun

    def lasts(self, *kinds):
        return any(kind in self._until for kind in kinds)

    def _begin(self, kind):
        home, rng = self._home, self._rng
        meter = str(rng.choice([*METERS.values()]))
        if kind == "sensor":
            home.lost.add(str(rng.choice([SOC, GRID, PV, BATTERY])))
        elif kind == "meter":
            home.lost.add(meter)
        elif kind == "reset":
            home.glitch(meter, rng.choice([4000.0, -0.8]))
        elif kind == "late prices":
            home.prices_at = dt.timedelta(hours=rng.uniform(15, 26))
        elif kind == "no connection":
            home.is_connected = False
        elif kind == "restart" and home.is_connected:
            home.restart()


def soak(home, folder, model, *, seed=0, has_mishaps=True, **settings):
    return asyncio.run(_soak(home, folder, model, seed, has_mishaps, settings))


async def _soak(home, folder, model, seed, has_mishaps, settings):
    record, service = Record(), None
    mishaps = Mishaps(home, record, seed)
    while home.steps < home.site.steps:
        local, writes = home.now.astimezone(ZONE), home.writes
        begun = mishaps.step() if has_mishaps else []
        if "stopped" in begun and service:
            await service.stop(home.now)
            record.overdue_steps += home.is_connected and home.order != SELF_USE
        if "restart" in begun and home.is_overdue:
            home.order = SELF_USE
        if mishaps.lasts("killed", "stopped"):
            service = None
        else:
            service = service or home.service(folder, model, **settings)
            record.status = await service.tick(home.now)
            record.fallback_steps += record.status.decision.fallback
            record.messages |= {*record.status.faults}
            record.overdue_steps += home.is_connected and home.is_overdue
        if home.is_overdue:
            home.order, record.restored_by_blueprint = SELF_USE, record.restored_by_blueprint + 1
        record.modes[home.order.mode] += 1
        record.writes[local.date()] += home.writes - writes
        if local.time() == dt.time():
            record.memory_mb.append(resident_mb())
        home.advance()
    return record


def resident_mb():
    gc.collect(1)
    statm = Path("/proc/self/statm")
    pages = int(statm.read_text().split()[1]) if statm.exists() else math.nan
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20


def leads(home, site, model):
    """Over self-use: that of `serve`, and that which `report` gives the model."""
    self_use, agent = (profit(site.plant, simulate(site, x)) for x in (ONLY_BATTERY, model.policy))
    finer = profit(home.site.plant, simulate(home.site, ONLY_BATTERY))
    return profit(home.site.plant, home.outcomes) - finer, agent - self_use
