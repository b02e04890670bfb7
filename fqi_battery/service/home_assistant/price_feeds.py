"""The price integrations: how to find each, and how to read its prices."""

import datetime as dt
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from fqi_battery.series.timeline import HOUR_S
from fqi_battery.service.home_assistant.connection import (
    CommandError,
    Connection,
    State,
    call_action,
    if_offered,
)
from fqi_battery.service.settings import Integration, PriceFeed, Prices

Rows = Iterable[Mapping[str, Any]]
AUCTION_ZONE = ZoneInfo("Europe/Berlin")
_PER_KWH = {"mwh": 1e-3, "kwh": 1.0, "wh": 1e3}


class FeedError(Exception):
    """A feed gives no prices. The message says why."""


class Period(NamedTuple):
    start_s: float
    end_s: float
    price: float
    """Per kWh, in the currency's main unit."""


class _Shape(NamedTuple):
    """The keys of a row, and for an entity, the attributes that hold rows."""

    start: str
    end: str
    price: str
    attributes: tuple[str, ...] = ()


_SHAPES: dict[Integration, _Shape] = {
    "nordpool": _Shape("start", "end", "price"),
    "tibber": _Shape("start_time", "", "price"),
    "amberelectric": _Shape("start_time", "end_time", "per_kwh"),
    "octopus_energy": _Shape("start", "end", "value_inc_vat", ("rates",)),
    "nordpool_custom": _Shape("start", "end", "value", ("raw_today", "raw_tomorrow")),
    "energi_data_service": _Shape("hour", "", "price", ("raw_today", "raw_tomorrow")),
    "entsoe": _Shape("time", "", "price", ("prices",)),
    "epex_spot": _Shape("start_time", "end_time", "price_per_kwh", ("data",)),
}


def asks_a_server(feed: PriceFeed) -> bool:
    """Whether each reading may make Home Assistant ask the supplier's or the market's server."""
    return feed.integration in ("nordpool", "tibber")


async def read_prices(
    connection: Connection, feed: PriceFeed, side: str, since: dt.datetime, now: dt.datetime
) -> list[Period]:
    """The integration's own prices, as far as it has them. Earlier ones than `since` may lack."""
    try:
        rows, factor = await _rows(connection, feed, side, since, now)
        return _periods(rows, _SHAPES[feed.integration], factor)
    except CommandError as error:
        raise FeedError(f"{feed.integration} answers: {str(error).rstrip('.')}.") from None
    except (LookupError, TypeError, ValueError, AttributeError):
        raise FeedError(
            f"{feed.entity or 'The answer'} is not in the form of {feed.integration}. "
            f"Check the settings under [prices.{side}]."
        ) from None


async def _rows(
    connection: Connection, feed: PriceFeed, side: str, since: dt.datetime, now: dt.datetime
) -> tuple[Rows, float]:
    if feed.integration == "nordpool":
        return await _nordpool(connection, feed, since, now), _PER_KWH["mwh"]
    if feed.integration == "tibber":
        span = {"start": since.isoformat(), "end": (now + dt.timedelta(days=2)).isoformat()}
        return _area((await _ask(connection, "tibber.get_prices", **span))["prices"], feed), 1.0
    state = connection.states.get(feed.entity or "")
    if feed.integration == "amberelectric":
        channel = "general" if side == "buy" else "feed_in"
        asked = {"config_entry_id": feed.config_entry, "channel_type": channel}
        answer = await _ask(connection, "amberelectric.get_forecasts", **asked)
        # The forecast leaves out the present, which only the price sensor has.
        present = [state.attributes] if state and "per_kwh" in state.attributes else []
        return [*answer["forecasts"], *present], 1.0
    if state is None or state.state == "unavailable":
        raise FeedError(f"{feed.entity} is {'unavailable' if state else 'missing'}.")
    tomorrow = (feed.entity or "").replace("_current_day_rates", "_next_day_rates")
    states = [state]
    if tomorrow != feed.entity and tomorrow in connection.states:
        states.append(connection.states[tomorrow])
    names = _SHAPES[feed.integration].attributes
    if state.attributes.get("tomorrow_valid") is False:
        names = names[:1]
    rows = [row for one in states for name in names for row in one.attributes.get(name) or ()]
    return rows, 1.0 if feed.integration == "epex_spot" else _per_kwh(state)


async def _ask(connection: Connection, action: str, **data: Any) -> Any:
    answer = await call_action(connection, action, service_data=data, return_response=True)
    return answer["response"]


