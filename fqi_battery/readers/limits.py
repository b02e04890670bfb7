"""How much is read. Ten years of one-minute data are 5.3 million rows in about 250 MB."""

import calendar

from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario import limits

FILE_BYTES = 1_500_000_000
ROWS = 30_000_000
COLUMNS = 1_000
"""Of a table with a row for each time."""
CELLS = 150_000_000
YEARS, NUMBER, NESTING = limits.YEARS, limits.NUMBER, limits.NESTING
FIRST_YEAR, LAST_YEAR = 1970, 2200
FIRST_S, LAST_S = (calendar.timegm((year, 1, 1, 0, 0, 0)) for year in (FIRST_YEAR, LAST_YEAR))


def check(place: object, what: str, found: float, most: int) -> None:
    if found > most:
        raise InputError(
            f"{place}: more than {most:,} {what}, which is the limit. "
            "Check that this is the right file, or split it."
        )
