"""A server that replays a real Home Assistant's answers, with their times moved to today.

It plays the inverter's script, the template sensors and the blueprint of tests/live too.
"""

import asyncio
import datetime as dt
import json
import threading
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import pandas as pd
from aiohttp import web

from tests.live.energy import metered_kwh
from tests.servers import HOST, free_port
from tests.service.remote import Remote

RECORDING = Path(__file__).with_name("answers.json")
STATISTICS, EXPIRES = "recorder/statistics_during_period", "sensor.fqi_battery_order_expires"
REPLAYED = ("get_config", "energy/get_prefs", "energy/solar_forecast", "input_boolean/list")
_OURS = ("sensor.", "input_", "counter.")


def record(home):
    """What the real one says, without what differs from one installation to the next."""
    hour = pd.Timestamp.now("UTC").floor("h") - pd.Timedelta(hours=5)
    span = {"start_time": hour.isoformat(), "end_time": (hour + pd.Timedelta("1h")).isoformat()}
    asked = {"statistic_ids": ["sensor.grid_import"], "period": "hour", "types": ["change"]}
    answers = {name: home.answer(name) for name in (*REPLAYED, "get_states", "no/such_command")}
    answers[STATISTICS] = home.answer(STATISTICS, **span, **asked, units={"energy": "kWh"})
    answers["config_entries/get"] = home.answer("config_entries/get", domain="tibber")
    answers["no action"] = home.answer("call_service", domain="script", service="none")
    call = {
        "domain": "counter",
        "service": "reset",
        "target": {"entity_id": "counter.inverter_writes"},
    }
    answers["call_service"] = home.answer("call_service", **call)
    for name, token in (("auth", home.token), ("wrong token", "wrong")):
        answers["greeting"], answers[name] = home.exchange({"type": "auth", "access_token": token})
    config, states = answers["get_config"]["result"], answers["get_states"]["result"]
    kept = ("time_zone", "currency", "latitude", "longitude", "version", "state")
    answers["get_config"]["result"] = {key: config[key] for key in kept}
    states[:] = [one for one in states if one["entity_id"].startswith(_OURS)]
    states[:] = [one for one in states if "backup" not in one["entity_id"]]
    for one in (*states, answers["call_service"]["result"]):
        del one["context"]
    return answers


