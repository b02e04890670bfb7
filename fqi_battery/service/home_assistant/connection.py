"""What `serve` needs of Home Assistant, whether it is real or simulated."""

import datetime as dt
from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol


class DisconnectedError(Exception):
    """Home Assistant cannot be reached now, or did not answer in time."""


class CommandError(Exception):
    """Home Assistant refused a command."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


class State(NamedTuple):
    """An entity's state. It may be `unavailable` or `unknown`, and neither is 0."""

    state: str
    attributes: Mapping[str, Any]
    last_updated: dt.datetime


class Connection(Protocol):
    @property
    def is_connected(self) -> bool: ...

    @property
    def fault(self) -> str:
        """Why it is not connected, in sentences."""

    @property
    def connections(self) -> int:
        """How often it has connected. A rise may mean that Home Assistant has restarted."""

    @property
    def states(self) -> Mapping[str, State]:
        """The present states by entity id. There are none while disconnected."""

    async def command(self, type: str, **fields: Any) -> Any:
        """Send one command of the WebSocket API, and return its `result`."""

    async def set_state(self, entity_id: str, state: str, attributes: Mapping[str, Any]) -> None:
        """Set a state through the REST API. Home Assistant forgets it when it restarts."""


async def call_action(connection: Connection, action: str, **fields: Any) -> Any:
    domain, service = action.split(".")
    return await connection.command("call_service", domain=domain, service=service, **fields)


async def if_offered(connection: Connection, command: str, **fields: Any) -> Any:
    """The result, or None if this Home Assistant or this token does not have the command."""
    try:
        return await connection.command(command, **fields)
    except CommandError:
        return None
