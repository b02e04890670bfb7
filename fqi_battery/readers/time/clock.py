"""From what a clock showed to moments in time, across clock changes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from fqi_battery.readers import limits
from fqi_battery.readers.document import Document
from fqi_battery.readers.options import Mark, ReadOptions
from fqi_battery.readers.time.intervals import even_step
from fqi_battery.readers.time.stamps import Stamps
from fqi_battery.runtime.compiled import Floats, Ints, Records
from fqi_battery.series.timeline import DAY_S, HOUR_S, YEAR_S, month, offsets_in, stamp, weekday

GIVE_ZONE = (
    "Give the time zone, for example --timezone Europe/Berlin, or timezone under [time] in a "
    "scenario."
)


class Localized(NamedTuple):
    """A file's rows and their times, in order of time."""

    rows: Ints | slice
    times_s: Floats
    offset_s: Ints | None
    """None if the zone is unknown; the times are then the clock's."""
    mark: Mark
    step_s: int
    """The step, if the rows are evenly spaced, which saves much work. Otherwise it is 0."""


def localize(
    stamps: Stamps, has_reading: Records, options: ReadOptions, document: Document
) -> Localized:
    """Turn clock times into UTC. `has_reading` is true for rows with a value other than 0."""
    limits.check(document.path, "years", float(np.ptp(stamps.wall_s)) / YEAR_S, limits.YEARS)
    count, wall_s = len(stamps.wall_s), stamps.wall_s
    later, earlier = wall_s[1:], wall_s[:-1]
    backwards = np.count_nonzero(later < earlier) > np.count_nonzero(later > earlier)
    rows: Ints | slice = slice(None, None, -1 if backwards else 1)
    stamps, has_reading = stamps.take(rows), has_reading[rows]
    if options.local_time:
        stamps = replace(stamps, offset_s=np.full(count, np.nan), zone=None)
    mark = _mark(stamps, options, document)

    offsets, zone = stamps.offset_s, stamps.zone or options.timezone
    bare = np.isnan(offsets)
    if bare.all() and not zone:
        if not even_step(stamps.wall_s, options.grain_s):
            _refuse_clock_changes(stamps, document)
    elif bare.any() and not zone:
        raise document.error(
            f"this stamp has no UTC offset, though others have. {GIVE_ZONE}",
            int(stamps.lines[bare.argmax()]),
        )
    elif bare.any() and zone:
        in_zone = _offsets(stamps, zone, has_reading & bare, mark, document)
        offsets = np.where(bare, in_zone, offsets)
        exists = ~np.isnan(offsets)
        rows, stamps, offsets = np.arange(count)[rows][exists], stamps.take(exists), offsets[exists]
    if not len(offsets):
        raise document.error(f"none of its times exist in {zone}. Check the time zone.")
    known = not np.isnan(offsets[0])
    times_s = stamps.wall_s - offsets if known else stamps.wall_s
    if (times_s[1:] < times_s[:-1]).any():
        order = np.argsort(times_s, kind="stable")
        rows, times_s, offsets = np.arange(count)[rows][order], times_s[order], offsets[order]
        document.facts.append("The rows were put in order of time.")
    step_s = even_step(times_s, options.grain_s)
    return Localized(rows, times_s, offsets.astype(np.int32) if known else None, mark, step_s)


def _mark(stamps: Stamps, options: ReadOptions, document: Document) -> Mark:
    if told := options.stamps or stamps.mark:
        document.facts.append(f"Stamps mark the {told} of their interval.")
        return told
    ends = np.partition(stamps.wall_s, [0, min(1, len(stamps.wall_s) - 1), -1])
    first, last = ends[0] % DAY_S, ends[-1] % DAY_S
    if len(ends) > 2 and last == 0 < first == ends[1] - ends[0]:
        document.warn(
            "its stamps run from one step past midnight to midnight, so they are taken to mark "
            "the end of their interval. --stamps start changes that."
        )
        return "end"
    because = "the first is midnight" if first == 0 else "nothing says otherwise"
    document.facts.append(
        f"Stamps are taken to mark the start of their interval, as {because} (see --stamps)."
    )
    return "start"


