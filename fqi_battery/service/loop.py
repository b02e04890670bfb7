"""One round of `serve`: read, decide, order, count and publish. Any fault leads to self-use."""

import asyncio
import datetime as dt
import logging
import math
from dataclasses import replace
from typing import NamedTuple
from zoneinfo import ZoneInfo

from fqi_battery.control.decision import Decision
from fqi_battery.control.modes import MODES, SELF_USE, InverterOrder
from fqi_battery.control.planner import Planner
from fqi_battery.control.signals import UntrustedError
from fqi_battery.learning.model import Model
from fqi_battery.series.timeline import HOUR_S
from fqi_battery.service.advisor import Advice, Advisor
from fqi_battery.service.driver import Driver
from fqi_battery.service.home_assistant.connection import (
    CommandError,
    Connection,
    DisconnectedError,
)
from fqi_battery.service.ledger import Ledger
from fqi_battery.service.prices import PriceHistory
from fqi_battery.service.reasons import reason_for
from fqi_battery.service.settings import ServeSettings
from fqi_battery.service.state import StateFolder
from fqi_battery.service.status import Entities, Status

_UNHEARD = "Home Assistant was not told when the order expires, so the blueprint could not end it."
_log = logging.getLogger(__name__)


class _Wish(NamedTuple):
    order: InverterOrder
    reason: str
    decision: Decision | None
    faults: tuple[str, ...]

    def given_up(self, fault: str) -> "_Wish":
        reason = f"{fault} Self-use is the safe fallback."
        return _Wish(SELF_USE, reason, self.decision, (fault, *self.faults))


