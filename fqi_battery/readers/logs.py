"""A log that a controller appends to. Nobody edits it, so a broken row is left out, not refused."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fqi_battery.readers import limits
from fqi_battery.readers.containers.text_table import SEPARATORS, starts_with_digit
from fqi_battery.readers.document import Document
from fqi_battery.readers.options import ReadOptions
from fqi_battery.readers.time.stamps import Stamps, are_serial, have_dates, unchecked_stamps
from fqi_battery.runtime.compiled import Ints, Records
from fqi_battery.runtime.encoding import encoding_of
from fqi_battery.runtime.errors import InputError
from fqi_battery.series.timeline import DAY_S, HOUR_S

FEW = 0.1
"""A larger share of rows out of order is the file's own order, and no fault of a clock."""
FAR_S = 60 * DAY_S


class BrokenPresentError(InputError):
    """The last row of a log cannot be used."""


def without_broken_lines(document: Document, options: ReadOptions) -> Document:
    """Any file but a header with a row for each time below it is returned as it is."""
    if document.is_parquet or document.is_workbook or "utf-8" not in encoding_of(document.content):
        return document
    # Latin-1 gives every byte back as it was.
    header, *rows = document.content.decode("latin-1").rstrip().split("\n")
    separator, lines = max(SEPARATORS, key=header.count), pa.array(rows, pa.string())
    firsts = pc.utf8_trim(pc.list_element(pc.split_pattern(lines, separator), 0), '" \r')
    bare = pc.replace_substring_regex(lines, '"[^"]*"', "")
    widths = pc.count_substring(bare, separator).to_numpy(False)
    is_sound = (have_dates(firsts) | are_serial(firsts)) & (widths <= header.count(separator))
    is_sound &= ~pc.match_substring_regex(bare, r'[\x00-\x08"]').to_numpy(False)
    is_blank = pc.equal(pc.utf8_trim(lines, f" \r{separator}"), "").to_numpy(False)
    if separator not in header or 2 * is_sound.sum() <= (~is_blank).sum():
        return document

    numbers = np.arange(2, len(rows) + 2)
    stamps = unchecked_stamps(firsts.filter(is_sound), numbers[is_sound], options, document)
    is_sound[is_sound] = well_timed(stamps)
    is_noise = pc.match_substring_regex(lines, r"[\x00-\x08]").to_numpy(False)
    last = np.flatnonzero(starts_with_digit(firsts) | is_noise | is_sound)[-1]
    is_header = pc.starts_with(lines, re.split(re.escape(separator), header)[0]).to_numpy(False)
    is_broken = ~(is_sound | is_blank | is_header) & (np.arange(len(rows)) <= last)
    if not is_broken.any():
        return document
    report_broken(is_broken[: last + 1], numbers, document)
    kept = lines.filter(~is_broken).to_pylist()
    return replace(document, content="\n".join([header, *kept, ""]).encode("latin-1"))


def report_broken(is_broken: Records, lines: Ints, document: Document) -> None:
    if is_broken[-1]:
        raise BrokenPresentError(
            f"The last row of {document.path.name} is damaged, or its time is wrong."
        )
    document.warn(
        f"rows that are damaged or wrongly timed are left out: {is_broken.sum()}, the first in "
        f"line {lines[is_broken.argmax()]}."
    )


def well_timed(stamps: Stamps) -> Records:
    """False for each row whose time is unreadable, or that a wrong clock put out of line."""
    wall_s, is_bare = stamps.wall_s, np.isnan(stamps.offset_s)
    good = (wall_s >= limits.FIRST_S) & (wall_s < limits.LAST_S) & ~np.isinf(stamps.offset_s)
    if is_bare.mean() <= FEW:
        good &= ~is_bare
    elif is_bare.mean() >= 1 - FEW and is_bare[-1]:
        good &= is_bare
    times_s = (wall_s - np.nan_to_num(stamps.offset_s, posinf=0))[good]
    if len(times_s) < 3 or np.mean(np.diff(times_s) < 0) > max(FEW, 1 / (len(times_s) - 1)):
        return good
    later_s = times_s - times_s[-1]
    is_late, is_far = later_s > 2 * HOUR_S, np.abs(times_s - np.median(times_s)) > 7 * FAR_S
    wrong = is_late if is_late.mean() <= FEW else later_s > FAR_S
    since_late = np.flip(is_late).argmax() if is_late.any() else len(times_s)
    if (is_late.mean() > 0.5 and since_late < FEW * len(times_s) + 1) or later_s[-2] < -FAR_S:
        # It is the last rows that are out of line, or that follow a silence of months.
        wrong = np.arange(len(times_s)) == len(times_s) - 1
    else:
        is_early = times_s < np.maximum.accumulate(np.where(wrong, -np.inf, times_s)) - DAY_S
        wrong = wrong | (is_early if is_early.mean() <= FEW else is_early & is_far)
    good[good] = ~wrong
    return good
