"""Series: named columns on an even time grid, with the local clock beside it."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from fqi_battery.runtime.compiled import Floats, Ints
from fqi_battery.runtime.plurals import counted

HOUR_S, DAY_S = 3600, 86400
WEEK_S, YEAR_S = 7 * DAY_S, 365 * DAY_S


@dataclass(frozen=True, eq=False)
class Series:
    """Each row is the mean over the step that starts at its time."""

    name: str
    origin: str
    """Where it came from, for messages."""
    start_s: int
    """Seconds since 1970: in UTC if there are offsets, otherwise on the file's own clock."""
    step_s: int
    offset_s: Ints | None
    """Each row's UTC offset; None if the zone is not known."""
    columns: Mapping[str, Floats]
    synthetic: bool = False
    sha256: str = ""
    """Of the source file."""
    notes: tuple[str, ...] = ()
    """Warnings about the data, which go into every result that is made from it."""

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __getitem__(self, column: str) -> Floats:
        return self.columns[column]

    @property
    def end_s(self) -> int:
        return self.start_s + len(self) * self.step_s

    @property
    def times_s(self) -> Ints:
        return np.arange(self.start_s, self.end_s, self.step_s)

    @property
    def local_s(self) -> Ints:
        return self.times_s if self.offset_s is None else self.times_s + self.offset_s

    @property
    def hour_of_day(self) -> Ints:
        return self.local_s % DAY_S // HOUR_S

    def rows(self, start: int, stop: int) -> Self:
        return replace(
            self,
            start_s=self.start_s + start * self.step_s,
            offset_s=None if self.offset_s is None else self.offset_s[start:stop],
            columns={name: values[start:stop] for name, values in self.columns.items()},
        )

    def picked(self, rows: Ints) -> Self:
        """These rows, joined up. The offsets skip the others, so each keeps its local time."""
        columns = {name: values[rows] for name, values in self.columns.items()}
        offset_s = self.local_s[rows] - self.times_s[: len(rows)]
        return replace(self, offset_s=offset_s, columns=columns)

    def with_columns(self, **columns: Floats) -> Self:
        return replace(self, columns={**self.columns, **columns})

    def without_columns(self, names: Collection[str]) -> Self:
        return replace(self, columns={k: v for k, v in self.columns.items() if k not in names})

    def with_note(self, note: str) -> Self:
        return replace(self, notes=(*self.notes, note))

    def span(self) -> str:
        local = self.local_s
        return f"{stamp(local[0])} to {stamp(local[-1] + self.step_s)}"


def between_dates(series: Series, first: dt.date | None, last: dt.date | None) -> Series:
    """The rows from one local date to another, both included. There may be none."""
    if first is None and last is None:
        return series
    dates = series.local_s.astype("M8[s]").astype("M8[D]")
    after, before = np.datetime64(first or dt.date.min), np.datetime64(last or dt.date.max)
    rows = np.flatnonzero((dates >= after) & (dates <= before))
    return series.rows(int(rows[0]), int(rows[-1]) + 1) if len(rows) else series.rows(0, 0)


def joined(earlier: Series | None, later: Series) -> Series:
    """The later series, with the rows of one that ends where it starts in front.

    A column that the earlier one lacks, such as a forecast, is NaN there.
    """
    if earlier is None:
        return later
    before = dict.fromkeys(later.columns, np.full(len(earlier), np.nan)) | dict(earlier.columns)
    offsets = [one.offset_s for one in (earlier, later) if one.offset_s is not None]
    return replace(
        later,
        start_s=earlier.start_s,
        offset_s=np.concatenate(offsets) if offsets else None,
        columns={name: np.concatenate([before[name], later[name]]) for name in later.columns},
    )


def covered(series: Series, names: Sequence[str]) -> Series:
    """The rows from the first to the last in which none of these columns is NaN, if any."""
    rows = np.flatnonzero(~np.isnan([series[name] for name in names]).any(axis=0))
    return series.rows(int(rows[0]), int(rows[-1]) + 1) if len(rows) else series.rows(0, 0)


def stamp(seconds: int) -> str:
    return str(np.datetime64(int(seconds), "s")).removesuffix(":00").replace("T", " ")


def step_in_words(step_s: int) -> str:
    return counted(step_s, "second") if step_s % 60 else counted(step_s // 60, "minute")


def iso_stamps(series: Series) -> list[str]:
    """Each row's local time in ISO 8601, with its UTC offset if that is known."""
    local = np.datetime_as_string(series.local_s.astype("M8[s]")).tolist()
    if series.offset_s is None:
        return local
    minutes = (series.offset_s // 60).tolist()
    suffix = {m: "{}{:02d}:{:02d}".format("+-"[m < 0], *divmod(abs(m), 60)) for m in set(minutes)}
    return [text + suffix[offset] for text, offset in zip(local, minutes, strict=True)]


def offsets_in(timezone: str, times_s: Ints) -> Ints:
    moments = pd.DatetimeIndex(times_s.astype("M8[s]"), tz="UTC")
    return moments.tz_convert(timezone).tz_localize(None).asi8 - times_s


def weekday(local_s: Ints) -> Ints:
    """Monday is 0."""
    return (local_s // DAY_S + 3) % 7


def month(local_s: Ints) -> Ints:
    """January is 1."""
    return local_s.astype("M8[s]").astype("M8[M]").astype(np.int64) % 12 + 1


def second_of_year(local_s: Ints) -> Ints:
    return local_s - local_s.astype("M8[s]").astype("M8[Y]").astype("M8[s]").astype(np.int64)
