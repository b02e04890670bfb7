"""Entities without a broker. Home Assistant forgets them at a restart, but keeps the helper."""

import datetime as dt

from fqi_battery.service.entities.table import DEVICE, EXPIRES, SWITCH, Entity, Value, Values
from fqi_battery.service.home_assistant.connection import (
    CommandError,
    Connection,
    DisconnectedError,
)
from fqi_battery.service.status import Status

HELPER = SWITCH._replace(domain="input_boolean")
HELPER_NAME = f"{DEVICE} {HELPER.key}"
_RETRY_HELPER = dt.timedelta(minutes=10)


class ApiEntities:
    def __init__(self, connection: Connection) -> None:
        self._connection, self._values = connection, Values()
        self._sent: dict[Entity, Value] = {}
        self._connections = connection.connections
        self._helper_tried: dt.datetime | None = None
        self._helper_fault: str | None = None
        self._state_fault: str | None = None

    @property
    def is_switched_on(self) -> bool:
        switch = self._connection.states.get(HELPER.id)
        return switch is not None and switch.state == "on"

    @property
    def faults(self) -> tuple[str, ...]:
        return tuple(fault for fault in (self._state_fault, self._helper_fault) if fault)

    async def publish(self, status: Status) -> bool:
        if not self._connection.is_connected:
            return False
        if self._connection.connections != self._connections:
            self._connections, self._sent, self._helper_tried = (
                self._connection.connections,
                {},
                None,
            )
        values = self._values.of(status)
        try:
            await self._set_states(values, status.currency)
            await self._ensure_helper(status.time)
        except DisconnectedError:
            return False
        return self._sent.get(EXPIRES) == values[EXPIRES]

    async def _set_states(self, values: dict[Entity, Value], currency: str) -> None:
        try:
            for entity, value in values.items():
                if self._sent.get(entity) != value:
                    # A call that fails may still have arrived.
                    self._sent.pop(entity, None)
                    named = {"friendly_name": f"{DEVICE} {entity.name}"}
                    attributes = {**named, **entity.description(currency), **value.attributes}
                    state = "unknown" if value.state is None else value.state
                    await self._connection.set_state(entity.id, state, attributes)
                    self._sent[entity] = value
            self._state_fault = None
        except CommandError as error:
            self._state_fault = (
                f"Home Assistant refuses our entities ({error}). "
                "Use an administrator's token, or set up [mqtt]."
            )

    async def _ensure_helper(self, now: dt.datetime) -> None:
        if HELPER.id in self._connection.states:
            self._helper_fault = None
            return
        if self._helper_tried and abs(now - self._helper_tried) < _RETRY_HELPER:
            return
        self._helper_tried, cause = now, "it is renamed or disabled"
        try:
            # Without this look, each try would add another helper beside a renamed one.
            helpers = await self._connection.command("input_boolean/list")
            if not any(f"{HELPER.domain}.{one['id']}" == HELPER.id for one in helpers):
                icon = f"mdi:{HELPER.icon}"
                await self._connection.command("input_boolean/create", name=HELPER_NAME, icon=icon)
                self._helper_fault = None
                return
        except CommandError as error:
            is_forbidden = error.code == "unauthorized"
            cause = "this token may not create it" if is_forbidden else f"creating it gave: {error}"
        self._helper_fault = (
            f"There is no switch {HELPER.id}, so the battery cannot be driven: {cause}. "
            "Add a toggle with that id under Settings > Devices & services > Helpers."
        )
