"""The column that says when each row's forecasts were issued."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fqi_battery.readers import vocabulary
from fqi_battery.readers.channel import Channel, Request
from fqi_battery.readers.containers.numbers import MISSING
from fqi_battery.readers.questions import ZONE
from fqi_battery.readers.time.stamps import Stamps, parse_stamps
from fqi_battery.runtime.compiled import Floats
from fqi_battery.series.forecasts import ISSUED
from fqi_battery.series.timeline import offsets_in

_NAME = re.compile(r"(forecast )?(issued( at)?|issue time)")
_BLANK = pa.array(sorted({*MISSING, "nat", "<na>"}))


def is_issue_time(label: str) -> bool:
    return bool(_NAME.fullmatch(vocabulary.plain(label)))


def issue_channel(cells: pa.Array, label: str, stamps: Stamps, request: Request) -> Channel:
    """The issue times, on the scale that the rows' own `stamps` will be put on."""
    given = ~pc.is_in(pc.utf8_lower(pc.fill_null(cells, "")), _BLANK).to_numpy(False)
    issued_s = np.full(len(cells), np.nan)
    if given.any():
        issues = parse_stamps(
            cells.filter(given), stamps.lines[given], request.options, request.document
        )
        issued_s[given] = np.ceil(issues.wall_s - _offsets_s(issues, stamps, label, request))
    return Channel(ISSUED, label, None, stamps, issued_s)


def _offsets_s(issues: Stamps, rows: Stamps, label: str, request: Request) -> Floats:
    """An issue time that states no UTC offset is on the same clock as the rows."""
    options = request.options
    stated = np.full(len(issues.wall_s), np.nan) if options.local_time else issues.offset_s
    zone = options.timezone if options.local_time else rows.zone or options.timezone
    if not options.local_time and not np.isnan(rows.offset_s).any():
        order = np.argsort(rows.wall_s)
        before = np.searchsorted(rows.wall_s[order], issues.wall_s, side="right") - 1
        assumed = rows.offset_s[order][np.maximum(before, 0)]
    elif zone:
        wall_s = issues.wall_s.astype(np.int64)
        assumed = offsets_in(zone, wall_s - offsets_in(zone, wall_s)).astype(float)
    elif np.isnan(stated).all():
        assumed = np.zeros(len(stated))
    else:
        raise request.document.question(
            f"{label!r} has a UTC offset, but the row's own stamp has none.",
            [ZONE],
            int(issues.lines[np.isnan(stated).argmin()]),
        )
    return np.where(np.isnan(stated), assumed, stated)
