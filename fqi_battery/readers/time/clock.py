"""From what a clock showed to moments in time, across clock changes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fqi_battery.readers import limits
from fqi_battery.readers.document import Document
from fqi_battery.readers.options import Mark, ReadOptions
from fqi_battery.readers.questions import ZONE
from fqi_battery.readers.time.changes import offsets_of, placed_by_order, report_left_out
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
    stamps: Stamps,
    has_reading: Records,
    options: ReadOptions,
    document: Document,
    others: Sequence[Stamps] = (),
    is_log: bool = False,
) -> Localized:
    """Turn clock times into UTC. `has_reading` is true for rows with a value other than 0.

    Registers that take turns cover their days only together with the `others`. In a log without a
    zone, a clock change is a short gap or a few repeated rows.
    """
    limits.check(document.path, "years", float(np.ptp(stamps.wall_s)) / YEAR_S, limits.YEARS)
    count, wall_s = len(stamps.wall_s), stamps.wall_s
    later, earlier = wall_s[1:], wall_s[:-1]
    rises, falls = np.count_nonzero(later > earlier), np.count_nonzero(later < earlier)
    rows: Ints | slice = slice(None, None, -1 if falls > rises else 1)
    stamps, has_reading = stamps.take(rows), has_reading[rows]
    if options.local_time:
        stamps = replace(stamps, offset_s=np.full(count, np.nan), zone=None)
    if min(rises, falls):
        stamps = _with_midnights_moved(stamps)
    mark = _mark(stamps, others, options, document)

    offsets, zone = stamps.offset_s, stamps.zone or options.timezone
    bare = np.isnan(offsets)
    if bare.all() and not zone:
        if not (is_log or even_step(stamps.wall_s, options.grain_s)):
            _refuse_clock_changes(stamps, document)
    elif bare.any() and not zone:
        line = int(stamps.lines[bare.argmax()])
        raise document.question("this stamp has no UTC offset, though others have.", [ZONE], line)
    elif bare.any() and zone:
        if options.timezone not in (None, zone):
            document.facts.append(f"Stamps are in {zone}, as the file says (see --local-time).")
        in_zone = offsets_of(stamps, zone, has_reading & bare, document)
        offsets = np.where(bare, in_zone, offsets)
    known = bool(zone) or not bare.any()
    times_s = stamps.wall_s - offsets if known else stamps.wall_s
    step_s = even_step(times_s, options.grain_s)
    if not step_s:
        if known:
            times_s = placed_by_order(times_s, offsets, stamps, document)
            offsets = np.where(np.isnan(offsets), stamps.wall_s - times_s, offsets)
        order = np.argsort(times_s, kind="stable")[: np.count_nonzero(~np.isnan(times_s))]
        if not len(order):
            raise document.error(f"none of its times exist in {zone}. Check the time zone.")
        report_left_out(np.isnan(times_s), has_reading, stamps, document)
        if (order[1:] < order[:-1]).any():
            document.facts.append("The rows were put in order of time.")
        rows, times_s, offsets = np.arange(count)[rows][order], times_s[order], offsets[order]
        step_s = even_step(times_s, options.grain_s)
    return Localized(rows, times_s, offsets.astype(np.int32) if known else None, mark, step_s)


def _with_midnights_moved(stamps: Stamps) -> Stamps:
    """A day's last row may write its end as 00:00 under the date of the day that it ends."""
    wall_s = stamps.wall_s
    before, after = np.append(-np.inf, wall_s[:-1]) - wall_s, np.append(wall_s[1:], np.inf) - wall_s
    closes = (wall_s % DAY_S == 0) & (before >= DAY_S - HOUR_S) & (before < DAY_S)
    closes &= (after > DAY_S) | (after < 0)
    return replace(stamps, wall_s=wall_s + DAY_S * closes, mark="end") if closes.any() else stamps


def _mark(
    stamps: Stamps, others: Sequence[Stamps], options: ReadOptions, document: Document
) -> Mark:
    if told := options.stamps or stamps.mark:
        document.facts.append(f"Stamps mark the {told} of their interval.")
        return told
    wall_s = np.concatenate([one.wall_s for one in (stamps, *others)]) if others else stamps.wall_s
    ends = [wall_s.argmin(), wall_s.argmax()]
    # The clocks may skip the hour after the first stamp.
    first_s = np.unique(wall_s[wall_s <= wall_s[ends[0]] + DAY_S])[:3]
    step_s = np.diff(first_s).min(initial=np.inf)
    clocks, offsets = [wall_s[ends]], stamps.offset_s[[0, -1]]
    if step_s >= 900:
        # An interval may end at 59 minutes.
        clocks = [np.round(clocks[0] / 300) * 300]
    if options.timezone and (stamps.zone == "UTC" or not offsets.any()):
        # Stamps in UTC still cover the home's days.
        clocks.append(clocks[0] + offsets_in(options.timezone, clocks[0].astype(np.int64)))
    spans = [tuple(clock % DAY_S) for clock in clocks]
    from_midnight = any(first == 0 for first, _ in spans)
    if len(wall_s) > 2 and (step_s, 0) in spans and not from_midnight:
        document.warn(
            "its stamps run from one step past midnight to midnight, so they are taken to mark "
            "the end of their interval. --stamps start changes that."
        )
        return "end"
    if not from_midnight and any(first == step_s or last == 0 for first, last in spans):
        document.warn(
            "its stamps start one step past midnight, or stop at midnight. If they mark the end "
            "of their interval, give --stamps end."
        )
    because = "the first is midnight" if from_midnight else "nothing says otherwise"
    document.facts.append(
        f"Stamps are taken to mark the start of their interval, as {because} (see --stamps)."
    )
    return "start"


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
        raise document.question(
            f"{stamp(wall_s[at + 1])} {fault}, as it does when clocks go "
            f"{'forward' if apart[at] else 'back'}.",
            [ZONE],
            int(stamps.lines[order[at + 1]]),
        )
