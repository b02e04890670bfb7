"""A home's past load and PV, from the statistics of its energy meters."""

import datetime as dt
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fqi_battery.control.readings import are_spikes
from fqi_battery.runtime.compiled import Floats
from fqi_battery.runtime.errors import InputError
from fqi_battery.series.align import resample
from fqi_battery.series.gaps import runs
from fqi_battery.series.timeline import DAY_S, HOUR_S, Series, covered, offsets_in
from fqi_battery.service.home_assistant.connection import Connection
from fqi_battery.service.settings import Meters

ROW_S = 300
"""Short-term statistics have rows of this length."""
COMPILED_AFTER_S = 20
ONE_REQUEST_S = 31 * DAY_S
SPREAD_S = 2 * HOUR_S
"""The energy of a gap up to this long is spread over it. So is a longer one's that is near 0."""
IDLE_KW = 0.02
RECENT_ROWS = 3
_SIGNS = {"grid_import": 1, "grid_export": -1, "discharge": 1, "charge": -1}


class Flows(NamedTuple):
    """Mean power in kW. NaN is unknown."""

    net_kw: Floats
    """Load less PV, with the car."""
    pv_kw: Floats
    battery_kw: Floats
    car_kw: Floats


def load_and_pv(net_kw: Floats, pv_kw: Floats) -> tuple[Floats, Floats]:
    """The net load is kept whatever the PV's meter says, since it alone sets the bill."""
    pv_kw = np.fmax(pv_kw, np.maximum(-net_kw, 0.0))
    return net_kw + pv_kw, pv_kw


