"""AEMO's NEM12. A 200 record opens a channel, and each 300 record holds one day of it.

A 400 record gives the quality of some of that day's intervals, which count from 1.
"""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pyarrow as pa

from fqi_battery.readers import vocabulary
from fqi_battery.readers.channel import Channel, Layout, Request
from fqi_battery.readers.containers.numbers import parse_numbers
from fqi_battery.readers.containers.text_table import text_rows
from fqi_battery.readers.time import dates
from fqi_battery.readers.time.stamps import bare_stamps

MARKET_ZONE = "Etc/GMT-10"
_START = re.compile(r'(?im)^\W*[12]00"?([,;\t])(?:\W*NEM12\b|.*\n\W*300\W+\d{8}\b)')
"""Some portals leave out the 100 record."""
_SUFFIXES = {"E": "import", "B": "export"}
_MEND = "Download the file again."


def _read(request: Request) -> list[Channel]:
    document, start = request.document, _START.search(request.document.head)
    assert start
    days: dict[tuple[str, str, int], list[tuple[int, list[str]]]] = defaultdict(list)
    meters, channel = set(), None
    for line, row in enumerate(text_rows(document, document.text, start[1]), 1):
        row = [cell.strip() for cell in row]
        if row[:1] == ["200"]:
            if len(row) < 9 or row[8] not in ("1", "5", "10", "15", "30", "60"):
                raise document.error(f"this 200 record has no interval length. {_MEND}", line)
            meters.add(row[1])
            channel = row[4].upper(), row[7], int(row[8])
        elif row[:1] == ["300"]:
            count = 1440 // channel[2] if channel else 0
            if not channel or len(row) < count + 3 or not row[count + 2][:1].isalpha():
                raise document.error(f"this 300 record does not fit a 200 record. {_MEND}", line)
            days[channel].append((line, row[1 : count + 3]))
        elif row[:1] == ["400"] and "".join(row[3:4]).startswith("N"):
            day = days[channel][-1][1] if channel and channel in days else []
            first, last = (int(cell) if re.fullmatch(r"\d{1,4}", cell) else 0 for cell in row[1:3])
            if not 1 <= first <= last <= len(day) - 2:
                raise document.error(f"this 400 record does not fit a 300 record. {_MEND}", line)
            day[first : last + 1] = [""] * (last + 1 - first)
    if len(meters) > 1:
        raise document.error("there are several sites in this file. Download one at a time.")
    return [
        _channel(*key, records, request) for key, records in days.items() if key[0][:1] in _SUFFIXES
    ]


def _channel(
    suffix: str, unit: str, minutes: int, records: list[tuple[int, list[str]]], request: Request
) -> Channel:
    document, count = request.document, 1440 // minutes
    midnights = np.array([dates.date_s(row[0], "ymd") for _, row in records])
    for index in np.flatnonzero(np.isnan(midnights))[:1]:
        raise document.error(f"the date is not like 20240630. {_MEND}", records[index][0])
    lines = np.repeat([line for line, _ in records], count)
    # The quality flag N means that the day's zeros are no readings.
    cells = [cell * (row[-1] != "N") for _, row in records for cell in row[1:-1]]
    values, _ = parse_numbers(pa.array(cells, pa.string()), ".", suffix, lines, document)
    wall_s = (midnights[:, None] + 60 * minutes * np.arange(count)).ravel()
    stamps = replace(bare_stamps(wall_s, lines, MARKET_ZONE), mark="start")
    if unit and not vocabulary.unit_in(unit):
        raise document.error(f"the unit of {suffix} is not Wh, kWh or MWh. {_MEND}", records[0][0])
    quantity = _SUFFIXES[suffix[0]]
    return Channel(quantity, suffix, vocabulary.unit_in(unit), stamps, values, "register")


LAYOUT = Layout("NEM12", lambda request: bool(_START.search(request.document.head)), _read)
