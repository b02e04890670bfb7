"""A program that turns the workbook on its input into JSON: each sheet's rows of text.

It runs apart from the reader, as a damaged workbook can make the parser end its process.
"""

import datetime as dt
import io
import json
import sys

from python_calamine import CalamineWorkbook


def _text(cell: object) -> str:
    if isinstance(cell, dt.date):
        moment = cell if isinstance(cell, dt.datetime) else dt.datetime.combine(cell, dt.time())
        # Times are stored as fractions of a day, and come back a hair off. 24:00 is day 1.
        text = (moment + dt.timedelta(seconds=0.5)).isoformat(timespec="seconds")
        return "24:00" if cell.year <= 1900 and text.endswith("00:00:00") else text
    if isinstance(cell, dt.time):
        cell = dt.datetime.combine(dt.date.min, cell) - dt.datetime.min
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return "{:02d}:{:02d}:{:02d}".format(*divmod(minutes, 60), seconds)
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


if __name__ == "__main__":
    book, room = (
        CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read())),
        int(sys.argv[1]),
    )
    sheets = {}
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        room -= (sheet.total_height + 1) * (sheet.total_width + 1)
        if room < 0:
            sys.exit(3)
        sheets[name] = [list(map(_text, row)) for row in sheet.to_python(skip_empty_area=False)]
    sys.stdout.write(json.dumps(sheets))