class Statistics:
    """The rows of one period. After the first time, only the newest are fetched."""

    def __init__(self, connection: Connection, ids: list[str], period_s: int, kept_s: int) -> None:
        self._connection, self._period_s, self._rows = connection, period_s, kept_s // period_s
        self._kwh = {one: np.full(self._rows, np.nan) for one in ids}
        self._stop, self._occasion = 0, (0, 0)

    async def refresh(self, now_s: float) -> None:
        stop = int(now_s - COMPILED_AFTER_S) // self._period_s + 1
        # Rows can be imported or corrected later, so all are fetched again each day.
        occasion = self._connection.connections, int(now_s) // DAY_S
        if (stop, occasion) == (self._stop, self._occasion):
            return
        new = stop - self._stop if occasion == self._occasion and stop > self._stop else self._rows
        kwh = {one: np.append(old, [np.nan] * new)[new:] for one, old in self._kwh.items()}
        first, per_request = stop - self._rows, ONE_REQUEST_S // self._period_s
        for start in range(max(stop - new - RECENT_ROWS, first), stop, per_request):
            for one, rows in (await self._fetch(start, min(start + per_request, stop))).items():
                for row in rows:
                    index = int(row["start"] // 1000) // self._period_s - first
                    if 0 <= index < self._rows and row.get("change") is not None:
                        kwh[one][index] = row["change"]
        self._kwh, self._stop, self._occasion = kwh, stop, occasion

    def silent(self) -> list[str]:
        return [meter for meter, kwh in self._kwh.items() if np.isnan(kwh).all()]

    def power_kw(self, meter: str, first: int, stop: int) -> Floats:
        """On these rows of five minutes, which count from 1970."""
        kw = mended(self._kwh[meter] * HOUR_S / self._period_s, self._period_s)
        rows = np.arange(first, stop) * ROW_S // self._period_s - (self._stop - self._rows)
        return np.concatenate([[np.nan], kw, [np.nan]])[np.clip(rows + 1, 0, self._rows + 1)]

    async def _fetch(self, start: int, stop: int) -> dict[str, list[dict[str, float]]]:
        times = (dt.datetime.fromtimestamp(row * self._period_s, dt.UTC) for row in (start, stop))
        return await self._connection.command(
            "recorder/statistics_during_period",
            **dict(zip(("start_time", "end_time"), map(dt.datetime.isoformat, times), strict=True)),
            statistic_ids=list(self._kwh),
            period="hour" if self._period_s == HOUR_S else "5minute",
            types=["change"],
            units={"energy": "kWh"},
        )


def mended(kw: Floats, period_s: int) -> Floats:
    """A gap's energy is booked in the row after it, and so is what makes up for a reading's dip.

    A glitch to 0 books the whole meter again, as a spike.
    """
    kw, is_bad = kw.copy(), np.zeros(len(kw), bool)
    for start, stop in runs(np.isnan(kw) | (kw < -IDLE_KW)).tolist():
        if start and stop < len(kw):
            mean_kw = np.nansum(kw[start : stop + 1]) / (stop + 1 - start)
            kw[start : stop + 1] = mean_kw
            is_bad[start : stop + 1] = (stop - start) * period_s > SPREAD_S and mean_kw > IDLE_KW
    return np.where(is_bad | (kw < -IDLE_KW) | are_spikes(kw), np.nan, np.maximum(kw, 0.0))


class MeterHistory:
    """Hourly rows for so many days, overlaid with rows of five minutes for the last hours."""

    def __init__(
        self, connection: Connection, meters: Meters, zone: str, days: int, fine_hours: int = 3
    ) -> None:
        ids = [one for _, listed in meters for one in listed]
        self._meters, self._zone, self._days = meters, zone, days
        self._hours = Statistics(connection, ids, HOUR_S, (days + 1) * DAY_S)
        self._minutes = Statistics(connection, ids, ROW_S, fine_hours * HOUR_S)

    async def recent(self, now_s: float) -> Flows:
        """The means of the last quarter of an hour, as one row."""
        await self._minutes.refresh(now_s)
        stop = int(now_s) // ROW_S
        flows = np.array(self._flows([self._minutes], stop - RECENT_ROWS, stop))
        known = flows[:, ~np.isnan(flows[0])]
        return Flows(*(known.mean(axis=1) if known.size else np.full(len(flows), np.nan))[:, None])

    async def past(self, now_s: float, with_car: bool = False) -> Series:
        """Load, PV and grid power in steps of five minutes, up to the last that has ended."""
        await self._hours.refresh(now_s)
        await self._minutes.refresh(now_s)
        stop = int(now_s) // ROW_S
        first = (int(now_s) // HOUR_S - 24 * self._days) * (HOUR_S // ROW_S)
        flows = self._flows([self._hours, self._minutes], first, stop)
        load_kw, pv_kw = load_and_pv(flows.net_kw - (0 if with_car else flows.car_kw), flows.pv_kw)
        name, columns = "Home Assistant", {"load_kw": load_kw, "pv_kw": pv_kw}
        columns["grid_kw"] = flows.net_kw - flows.battery_kw
        series = Series(name, name, first * ROW_S, ROW_S, None, columns)
        return replace(series, offset_s=offsets_in(self._zone, series.times_s))

    async def hours(self, now_s: float, with_car: bool = False) -> Series:
        """Load and PV, from the first whole hour that is known to the last."""
        series = covered(resample(await self.past(now_s, with_car), HOUR_S), ["load_kw"])
        if not len(series):
            silent = ", ".join(self._hours.silent()) or "all meters at once"
            raise InputError(
                f"Home Assistant has no statistics of {silent}. A meter needs a state_class, and "
                "its statistics appear after an hour or two."
            )
        return series.without_columns(["grid_kw"])

    def _flows(self, sources: list[Statistics], first: int, stop: int) -> Flows:
        kw = {name: np.zeros(stop - first) for name, _ in self._meters}
        for name, listed in self._meters:
            for meter in listed:
                values = np.full(stop - first, np.nan)
                for source in sources:
                    finer = source.power_kw(meter, first, stop)
                    values = np.where(np.isnan(finer), values, finer)
                is_unknown = np.isnan(values)
                # A charger that is offline draws nothing, and nor did a battery before it came.
                if name == "car":
                    values[is_unknown] = 0.0
                elif name != "grid_import" and self._hours in sources:
                    values[: is_unknown.argmin()] = 0.0
                kw[name] += values
        net_kw = sum((sign * kw[name] for name, sign in _SIGNS.items()), np.zeros(stop - first))
        return Flows(net_kw, kw["pv"], kw["discharge"] - kw["charge"], kw["car"])
