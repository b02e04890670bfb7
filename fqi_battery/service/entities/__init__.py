"""Our entities in Home Assistant, by MQTT discovery or by its own API."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fqi_battery.service.entities.by_api import ApiEntities
from fqi_battery.service.home_assistant.connection import Connection
from fqi_battery.service.settings import ServeSettings
from fqi_battery.service.status import Entities


@asynccontextmanager
async def open_entities(settings: ServeSettings, connection: Connection) -> AsyncIterator[Entities]:
    if settings.mqtt is None:
        yield ApiEntities(connection)
        return
    from fqi_battery.service.entities.by_mqtt import MqttEntities

    async with MqttEntities(settings.mqtt, settings.state, connection) as entities:
        yield entities
