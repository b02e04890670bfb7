"""Running `serve` until it is stopped."""

import asyncio
import datetime as dt
import signal
import time
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress

from fqi_battery.control.controller import Controller
from fqi_battery.learning.model import Model, load_model
from fqi_battery.runtime.progress import inform
from fqi_battery.service.entities import open_entities
from fqi_battery.service.home_assistant.client import connect
from fqi_battery.service.home_assistant.connection import Connection
from fqi_battery.service.loop import Service
from fqi_battery.service.retraining import Retraining, current_model
from fqi_battery.service.settings import ServeSettings, check_scenario
from fqi_battery.service.state import only_one
from fqi_battery.service.status import Status
from fqi_battery.service.web import open_web

TICK_S = 10.0


def serve(settings: ServeSettings, once: bool = False) -> Status | None:
    """With `once`, publish one order and drive nothing, as nobody would be there to end a mode."""
    model = load_model(current_model(settings))
    if settings.home_assistant is None:
        inform("The settings have no [home_assistant], so only POST /decide has work.")
        asyncio.run(_answer_only(settings, model))
        return None
    check_scenario(model.conditions.scenario, settings.prices, settings.model)
    with only_one(settings.state):
        return asyncio.run(_run_home(settings, model, once))


async def _answer_only(settings: ServeSettings, model: Model) -> None:
    controller, stopped = _controller(model, settings, settings.timezone), _stop_signal()
    async with open_web(settings.http, lambda: None, lambda: controller, has_home=False):
        await stopped.wait()


async def _run_home(settings: ServeSettings, model: Model, once: bool) -> Status | None:
    zone = settings.timezone or model.conditions.scenario.time.timezone
    settings = settings.model_copy(update={"drive": settings.drive and not once})
    assert settings.home_assistant
    async with AsyncExitStack() as stack:
        opening = connect(settings.home_assistant, may_wait=bool(zone) and not once)
        connection: Connection = await stack.enter_async_context(opening)
        zone = zone or (await connection.command("get_config"))["time_zone"]
        entities = await stack.enter_async_context(open_entities(settings, connection))
        service = Service(settings, connection, entities, model, zone)
        if once:
            status = await service.tick(_now())
            service.save()
            return status
        retraining = Retraining(settings, connection, service.prices, service.folder, zone)
        stack.push_async_callback(retraining.stop)
        controller, stopped = _controller(model, settings, zone), _stop_signal()
        web = open_web(settings.http, lambda: service.status, lambda: controller)
        await stack.enter_async_context(web)

        def news() -> object:
            return stopped.is_set(), entities.is_switched_on, connection.is_connected

        try:
            while not stopped.is_set():
                seen = news()
                await service.tick(_now())
                if better := retraining.poll(_now()):
                    service.use(better)
                    controller = _controller(better, settings, zone)
                await _pause(news, seen)
        finally:
            await service.stop(_now())
    return service.status


async def _pause(news: Callable[[], object], seen: object) -> None:
    """Until the clock's next multiple of `TICK_S`, or until there is news."""
    tick = time.time() // TICK_S
    while time.time() // TICK_S == tick and news() == seen:
        await asyncio.sleep(0.2)


def _now() -> dt.datetime:
    return dt.datetime.now(dt.UTC)


def _controller(model: Model, settings: ServeSettings, zone: str | None) -> Controller:
    return Controller(model, capacity_kwh=settings.capacity_kwh, timezone=zone)


def _stop_signal() -> asyncio.Event:
    """Ctrl-C and SIGTERM set it, so that the round is finished and self-use is restored."""
    stopped = asyncio.Event()
    with suppress(NotImplementedError, RuntimeError):
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, stopped.set)
    return stopped
