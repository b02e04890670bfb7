"""Entities by MQTT discovery. A task of its own keeps the connection, so no tick waits for it."""

import asyncio
import logging
import ssl
from contextlib import suppress
from pathlib import Path
from typing import Self

import aiomqtt

from fqi_battery import __version__
from fqi_battery.service.entities.table import (
    DEVICE,
    EXPIRES,
    SWITCH,
    Entity,
    Value,
    Values,
    as_json,
)
from fqi_battery.service.home_assistant.connection import Connection
from fqi_battery.service.settings import Mqtt
from fqi_battery.service.status import Status
from fqi_battery.service.tokens import MQTT_PASSWORD, read_token

AVAILABILITY, COMMAND = "fqi_battery/availability", "fqi_battery/drive/set"
SWITCHED_ON = "switched-on"
"""An empty file in the state folder. Turning the switch off needs no room on the disk."""
EXPIRE_AFTER_S = 600
RECONNECT_S, PATIENCE_S = 5.0, 3.0
SUBSCRIBING_S = 2.0
"""Home Assistant misses the states that come before it has subscribed to a new entity's topics."""
_log = logging.getLogger(__name__)


class MqttEntities:
    def __init__(self, settings: Mqtt, folder: Path, connection: Connection) -> None:
        self._settings, self._connection, self._values = settings, connection, Values()
        self._password = read_token(MQTT_PASSWORD, settings.password_file)
        self._marker = folder / SWITCHED_ON
        self._is_on = self._marker.exists()
        self._client: aiomqtt.Client | None = None
        self._status: Status | None = None
        self._retained: dict[str, str] = {}
        self._tried, self._announced = asyncio.Event(), asyncio.Event()
        self.faults: tuple[str, ...] = ()

    async def __aenter__(self) -> Self:
        self._tasks = [asyncio.create_task(job) for job in (self._connect(), self._repeat())]
        with suppress(TimeoutError):
            await asyncio.wait_for(self._tried.wait(), PATIENCE_S)
        return self

    async def __aexit__(self, *_: object) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.wait(self._tasks)

    @property
    def is_switched_on(self) -> bool:
        """Without the broker, nobody could turn it off."""
        return self._is_on and self._client is not None

    async def publish(self, status: Status) -> bool:
        self._status = status
        if not await self._send():
            return False
        expires = self._values.of(status)[EXPIRES].state
        # The broker's receipt does not show that Home Assistant is listening.
        with suppress(TimeoutError):
            async with asyncio.timeout(PATIENCE_S):
                while expires and (seen := self._connection.states.get(EXPIRES.id)):
                    if seen.state == expires:
                        break
                    await asyncio.sleep(0.02)
                return True
        return False

    async def _connect(self) -> None:
        settings, task = self._settings, asyncio.current_task()
        # An error while disconnecting can take the place of the cancellation.
        while task and not task.cancelling():
            try:
                async with aiomqtt.Client(
                    settings.host,
                    settings.port,
                    username=settings.username,
                    password=self._password.get_secret_value() if self._password else None,
                    tls_context=ssl.create_default_context() if settings.tls else None,
                    will=aiomqtt.Will(AVAILABILITY, "offline", qos=1, retain=True),
                    # The broker ends a dead session of this name at once, and not after ours began.
                    identifier=DEVICE,
                    keepalive=30,
                    logger=logging.Logger("unheard", logging.CRITICAL + 1),
                    timeout=PATIENCE_S,
                ) as client:
                    await self._listen(client)
            except (aiomqtt.MqttError, OSError, ValueError) as error:
                self.faults = (
                    f"There is no connection to the MQTT broker at {settings.host}:{settings.port} "
                    f"({error}). If this lasts, check the broker and the settings under [mqtt].",
                )
            self._tried.set()
            await asyncio.sleep(0 if task.cancelling() else RECONNECT_S)

    async def _listen(self, client: aiomqtt.Client) -> None:
        try:
            birth = f"{self._settings.discovery_prefix}/status"
            await client.subscribe([(birth, 1), (COMMAND, 1)])
            self._client, self._retained, self.faults = client, {}, ()
            await self._send()
            self._tried.set()
            async for message in client.messages:
                if message.topic.matches(birth) and message.payload == b"online":
                    self._retained = {}
                elif message.payload in (b"on", b"off") and not message.retain:
                    self._switch(message.payload == b"on")
                await self._send()
        finally:
            self._client = None
            # A broker drops the last will of a client that leaves in good order.
            with suppress(aiomqtt.MqttError):
                await client.publish(AVAILABILITY, "offline", qos=1, retain=True)

    async def _repeat(self) -> None:
        while await self._announced.wait():
            self._announced.clear()
            await asyncio.sleep(SUBSCRIBING_S)
            await self._send()

    def _switch(self, is_on: bool) -> None:
        self._is_on = is_on
        try:
            if is_on:
                self._marker.parent.mkdir(parents=True, exist_ok=True)
                self._marker.touch()
            else:
                self._marker.unlink(missing_ok=True)
        except OSError as error:
            _log.warning("The switch will not be remembered after a restart: %s", error)

    async def _send(self) -> bool:
        """Send the retained messages that changed, and every state, lest it expire."""
        client, status = self._client, self._status
        if client is None:
            return False
        values = self._values.of(status) if status else {}
        try:
            for topic, payload in self._to_retain(values).items():
                if self._retained.get(topic) != payload:
                    await client.publish(topic, payload, qos=1, retain=True)
                    self._retained[topic] = payload
                    if topic.endswith("/config"):
                        self._announced.set()
            for entity, value in self._values.of(self._status).items() if self._status else ():
                state = "None" if value.state is None else value.state
                await client.publish(_topic(entity, "state"), state, qos=int(entity is EXPIRES))
        except aiomqtt.MqttError:
            return False
        return True

    def _to_retain(self, values: dict[Entity, Value]) -> dict[str, str]:
        currency, prefix = (
            self._status.currency if self._status else "",
            self._settings.discovery_prefix,
        )
        return {
            **{
                f"{prefix}/{one.domain}/fqi_battery/{one.key}/config": _config(one, currency)
                for one in (SWITCH, *values)
            },
            **{
                _topic(one, "attributes"): as_json(value.attributes)
                for one, value in values.items()
            },
            _topic(SWITCH, "state"): "on" if self._is_on else "off",
            AVAILABILITY: "online",
        }


def _topic(entity: Entity, part: str) -> str:
    return f"fqi_battery/{entity.key}/{part}"


def _config(entity: Entity, currency: str) -> str:
    config: dict[str, object] = {
        "name": entity.name,
        "unique_id": f"fqi_battery_{entity.key}",
        "default_entity_id": entity.id,
        "device": {"identifiers": ["fqi_battery"], "name": DEVICE, "sw_version": __version__},
        "availability_topic": AVAILABILITY,
        "state_topic": _topic(entity, "state"),
        **entity.description(currency),
    }
    if entity.domain != "sensor":
        config |= {"payload_on": "on", "payload_off": "off"}
    if entity is SWITCH:
        return as_json(config | {"command_topic": COMMAND, "qos": 1})
    attributes = _topic(entity, "attributes")
    return as_json(config | {"expire_after": EXPIRE_AFTER_S, "json_attributes_topic": attributes})