class StandIn(Remote):
    def __init__(self):
        super().__init__(free_port(), "an-invented-token")
        self.answers = json.loads(RECORDING.read_text())
        self.states = {one["entity_id"]: one for one in self.answers["get_states"]["result"]}
        self._by_rest, self._sockets, self._ahead = set(), {}, dt.timedelta()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        prices, today = (
            self.states["sensor.nordpool"]["attributes"],
            pd.Timestamp.now("Europe/Berlin"),
        )
        by_hour = {pd.Timestamp(row["start"]).hour: row for row in prices["raw_today"]}
        hours = pd.date_range(today.normalize(), periods=49, freq="h")
        rows = [
            by_hour[start.hour] | {"start": start.isoformat(), "end": end.isoformat()}
            for start, end in pairwise(hours)
        ]
        prices["raw_today"], prices["raw_tomorrow"] = rows[:24], rows[24:]

    def __enter__(self):
        self._thread.start()
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def start(self):
        self._wait_for(self._start())

    def stop(self):
        self._wait_for(self._stop())

    def let_pass(self, seconds):
        self._ahead += dt.timedelta(seconds=seconds)
        self._wait_for(self._blueprint())

    def _wait_for(self, job):
        return asyncio.run_coroutine_threadsafe(job, self._loop).result(30)

    async def _start(self):
        for entity in self._by_rest:
            self.states.pop(entity, None)
        await self._blueprint()
        app = web.Application()
        app.router.add_get("/api/websocket", self._converse)
        app.router.add_route("*", "/api/states/{entity}", self._rest)
        self._runner = web.AppRunner(app, shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, HOST, self.port).start()

    async def _stop(self):
        for socket in list(self._sockets):
            await socket.close()
        await self._runner.cleanup()

    async def _rest(self, request):
        if request.headers.get("Authorization") != f"Bearer {self.token}":
            raise web.HTTPUnauthorized
        entity = request.match_info["entity"]
        if request.method == "POST":
            body, was = await request.json(), self.states.get(entity, {}).get("state")
            self._by_rest.add(entity)
            await self._set(entity, body["state"], body.get("attributes", {}))
            if entity == EXPIRES:
                await self._blueprint(was_cleared=bool(was) and body["state"] == "unknown")
        return web.json_response(
            self.states.get(entity), status=200 if entity in self.states else 404
        )

    async def _converse(self, request):
        socket = web.WebSocketResponse()
        await socket.prepare(request)
        await socket.send_json(self.answers["greeting"])
        is_known = (await socket.receive_json())["access_token"] == self.token
        await socket.send_json(self.answers["auth" if is_known else "wrong token"])
        last_id = 0
        while is_known and (frame := await socket.receive()).type == web.WSMsgType.TEXT:
            message = json.loads(frame.data)
            assert message["id"] > last_id
            last_id = message["id"]
            if message["type"] == "subscribe_events":
                self._sockets[socket] = last_id
            await socket.send_json(await self._answer(message) | {"id": last_id})
        self._sockets.pop(socket, None)
        await socket.close()
        return socket

    async def _answer(self, message):
        kind, success = message["type"], self.answers["call_service"]
        if kind == "call_service":
            return success if await self._call(message) else self.answers["no action"]
        if kind == "get_states":
            return success | {"result": list(self.states.values())}
        if kind == STATISTICS:
            return success | {"result": self._statistics(message)}
        if kind == "input_boolean/create":
            await self._set("input_boolean.fqi_battery_drive", "off")
        if kind in ("subscribe_events", "input_boolean/create"):
            return success | {"result": None}
        return self.answers.get(kind, self.answers["no/such_command"])

    def _statistics(self, asked):
        now, (row,) = (
            pd.Timestamp.now("UTC"),
            self.answers[STATISTICS]["result"]["sensor.grid_import"],
        )
        hours = pd.date_range(end=now.floor("h") - pd.Timedelta("1h"), periods=24 * 63, freq="h")
        hours = hours[(hours >= asked["start_time"]) & (hours < asked["end_time"])]
        starts_ms = hours.as_unit("ms").asi8.tolist()
        return {
            meter: [
                row | {"start": ms, "end": ms + row["end"] - row["start"], "change": change}
                for ms, change in zip(starts_ms, kwh.tolist(), strict=True)
            ]
            for meter, kwh in metered_kwh(hours).items()
            if meter in asked["statistic_ids"] and asked["period"] == "hour" and starts_ms
        }

    async def _call(self, message):
        action, data = f"{message['domain']}.{message['service']}", message.get("service_data", {})
        if action == "script.set_inverter":
            await self._set_inverter(**data)
        elif action in (
            "input_number.set_value",
            "input_boolean.turn_on",
            "input_boolean.turn_off",
        ):
            await self._set(
                message["target"]["entity_id"], data.get("value", action.split("_")[-1])
            )
        else:
            return False
        return True

    async def _set_inverter(self, mode, writer, power=0, target=0):
        battery_w = {"hold": 0, "charge": -power, "export": power}.get(mode, 500)
        for entity, state in {
            "counter.inverter_writes": int(self.states["counter.inverter_writes"]["state"]) + 1,
            "input_text.inverter_writer": writer,
            "input_number.inverter_power": power,
            "input_number.inverter_target": target,
            "sensor.battery_power": battery_w,
            "sensor.grid_power": 500 - battery_w,
            "input_select.inverter_mode": mode,
        }.items():
            await self._set(entity, state)

    async def _blueprint(self, was_cleared=False):
        toggle, expires = "input_boolean.fqi_battery_mode_on", self.states.get(EXPIRES, {})
        now = (dt.datetime.now(dt.UTC) + self._ahead).isoformat()
        has_order = now < expires.get("state", "") != "unknown"
        if self.states[toggle]["state"] == "on" and not (has_order or was_cleared):
            await self._set_inverter("self_use", "blueprint")
        await self._set(toggle, "on" if has_order else "off")

    async def _set(self, entity, state, attributes=None):
        old = self.states.get(entity) or self.states["sensor.pv_power"] | {"attributes": {}}
        new = old | {"entity_id": entity, "state": str(state)}
        self.states[entity] = new = new if attributes is None else new | {"attributes": attributes}
        event = {"event_type": "state_changed", "data": {"entity_id": entity, "new_state": new}}
        for socket, number in list(self._sockets.items()):
            with suppress(ConnectionError):
                await socket.send_json({"id": number, "type": "event", "event": event})
