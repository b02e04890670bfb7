"""The final prices that the feeds have given. They are kept, as few integrations know the past."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow
import pyarrow.parquet

from fqi_battery.scenario.files import check_version
from fqi_battery.series.align import resample
from fqi_battery.series.timeline import DAY_S, HOUR_S, Series, offsets_in
from fqi_battery.service.home_assistant.connection import Connection
from fqi_battery.service.home_assistant.price_feeds import (
    FeedError,
    Period,
    asks_a_server,
    read_prices,
)
from fqi_battery.service.settings import PriceFeed, Prices
from fqi_battery.service.state import StateFolder

FILE, STEP_S = "prices.parquet", 300
KEPT_S, AHEAD_S = 400 * DAY_S, 4 * DAY_S
READ_EVERY_S, ASK_EVERY_S = 60, 300
DUE_S = 11 * HOUR_S
"""Once prices are known for less than this, the next day's are looked for."""
LATE_S = 4 * HOUR_S


class PriceHistory:
    def __init__(self, feeds: Prices, zone: str) -> None:
        self._feeds = {side: feed for side, feed in feeds if feed}
        self._zone, self._first = zone, 0
        self._prices = {side: np.empty(0) for side in self._feeds}
        self._read_s: dict[str, float] = {}
        self._errors: dict[str, str] = {}
        self.changes = 0
        """How often a price has been added or has changed."""

    async def refresh(self, connection: Connection, now: dt.datetime) -> None:
        now_s, answers = now.timestamp(), dict[PriceFeed, list[Period]]()
        for side, feed in self._feeds.items():
            known_s, is_costly = self._known_until_s(side, now_s), asks_a_server(feed)
            waited_s = abs(now_s - self._read_s.get(side, -math.inf))
            if is_costly and (known_s - now_s > DUE_S or waited_s < ASK_EVERY_S):
                continue
            if waited_s < READ_EVERY_S and known_s > now_s:
                continue
            since = dt.datetime.fromtimestamp(known_s if known_s > now_s else now_s - DAY_S, dt.UTC)
            source = feed.model_copy(update={"scale": 1.0, "add": 0.0})
            try:
                if not (is_costly and source in answers):
                    answers[source] = await read_prices(connection, feed, side, since, now)
                self._add(side, answers[source], now_s)
                self._errors.pop(side, None)
            except FeedError as error:
                self._errors[side] = f" {error}"
            self._read_s[side] = now_s

    def fault(self, now_s: float) -> str | None:
        """Why there is no price for the present, if so."""
        for side, feed in self._feeds.items():
            if self._known_until_s(side, now_s) <= now_s:
                return (
                    f"{feed.integration} has no {side} price for now.{self._errors.get(side, '')}"
                )
        return None

    def lateness(self, now_s: float) -> str | None:
        """Amber's prices are a rolling forecast, and are never due."""
        for side, feed in self._feeds.items():
            is_short = 0 < self._known_until_s(side, now_s) - now_s < LATE_S
            if is_short and feed.integration != "amberelectric":
                return f"Tomorrow's prices from {feed.integration} are late. Today's stand in."
        return None

    def series(self, since_s: float = 0.0) -> Series | None:
        """On the longest steps within which no price changes."""
        if not self._rows:
            return None
        skipped = min(
            max(int(since_s) // HOUR_S * HOUR_S // STEP_S - self._first, 0), self._rows - 12
        )
        columns = {side: prices[skipped:] for side, prices in self._prices.items()}
        name, start_s = "The price feed", (self._first + skipped) * STEP_S
        series = Series(name, name, start_s, STEP_S, None, columns)
        changes = np.diff(np.nan_to_num(np.array([*columns.values()]), nan=1e99)).any(axis=0)
        rows = int(np.gcd.reduce(np.flatnonzero(changes) + 1, initial=HOUR_S // STEP_S))
        series = resample(series, rows * STEP_S)
        return replace(series, offset_s=offsets_in(self._zone, series.times_s))

    def load(self, folder: StateFolder) -> None:
        if (content := folder.content(FILE)) is None:
            return
        try:
            table = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content)).read(
                use_threads=False
            )
            version = int(table.schema.metadata[b"format_version"])
            rows = table["timestamp"].to_numpy().astype("M8[s]").astype(np.int64) // STEP_S
            stored = {x: table[x].to_numpy() for x in self._prices if x in table.column_names}
            self._make_room(int(rows.min()), int(rows.max()) + 1)
            for side, prices in stored.items():
                self._prices[side][rows - self._first] = prices
        except (pyarrow.ArrowException, OSError, LookupError, TypeError, ValueError):
            raise folder.damaged(FILE) from None
        check_version(version, 1, folder.path / FILE)

    def save(self, folder: StateFolder) -> None:
        if not self._rows:
            return
        times_s = STEP_S * np.arange(self._first, self._first + self._rows)
        columns = {"timestamp": pyarrow.array(times_s, pyarrow.timestamp("s", "UTC"))}
        table = pyarrow.table(columns | self._prices, metadata={"format_version": "1"})
        sink, encoding = pyarrow.BufferOutputStream(), {"timestamp": "DELTA_BINARY_PACKED"}
        pyarrow.parquet.write_table(table, sink, use_dictionary=False, column_encoding=encoding)
        folder.write(FILE, sink.getvalue().to_pybytes())

    @property
    def _rows(self) -> int:
        return max(map(len, self._prices.values()), default=0)

    def _known_until_s(self, side: str, now_s: float) -> float:
        row = int(now_s) // STEP_S - self._first
        ahead = self._prices[side][row:] if row >= 0 else np.empty(0)
        return (self._first + row + int(np.append(np.isnan(ahead), True).argmax())) * STEP_S

    def _add(self, side: str, periods: Sequence[Period], now_s: float) -> None:
        feed = self._feeds[side]
        spans = [
            (round(start_s / STEP_S), round(end_s / STEP_S), feed.scale * price + feed.add)
            for start_s, end_s, price in periods
            if now_s - AHEAD_S < start_s < end_s < now_s + AHEAD_S
        ]
        if not spans:
            return
        self._make_room(min(span[0] for span in spans), max(span[1] for span in spans))
        prices, is_new = self._prices[side], False
        for start, stop, price in spans:
            rows = slice(start - self._first, stop - self._first)
            is_new = is_new or bool((prices[rows] != price).any())
            prices[rows] = price
        self.changes += is_new

    def _make_room(self, start: int, stop: int) -> None:
        """Whole hours are kept, up to `KEPT_S` before the last of these rows."""
        per_hour, first, end = HOUR_S // STEP_S, self._first, self._first + self._rows
        stop = -(-stop // per_hour) * per_hour
        if self._rows and first <= start and stop <= end:
            return
        start = max(min(start, first) if self._rows else start, stop - KEPT_S // STEP_S)
        start, stop = start // per_hour * per_hour, min(max(stop, end), stop + AHEAD_S // STEP_S)
        old = np.clip(np.arange(start, stop) - first + 1, 0, self._rows + 1)
        for side, prices in self._prices.items():
            self._prices[side] = np.concatenate([[np.nan], prices, [np.nan]])[old]
        self._first = start