async def _nordpool(
    connection: Connection, feed: PriceFeed, since: dt.datetime, now: dt.datetime
) -> Rows:
    rows: list[Mapping[str, Any]] = []
    first, today = (moment.astimezone(AUCTION_ZONE).date() for moment in (since, now))
    for days in range((first - today).days, 2):
        asked = {"config_entry": feed.config_entry, "date": str(today + dt.timedelta(days))}
        try:
            rows += _area(await _ask(connection, "nordpool.get_prices_for_date", **asked), feed)
        except CommandError:
            if days == 0:
                raise
    return rows


def _area(by_area: Mapping[str, Rows], feed: PriceFeed) -> Rows:
    if feed.area is None and len(by_area) <= 1:
        return next(iter(by_area.values()), ())
    if feed.area is None or feed.area not in by_area:
        raise FeedError(f"Set the feed's area to one of {', '.join(map(repr, by_area))}.")
    return by_area[feed.area]


def _per_kwh(state: State) -> float:
    attributes = state.attributes
    shown = str(attributes.get("unit_of_measurement") or "").lower()
    energy = re.search("[mk]?wh", f"{attributes.get('unit', '')} {shown}".lower())
    in_cents = attributes.get("price_in_cents") or attributes.get("use_cent")
    in_cents = in_cents or re.match(r"(c|ct|cents?|p|[öø]re)\s*/", shown)
    return _PER_KWH[energy[0] if energy else "kwh"] / (100 if in_cents else 1)


def _periods(rows: Rows, shape: _Shape, factor: float) -> list[Period]:
    """A row without an end lasts until the next, but no longer than the rows around it do."""
    by_start = {_seconds(row[shape.start]): row for row in rows}
    starts = sorted(by_start)
    gaps = [min(later - start, HOUR_S) for start, later in pairwise(starts)] or [HOUR_S]
    periods = []
    for index, start in enumerate(starts):
        row, here = by_start[start], min(index, len(gaps) - 1)
        around = max(gaps[max(here - 1, 0)], gaps[min(here + 1, len(gaps) - 1)])
        end = _seconds(row[shape.end]) if shape.end else start + min(gaps[here], around)
        if row[shape.price] is not None and math.isfinite(price := float(row[shape.price])):
            periods.append(Period(start, end, factor * price))
    return periods


def _seconds(stamp: str) -> float:
    moment = dt.datetime.fromisoformat(stamp)
    if moment.tzinfo is None:
        raise ValueError
    return moment.timestamp()


async def find_feeds(connection: Connection) -> Prices:
    """A supplier's own prices come before the market's. Few integrations have one for selling."""
    sensors = list(_price_sensors(connection.states))
    for kind in _SHAPES.keys() - {one.integration for one in sensors}:
        entries = await if_offered(connection, "config_entries/get", domain=kind) or ()
        if not _SHAPES[kind].attributes:
            loaded = (one for one in entries if one.get("state", "loaded") == "loaded")
            sensors += [PriceFeed(integration=kind, config_entry=x["entry_id"]) for x in loaded]
    order = ["tibber", "amberelectric", "octopus_energy", "nordpool", *_SHAPES]
    # Of EPEX Spot's two sensors, the total price has the owner's fees already.
    sensors.sort(key=lambda one: (order.index(one.integration), "market" not in (one.entity or "")))
    sell = next((one for one in sensors if "_export_" in (one.entity or "")), None)
    buy = next((one for one in sensors if "_export_" not in (one.entity or "")), None)
    if buy and buy.integration == "amberelectric":
        general, feed_in = (_amber_sensor(connection.states, x) for x in ("general", "feedIn"))
        sell = buy.model_copy(update={"entity": feed_in}) if feed_in else None
        buy = buy.model_copy(update={"entity": general})
    return Prices(buy=buy, sell=sell)


def _price_sensors(states: Mapping[str, State]) -> Iterator[PriceFeed]:
    for entity, state in sorted(states.items()):
        if entity.startswith("event.") and not re.search("electricity.*current_day_rates", entity):
            continue
        for kind, shape in _SHAPES.items():
            rows = state.attributes.get(shape.attributes[0]) if shape.attributes else None
            first = rows[0] if rows and isinstance(rows, list) else None
            if isinstance(first, dict) and {shape.start, shape.price} <= first.keys():
                yield PriceFeed(integration=kind, entity=entity)


def _amber_sensor(states: Mapping[str, State], channel: str) -> str | None:
    for entity, (_, attributes, _) in states.items():
        if attributes.get("channel_type") == channel and "per_kwh" in attributes:
            return entity
    return None
