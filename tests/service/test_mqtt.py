"""Entities by MQTT discovery, on a real broker."""

import asyncio
import json
import shutil

import aiomqtt
import pytest

from fqi_battery.service.entities import by_mqtt, open_entities
from fqi_battery.service.loop import Service
from tests.live.programs import Broker
from tests.servers import HOST
from tests.service.simulated_home import ZONE, SimulatedHome, berlin_site

pytestmark = [
    pytest.mark.xdist_group("serve"),
    pytest.mark.skipif(not shutil.which("mosquitto"), reason="there is no mosquitto on PATH"),
]


async def until(check):
    async with asyncio.timeout(30):
        while not check():
            await asyncio.sleep(0.02)


async def hear(client, heard):
    await client.subscribe("#")
    async for message in client.messages:
        heard[str(message.topic)] = message.payload.decode()


def test_the_entities_are_announced_and_the_switch_needs_the_broker(
    berlin_model, tmp_path, monkeypatch
):
    monkeypatch.setattr(by_mqtt, "RECONNECT_S", 0.1)
    home, heard = SimulatedHome(berlin_site(tmp_path, days=1)), {}
    home.reserve_soc = 0.9

    async def play(broker):
        settings = home.settings(tmp_path, mqtt={"host": HOST, "port": broker.port})
        async with open_entities(settings, home) as entities:
            service = Service(settings, home, entities, berlin_model, ZONE.key)
            async with aiomqtt.Client(HOST, broker.port) as client:
                listening = asyncio.create_task(hear(client, heard))
                await service.tick(home.now)
                await until(lambda: heard.get("fqi_battery/order/state") == "charge")
                switch = json.loads(heard["homeassistant/switch/fqi_battery/drive/config"])
                assert (heard[switch["availability_topic"]], home.writes) == ("online", 0)
                await client.publish(switch["command_topic"], switch["payload_on"])
                await until(lambda: heard[switch["state_topic"]] == "on")
                listening.cancel()
            assert (await service.tick(home.now)).is_driving
            assert home.order.mode == "charge"
            broker.stop()
            await until(lambda: entities.faults)
            assert "MQTT broker" in (await service.tick(home.now)).faults[0]
            assert home.order.mode == "self_use"
            broker.start()
            await until(lambda: entities.is_switched_on)
        async with aiomqtt.Client(HOST, broker.port) as client:
            listening = asyncio.create_task(hear(client, heard))
            await until(lambda: heard[switch["availability_topic"]] == "offline")
            listening.cancel()

    with Broker(tmp_path / "broker") as broker:
        asyncio.run(play(broker))