class Service:
    def __init__(
        self,
        settings: ServeSettings,
        connection: Connection,
        entities: Entities,
        model: Model,
        zone: str,
    ) -> None:
        self._settings, self._connection, self._entities = settings, connection, entities
        self.zone, self.folder = zone, StateFolder(settings.state)
        actions = settings.inverter.actions
        self._modes = [mode for mode in MODES if actions.get(mode)] or MODES
        self.prices = PriceHistory(settings.prices, zone)
        self.prices.load(self.folder)
        self._ledger = Ledger(self.folder, self._modes, zone)
        self._driver = Driver(settings.inverter, connection, self.folder)
        self.status: Status | None = None
        self._expires: dt.datetime | None = None
        self._connections, self._saved = connection.connections, (-1, self.prices.changes)
        self._changed_s = -math.inf
        self.use(model)

    def use(self, model: Model) -> None:
        self._planner = Planner(model, self._settings.capacity_kwh, self.zone)
        given = self._settings, self._connection, self._planner, self.prices, self.zone
        self._advisor = Advisor(*given)

    async def tick(self, now: dt.datetime) -> Status:
        now, driver = now.astimezone(ZoneInfo(self.zone)), self._driver
        if self._connections != self._connection.connections:
            self._connections = self._connection.connections
            driver.forget()
            driver.retry_now()
        if self._expires and now.timestamp() >= self._expires.timestamp():
            driver.forget()
        self._save(now)
        wish = await self._wish(now)
        if self._is_driving and (fault := driver.refusal(wish.order, now) or self.folder.fault):
            wish = wish.given_up(fault)
        if self._is_driving and wish.order != SELF_USE:
            # The blueprint has to know of a mode before the inverter does.
            earlier, self._expires = self._expires, self._expiry(now)
            is_news = earlier != self._expires or wish.order != driver.order
            if is_news and not await self._entities.publish(self._status(wish, now)):
                wish, self._expires = wish.given_up(_UNHEARD), earlier
        return await self._carry_out(wish, now)

    async def stop(self, now: dt.datetime) -> Status:
        """Leave the inverter in self-use, and the books saved."""
        self._driver.retry_now()
        wish = _Wish(SELF_USE, "fqi-battery is not running.", None, ())
        status = await self._carry_out(wish, now.astimezone(ZoneInfo(self.zone)))
        self.save()
        return status

    def save(self) -> None:
        self._ledger.save()
        if self.prices.changes != self._saved[1]:
            self.prices.save(self.folder)
        self._saved = self._saved[0], self.prices.changes

    @property
    def _is_driving(self) -> bool:
        return self._settings.drive and self._entities.is_switched_on

    def _save(self, now: dt.datetime) -> None:
        if (hour := int(now.timestamp()) // HOUR_S) != self._saved[0]:
            self.save()
            self._saved = hour, self._saved[1]
        self.folder.retry()

    async def _wish(self, now: dt.datetime) -> _Wish:
        soc = None
        try:
            if not self._connection.is_connected:
                raise UntrustedError(self._connection.fault)
            present = await self._advisor.present(now)
            soc = None if math.isnan(present.soc) else present.soc
            advice = await self._advisor.advise(present, now)
            return await asyncio.to_thread(self._advised, advice, now)
        except (UntrustedError, DisconnectedError) as error:
            fault = str(error)
        except CommandError as error:
            fault = f"Home Assistant refuses to give the meters' statistics: {error}"
        except Exception as error:  # Nobody is watching, and self-use must still be restored.
            fault = f"A fault in fqi-battery stops the plan: {error!r:.200}. Please report it."
        self._ledger.record(None)
        decision = self._planner.fallback(fault, self._planner.battery(None, soc, None))
        return _Wish(SELF_USE, "", decision, ()).given_up(fault)

    def _advised(self, advice: Advice, now: dt.datetime) -> _Wish:
        present, previous = advice.present, self.status.order if self.status else None
        self._ledger.record(advice)
        if self._is_driving:
            self._driver.check(present, advice.plan.plant.pack, now)
        decision, changed_s = advice.decide(present.soc), self._changed_s
        is_recent = (
            advice.plan.inputs.present_s <= changed_s > advice.now_s - self._driver.rest_s(now)
        )
        # Slowing the battery down earns least for a change, so it gets only half of the budget.
        may_slow = 2 * self._driver.changes_on(now.date()) < self._settings.inverter.daily_changes
        order = advice.order(decision, self._modes, previous, is_recent, may_slow)
        reason = reason_for(order, decision, present.is_car_charging)
        return _Wish(order, reason, decision, tuple(present.faults.values()))

    async def _carry_out(self, wish: _Wish, now: dt.datetime) -> Status:
        driver, order = self._driver, wish.order if self._is_driving else SELF_USE
        await driver.give(order, now)
        if order != SELF_USE and driver.order != order:
            wish = wish.given_up(driver.fault or self._connection.fault)
        # The blueprint takes a cleared expiry to mean that self-use has been restored.
        self._expires = (self._expires or now.replace(microsecond=0)) if driver.is_forced else None
        status = self._status(wish, now)
        await self._entities.publish(status)
        status = replace(status, faults=(*status.faults, *self._entities.faults))
        self._note_changes(status)
        self.status = status
        return status

    def _expiry(self, now: dt.datetime) -> dt.datetime:
        """It moves only twice in an order's life, as Home Assistant records each change."""
        life_s = 60 * self._settings.inverter.order_minutes
        renewed_s = now.timestamp() - now.timestamp() % (life_s / 2)
        return dt.datetime.fromtimestamp(round(renewed_s + life_s), dt.UTC)

    def _status(self, wish: _Wish, now: dt.datetime) -> Status:
        faults = (*wish.faults, self._driver.fault, self.folder.fault)
        return Status(
            time=now,
            order=wish.order,
            reason=wish.reason,
            expires=self._expires,
            decision=wish.decision,
            is_driving=self._is_driving,
            is_connected=self._connection.is_connected,
            faults=tuple(dict.fromkeys(filter(None, faults))),
            changes_today=self._driver.changes_on(now.date()),
            ledger=self._ledger.days,
            currency=self._planner.scenario.tariff.currency,
        )

    def _note_changes(self, status: Status) -> None:
        before = self.status
        for fault in status.faults:
            if not before or fault not in before.faults:
                _log.warning(fault)
        if not before or (before.order, before.is_driving) != (status.order, status.is_driving):
            self._changed_s = status.time.timestamp()
            role = "Driving" if status.is_driving else "Watching"
            _log.info(f"{status.time:%Y-%m-%d %H:%M} {role}: {status.order.mode}. {status.reason}")