def _offsets(
    stamps: Stamps, zone: str, has_reading: Records, mark: Mark, document: Document
) -> Floats:
    """The UTC offset of each row in this zone, or NaN for a time that the clocks skipped."""
    wall_s = stamps.wall_s.astype(np.int64)
    standard = offsets_in(zone, wall_s[0] + np.array([0, YEAR_S // 2])).min()
    if stamps.standard_time:
        return np.full(len(wall_s), float(standard))
    offsets, repeats = _summer_time_first(wall_s, zone)
    skipped = np.isnan(offsets) & has_reading
    if skipped.any() and mark == "end":
        # The end of the last interval before a change may be written in the old time.
        offsets, repeats = _summer_time_first(wall_s - 1, zone)
        skipped = np.isnan(offsets) & has_reading
    if not skipped.any():
        if np.isnan(offsets).any():
            document.facts.append("Empty rows in the hour that the clocks skipped are left out.")
        return offsets
    when, line = stamp(wall_s[skipped.argmax()]), int(stamps.lines[skipped.argmax()])
    if repeats:
        raise document.error(
            f"{when} does not exist in {zone}, as the clocks went forward. Check --timezone.", line
        )
    document.warn(
        f"it has a reading at {when}, which the clocks of {zone} skipped. So it is taken to keep "
        f"standard time, UTC{standard / HOUR_S:+g}, all year. If not, check --timezone."
    )
    return np.full(len(wall_s), float(standard))


def _summer_time_first(wall_s: Ints, zone: str) -> tuple[Floats, bool]:
    """Offsets, and whether the hour that clocks repeat is there twice.

    This holds whether that hour's two passes follow each other or are interleaved.
    """
    hours, of_row = np.unique(wall_s // 1800 * 1800, return_inverse=True)
    index = pd.DatetimeIndex(hours.astype("M8[s]"))

    def offsets(summer: bool) -> Floats:
        moments = index.tz_localize(zone, ambiguous=np.full(len(hours), summer), nonexistent="NaT")
        return np.where(moments.isna(), np.nan, hours - moments.asi8)[of_row]

    one, other = offsets(True), offsets(False)
    earlier, later = np.maximum(one, other), np.minimum(one, other)
    twice = np.flatnonzero(earlier > later)
    seen = pd.Series(wall_s[twice]).groupby(wall_s[twice]).cumcount().to_numpy()
    if not seen.any() and len(twice) > 2:
        # Uneven stamps do not repeat exactly; there the clock is seen to jump back, once a year.
        jumps = pd.Series(np.diff(wall_s[twice], prepend=0) < -HOUR_S / 2)
        seen = jumps.groupby(wall_s[twice] // DAY_S).cummax().to_numpy()
    second = twice[seen % 2 == 1]
    earlier[second] = later[second]
    return earlier, bool(len(second))


def _refuse_clock_changes(stamps: Stamps, document: Document) -> None:
    """Without a zone, a clock change would pass for a short gap or a repeated row."""
    order = np.argsort(stamps.wall_s, kind="stable")
    wall_s = stamps.wall_s[order].astype(np.int64)
    apart = np.diff(wall_s)
    if len(apart) < 2 or not 0 < (step_s := np.median(apart)) <= HOUR_S:
        return
    odd = np.flatnonzero((apart == 0) | (apart == step_s + HOUR_S))
    then = wall_s[odd + 1]
    early = (then % DAY_S >= HOUR_S) & (then % DAY_S <= 4 * HOUR_S + step_s)
    for at in odd[early & (weekday(then) == 6) & np.isin(month(then), (3, 4, 10, 11))][:1]:
        fault = "follows a missing hour" if apart[at] else "appears twice"
        raise document.error(
            f"{stamp(wall_s[at + 1])} {fault}, as it does when clocks go "
            f"{'forward' if apart[at] else 'back'}.\n{GIVE_ZONE}",
            int(stamps.lines[order[at + 1]]),
        )
