"""Starting a new training when it is due. It runs as a child process, and gives its memory back."""

import asyncio
import datetime as dt
import json
import logging
import sys
from pathlib import Path

from fqi_battery.learning.model import LAYOUT, Model, load_model
from fqi_battery.runtime.errors import InputError
from fqi_battery.service.home_assistant.connection import (
    CommandError,
    Connection,
    DisconnectedError,
)
from fqi_battery.service.home_assistant.meters import MeterHistory
from fqi_battery.service.prices import PriceHistory
from fqi_battery.service.settings import ServeSettings
from fqi_battery.service.state import StateFolder, Stored
from fqi_battery.service.training import with_prices
from fqi_battery.storage.index import find
from fqi_battery.storage.place import Place

FILE = "retraining.json"
LONGEST_S = 6 * 3600
_log = logging.getLogger(__name__)


class LastRun(Stored):
    date: dt.date | None = None
    outcome: str = ""


def retrained_folder(settings: ServeSettings) -> Path:
    """It is named after the owner's model, so that a new one of theirs takes over again."""
    return settings.state / f"model-{find(Place(settings.model), LAYOUT).sha256[:12]}"


def current_model(settings: ServeSettings) -> Path:
    retrained = retrained_folder(settings)
    return retrained if (retrained / LAYOUT.marker).exists() else settings.model


class Retraining:
    def __init__(
        self,
        settings: ServeSettings,
        connection: Connection,
        prices: PriceHistory,
        folder: StateFolder,
        zone: str,
    ) -> None:
        self._settings, self._connection, self._prices = settings, connection, prices
        self._folder, self._zone, self._last = folder, zone, folder.read(FILE, LastRun)
        self.task: asyncio.Task[Model | None] | None = None

    def poll(self, now: dt.datetime) -> Model | None:
        """Return a better model once, when there is one."""
        if self.task and self.task.done():
            task, self.task = self.task, None
            return task.result()
        every_days, last = self._settings.retrain.every_days, self._last.date
        if every_days and last is None:
            self._record(now, "It has not run yet.")
        is_due = every_days and last and (now.date() - last).days >= every_days
        if is_due and self.task is None and self._connection.is_connected:
            self._record(now, "It was stopped before it ended.")
            self.task = asyncio.create_task(self._retrain(now))
        return None

    async def stop(self) -> None:
        if self.task:
            self.task.cancel()
            await asyncio.wait([self.task])

    def _record(self, now: dt.datetime, outcome: str) -> None:
        self._last = LastRun(date=now.date(), outcome=outcome)
        self._folder.write(FILE, self._last)

    async def _retrain(self, now: dt.datetime) -> Model | None:
        better = None
        try:
            verdict = await _in_a_child(await self._job(now))
            outcome = verdict["outcome"]
            if verdict["is_better"]:
                better = await asyncio.to_thread(load_model, current_model(self._settings))
        except (InputError, CommandError, DisconnectedError, OSError, ValueError) as error:
            outcome = f"It failed, and the model stays: {error or 'it took too long.'}"
        _log.info(f"Retraining: {outcome}")
        self._record(now, outcome)
        return better

    async def _job(self, now: dt.datetime) -> bytes:
        settings, connection = self._settings, self._connection
        history = MeterHistory(connection, settings.meters, self._zone, days=400)
        home = with_prices(await history.hours(now.timestamp()), self._prices.series())
        job = {
            "model": str(current_model(settings)),
            "out": str(retrained_folder(settings)),
            "zone": self._zone,
            "capacity_kwh": settings.capacity_kwh,
            "is_southern": (await connection.command("get_config")).get("latitude", 0) < 0,
            "feeds": settings.prices.model_dump(),
            "start_s": home.start_s,
            "columns": {name: values.tolist() for name, values in home.columns.items()},
        }
        return json.dumps(job).encode()


async def _in_a_child(job: bytes) -> dict[str, str]:
    pipe = asyncio.subprocess.PIPE
    command = sys.executable, "-P", "-m", "fqi_battery.service.challenger"
    child = await asyncio.create_subprocess_exec(*command, stdin=pipe, stdout=pipe, stderr=pipe)
    try:
        async with asyncio.timeout(LONGEST_S):
            answer, errors = await child.communicate(job)
    finally:
        if child.returncode is None:
            child.terminate()
            await child.wait()
    if child.returncode:
        last_line = errors.decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(
            last_line or f"it ended with {child.returncode}, perhaps for lack of memory."
        )
    return json.loads(answer)
