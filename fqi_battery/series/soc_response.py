"""How a logged SoC responds to the logged power.

The series here have `battery_kw`, the mean over each step, and `soc`, the level at its start.
"""

import math
from typing import NamedTuple

import numpy as np

from fqi_battery.runtime.compiled import Floats
from fqi_battery.series.timeline import HOUR_S, Series

JITTER = 0.0201
"""A whole-percent reading that is one off either way spans this much."""
EXPLAINED_SHARE = 0.25
"""The share of a small reversal of the SoC that the power must account for."""
LONGEST_SPAN_S = 3 * HOUR_S
LEAST_AGREEMENT = 0.5
LEAST_TRAVEL = 0.5
"""The SoC must rise and fall by this much in all before the losses are estimated."""


class Response(NamedTuple):
    """How much the SoC changes for each kWh that enters or leaves the battery's terminals."""

    per_kwh_in: float
    per_kwh_out: float
    shows_losses: bool

    @property
    def capacity_kwh(self) -> float:
        """This assumes that as much is lost on the way in as on the way out."""
        return 1 / math.sqrt(self.per_kwh_in * self.per_kwh_out)

    @property
    def round_trip(self) -> float:
        return self.per_kwh_in / self.per_kwh_out

    def soc_changes(self, out_kwh: Floats) -> Floats:
        return -out_kwh * np.where(out_kwh > 0, self.per_kwh_out, self.per_kwh_in)

    def out_kwh(self, soc_changes: Floats) -> Floats:
        """The inverse of `soc_changes`."""
        return -soc_changes / np.where(soc_changes < 0, self.per_kwh_out, self.per_kwh_in)


class Spans(NamedTuple):
    """What happened between SoC readings about an hour apart, over which rounding matters less."""

    rise: Floats
    in_kwh: Floats
    out_kwh: Floats


def delivered_kwh(log: Series) -> Floats:
    """The energy that the battery delivers in each step, which is negative when charging."""
    return np.nan_to_num(log["battery_kw"]) * log.step_s / HOUR_S


def spans(log: Series) -> Spans:
    known = np.flatnonzero(~np.isnan(log["soc"] + log["battery_kw"]))
    rows = known[np.unique(known * log.step_s // HOUR_S, return_index=True)[1]]
    short, kwh = np.diff(rows) * log.step_s <= LONGEST_SPAN_S, delivered_kwh(log)
    totals = (np.append(0.0, np.cumsum(np.maximum(way * kwh, 0))) for way in (-1, 1))
    return Spans(*(np.diff(levels[rows])[short] for levels in (log["soc"], *totals)))


def agreement(log: Series) -> float:
    """1 if the SoC moves as the power says, −1 if against it, and 0 if they are unrelated."""
    rise, in_kwh, out_kwh = spans(log)
    size = float(np.linalg.norm(rise) * np.linalg.norm(in_kwh - out_kwh))
    return float(rise @ (in_kwh - out_kwh)) / size if size else 0.0


def response(log: Series) -> Response | None:
    """Estimate the response, or return None if the log does not show one.

    It balances the totals of the charging hours, and those of the discharging hours. Least
    squares would take noise in the power for a larger battery.
    """
    if agreement(log) < LEAST_AGREEMENT:
        return None
    rise, in_kwh, out_kwh = spans(log)
    sides = np.array([in_kwh > out_kwh, in_kwh < out_kwh], float)
    risen, fallen = sides @ rise * (1, -1)
    if min(risen, fallen) >= LEAST_TRAVEL:
        per_in, per_out = np.linalg.solve(sides @ np.c_[in_kwh, -out_kwh], sides @ rise)
        if min(per_in, per_out) > 0:
            return Response(float(per_in), float(per_out), shows_losses=True)
    per_kwh = float((risen + fallen) / np.abs(in_kwh - out_kwh).sum())
    return Response(per_kwh, per_kwh, shows_losses=False) if per_kwh > 0 else None


def expected_changes(log: Series) -> Floats:
    """The change of SoC that the power implies in each step; 0 if the log shows no response."""
    found = response(log)
    return found.soc_changes(delivered_kwh(log)) if found else np.zeros(len(log))


def levels_at_edges(log: Series) -> Floats:
    """The SoC at each step's start, and at the end of the last.

    Where there is no reading it follows the power, shifted to meet the readings on each side.
    """
    soc, course = np.append(log["soc"], np.nan), np.append(0.0, np.cumsum(expected_changes(log)))
    known = np.flatnonzero(~np.isnan(soc))
    filled = course + np.interp(np.arange(len(soc)), known, (soc - course)[known])
    return np.where(np.isnan(soc), np.clip(filled, 0.0, 1.0), soc)


def without_jitter(levels: Floats, expected: Floats) -> Floats:
    """Hold the SoC wherever it reverses by a little and the `expected` changes do not."""
    held, heading, owed = float(levels[0]), 0.0, 0.0
    steady = [held]
    for level, change in zip(levels[1:].tolist(), expected.tolist(), strict=True):
        move, owed = level - held, owed + change
        if move and (move * heading > 0 or abs(move) > JITTER or owed / move >= EXPLAINED_SHARE):
            held, heading, owed = level, move, 0.0
        steady.append(held)
    return np.array(steady)
