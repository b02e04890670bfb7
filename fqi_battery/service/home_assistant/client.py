"""The connection to a real Home Assistant. It keeps the states current, and reconnects itself."""

import asyncio
import datetime as dt
import itertools
import json
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from typing import Any

import aiohttp
from pydantic import SecretStr

from fqi_battery.runtime.errors import InputError
from fqi_battery.service.home_assistant.connection import CommandError, DisconnectedError, State
from fqi_battery.service.settings import HomeAssistant
from fqi_battery.service.tokens import home_assistant_token

CONNECT_S, ANSWER_S, HEARTBEAT_S = 10.0, 60.0, 30.0
RECONNECT_S = 3.0
REFUSED_S = 600.0
"""Home Assistant may ban an address that keeps trying a wrong token."""
LARGEST_MESSAGE_BYTES = 64 * 2**20
_STATES_ID = 2
_LOST = (aiohttp.ClientError, OSError, ValueError, TypeError, LookupError, AttributeError)
"""The last four are for an answer that is not Home Assistant's."""


class _RefusedError(Exception):
    """The token is not accepted."""


@asynccontextmanager
async def connect(settings: HomeAssistant, *, may_wait: bool = False) -> AsyncIterator["Client"]:
    """With `may_wait`, a Home Assistant that is down is no error. A wrong token always is."""
    token = home_assistant_token(settings.token_file)
    timeout = aiohttp.ClientTimeout(total=CONNECT_S)
    async with aiohttp.ClientSession(timeout=timeout) as session:
        client = Client(session, settings.url, token)
        task = asyncio.create_task(client.keep_connected())
        try:
            await client.has_tried.wait()
            if client.is_refused or not (client.is_connected or may_wait):
                raise InputError(client.fault)
            yield client
        except (DisconnectedError, CommandError) as error:
            raise InputError(f"Home Assistant at {settings.url}: {error} Try again.") from None
        finally:
            task.cancel()
            await asyncio.wait([task])


class Client:
    def __init__(self, session: aiohttp.ClientSession, url: str, token: SecretStr) -> None:
        self._session, self._url, self._token = session, url, token
        self._socket: aiohttp.ClientWebSocketResponse[Any] | None = None
        self._ids = itertools.count(_STATES_ID + 1)
        self._waiting: dict[int, asyncio.Future[dict[str, Any] | None]] = {}
        self.states: dict[str, State] = {}
        self.connections, self.is_refused, self.fault = 0, False, ""
        self.has_tried = asyncio.Event()

    @property
    def is_connected(self) -> bool:
        return self._socket is not None

    async def command(self, type: str, **fields: Any) -> Any:
        if (socket := self._socket) is None:
            raise DisconnectedError(self.fault)
        number = next(self._ids)
        self._waiting[number] = future = asyncio.get_running_loop().create_future()
        try:
            async with asyncio.timeout(ANSWER_S):
                await socket.send_json({"id": number, "type": type, **fields})
                answer = await future
        except (aiohttp.ClientError, OSError):
            answer = None
        finally:
            del self._waiting[number]
        if answer is None:
            raise DisconnectedError(f"Home Assistant did not answer {type}.")
        if not answer.get("success"):
            error = answer.get("error") or {}
            raise CommandError(str(error.get("code")), str(error.get("message")))
        return answer.get("result")

    async def set_state(self, entity_id: str, state: str, attributes: Mapping[str, Any]) -> None:
        try:
            async with self._session.post(
                f"{self._url}/api/states/{entity_id}",
                json={"state": state, "attributes": dict(attributes)},
                headers={"Authorization": f"Bearer {self._token.get_secret_value()}"},
                allow_redirects=False,
            ) as answer:
                if answer.status not in (200, 201):
                    raise CommandError(str(answer.status), f"HTTP status {answer.status}")
        except (aiohttp.ClientError, OSError):
            raise DisconnectedError("Home Assistant did not take a state.") from None

    async def keep_connected(self) -> None:
        while True:
            self.is_refused, cause = False, "it closed the connection"
            try:
                await self._converse()
            except _RefusedError:
                self.is_refused = True
            except _LOST as error:
                cause = _cause(error)
            finally:
                self._socket, self.states = None, {}
                for future in self._waiting.values():
                    with suppress(asyncio.InvalidStateError):
                        future.set_result(None)
            self.fault = (
                f"Home Assistant at {self._url} refuses the token. Create a long-lived access "
                "token in your profile there, under Security."
                if self.is_refused
                else f"Home Assistant cannot be reached at {self._url}: {cause}. If this lasts, "
                "check the URL, and that it is running."
            )
            self.has_tried.set()
            await asyncio.sleep(REFUSED_S if self.is_refused else RECONNECT_S)

    async def _converse(self) -> None:
        async with self._session.ws_connect(
            f"{self._url}/api/websocket", heartbeat=HEARTBEAT_S, max_msg_size=LARGEST_MESSAGE_BYTES
        ) as socket:
            async with asyncio.timeout(CONNECT_S):
                await self._sign_in(socket)
            async with asyncio.timeout(ANSWER_S) as until_states:
                async for frame in socket:
                    self._take(json.loads(frame.data), socket)
                    if self.is_connected:
                        until_states.reschedule(None)

    async def _sign_in(self, socket: "aiohttp.ClientWebSocketResponse[Any]") -> None:
        if (await socket.receive_json())["type"] != "auth_required":
            raise ValueError
        await socket.send_json({"type": "auth", "access_token": self._token.get_secret_value()})
        if (await socket.receive_json())["type"] != "auth_ok":
            raise _RefusedError
        await socket.send_json({"id": 1, "type": "subscribe_events", "event_type": "state_changed"})
        await socket.send_json({"id": _STATES_ID, "type": "get_states"})

    def _take(
        self, message: dict[str, Any], socket: "aiohttp.ClientWebSocketResponse[Any]"
    ) -> None:
        if message["type"] == "event":
            change = message["event"]["data"]
            if change.get("new_state") and self.is_connected:
                self.states[change["entity_id"]] = _state(change["new_state"])
            else:
                self.states.pop(change["entity_id"], None)
        elif message.get("id") == _STATES_ID:
            self.states = {one["entity_id"]: _state(one) for one in message["result"]}
            self._socket, self.connections, self.fault = socket, self.connections + 1, ""
            self.has_tried.set()
        elif (future := self._waiting.get(message.get("id", 0))) and not future.done():
            future.set_result(message)


def _state(sent: Mapping[str, Any]) -> State:
    return State(sent["state"], sent["attributes"], dt.datetime.fromisoformat(sent["last_updated"]))


def _cause(error: Exception) -> str:
    """A library's own words may quote what was sent, so few of them are used."""
    if isinstance(error, aiohttp.ClientSSLError):
        return "its certificate is not trusted, or it does not use https"
    if isinstance(error, aiohttp.ClientResponseError):
        return f"it answers with HTTP status {error.status}"
    if isinstance(error, aiohttp.ClientError | OSError):
        return "it does not answer"
    return "its answer is not understood"
