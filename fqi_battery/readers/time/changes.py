"""Clock changes: the hour that is skipped, the hour that repeats, and how files label them."""

from itertools import product

import numpy as np
import pandas as pd

from fqi_battery.readers.document import Document
from fqi_battery.readers.time.stamps import Stamps
from fqi_battery.runtime.compiled import Floats, Ints, Records
from fqi_battery.series.timeline import DAY_S, HOUR_S, YEAR_S, offsets_in, stamp


def offsets_of(stamps: Stamps, zone: str, has_reading: Records, document: Document) -> Floats:
    """The UTC offset of each row in this zone, or NaN for a time that the clocks skipped."""
    wall_s = stamps.wall_s.astype(np.int64)
    standard = offsets_in(zone, wall_s[0] + np.array([0, YEAR_S // 2])).min()
    if stamps.standard_time:
        return np.full(len(wall_s), float(standard))
    offsets, repeats = _summer_time_first(wall_s, zone)
    if faults := np.count_nonzero(_misfits(wall_s - offsets) & has_reading):
        # The moment of a change may be written in the old time, as the end of an interval is.
        other, its_repeats = _summer_time_first(wall_s - 1, zone)
        if np.count_nonzero(_misfits(wall_s - other) & has_reading) < faults:
            offsets, repeats = other, its_repeats
    skipped = np.isnan(offsets) & has_reading
    if repeats or not skipped.any() or not _runs_through(wall_s, skipped):
        return offsets
    document.warn(
        f"it has a reading at {stamp(wall_s[skipped.argmax()])}, which the clocks of {zone} "
        f"skipped. So it is taken to keep standard time, UTC{standard / HOUR_S:+g}, all year. "
        "If not, check --timezone."
    )
    return np.full(len(wall_s), float(standard))


def _runs_through(wall_s: Ints, skipped: Records) -> bool:
    """Whether readings fill the skipped hour, and no other hour near it is missing instead."""
    away_s = np.abs(wall_s - wall_s[skipped.argmax()])
    near, that_day = (np.unique(wall_s[away_s <= s]) for s in (3 * HOUR_S, DAY_S + HOUR_S))
    step_s = np.median(np.diff(that_day)) if len(that_day) > 1 else HOUR_S
    lacking_s = [np.ptp(times) - step_s * (len(times) - 1) for times in (near, that_day)]
    return (skipped & (away_s < HOUR_S)).sum() * step_s > 0.8 * HOUR_S and HOUR_S not in lacking_s


def _misfits(times_s: Floats) -> Records:
    if (times_s[1:] > times_s[:-1]).all():
        return np.isnan(times_s)
    return np.isnan(times_s) | pd.Series(times_s).duplicated(keep=False).to_numpy()


def placed_by_order(times_s: Floats, offsets: Floats, stamps: Stamps, document: Document) -> Floats:
    """Mend stamps at a clock change that do not exist, or that fall on another row's time.

    Files label these rows in many ways. If they are as many as the steps between two sound
    stamps on either side, their order tells their times.
    """
    changes = np.flatnonzero(offsets[1:] != offsets[:-1]) + 1
    if not len(changes) or not (misfits := _misfits(times_s)).any():
        return times_s
    times_s, step_s = times_s.copy(), max(float(np.median(np.diff(stamps.wall_s))), 1.0)
    daily = changes[np.unique(stamps.wall_s[changes] // DAY_S, return_index=True)[1]]
    for change, reach_s in product(map(int, daily), (HOUR_S, 3 * HOUR_S, DAY_S + HOUR_S)):
        reach = int(reach_s / step_s) + 1
        rows = slice(max(change - reach - 1, 0), change + reach + 1)
        even_s = times_s[rows][0] + step_s * np.arange(len(times_s[rows]))
        if misfits[rows].any() and even_s[-1] == times_s[rows][-1]:
            for row in np.flatnonzero(times_s[rows] != even_s)[:1] + rows.start:
                document.warn(
                    f"the stamp {stamp(stamps.wall_s[row])} does not fit the clock change, so "
                    "the rows there are placed by their order."
                )
            times_s[rows], misfits[rows] = even_s, False
    return times_s


def report_left_out(
    skipped: Records, has_reading: Records, stamps: Stamps, document: Document
) -> None:
    if (lost := skipped & has_reading).any():
        document.warn(
            f"{stamp(stamps.wall_s[lost.argmax()])} does not exist, as the clocks went forward. "
            f"Readings at such times are left out: {lost.sum()}. Check --timezone."
        )
    elif skipped.any():
        document.facts.append("Empty rows in the hour that the clocks skipped are left out.")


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
