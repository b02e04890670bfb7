"""One meter's two days, laid out in many ways. Each must give the same import and export."""

import gzip
import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest

from fqi_battery import api
from fqi_battery.readers import limits

TIMES = pd.date_range("2024-06-15", periods=48, freq="h")
STAMPS = list(TIMES.strftime("%Y-%m-%d %H:%M"))
_NET = 0.6 + np.random.default_rng(0).random(48) / 2 - 3 * np.sin((TIMES.hour - 6) / 4).to_numpy()
_NET = np.where((TIMES.hour > 6) & (TIMES.hour < 18), _NET, 0.3 + np.arange(48) % 7 / 20)
IN, OUT = np.maximum(_NET, 0).round(2).tolist(), np.maximum(-_NET, 0).round(2).tolist()
DAYS = (slice(0, 24), slice(24, 48))
BOTH = list(zip(STAMPS, IN, OUT, strict=True))


def rows(*columns, part=slice(None)):
    """Text with semicolons. A column that is no list is the same in every row."""
    lists = [one if isinstance(one, list) else [one] * 48 for one in columns]
    return "".join(";".join(map(str, row)) + "\n" for row in list(zip(*lists, strict=True))[part])


def workbook(**sheets):
    sink = io.BytesIO()
    with pd.ExcelWriter(sink) as book:
        for name, columns in sheets.items():
            pd.DataFrame(columns).to_excel(book, sheet_name=name, index=False)
    return sink.getvalue()


def archive(members):
    sink = io.BytesIO()
    with zipfile.ZipFile(sink, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in members.items():
            packed.writestr(name, content)
    return sink.getvalue()


def open_document_sheet(table):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    body = "".join(
        f"<table:table-row>{''.join(map(cell.format, line.split(';')))}</table:table-row>"
        for line in table.splitlines()
    )
    names = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = (
        f"<office:document-content {names}><office:body><office:spreadsheet><table:table "
        f'table:name="A">{body}</table:table></office:spreadsheet></office:body>'
        "</office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return archive({"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": content})


HEADER = "Time;Import (kWh);Export (kWh)\n"
PLAIN = HEADER + rows(STAMPS, IN, OUT)
DATES, HOURS = ([stamp.split()[at] for stamp in STAMPS] for at in (0, 1))
ENDS = list((TIMES + TIMES.freq).strftime("%Y-%m-%d %H:%M"))
SIDES = {"Import": IN, "Export": OUT}
LAYOUTS = {
    "headed blocks": "Kunde;A\n\nBezug\nZeit;kWh\n"
    + rows(STAMPS, IN)
    + "Summe;9\n\nEinspeisung\nZeit;kWh\n"
    + rows(STAMPS, OUT),
    "blocks for each day, dated in the heading": "".join(
        f"{side} on {DATES[day][0]}\nTime;kWh\n{rows(HOURS, values, part=day)}\n"
        for day in DAYS
        for side, values in SIDES.items()
    ),
    "headings below one header": "Tijd;Waarde (kWh)\nLevering\n"
    + rows(STAMPS, IN)
    + "Teruglevering\n"
    + rows(STAMPS, OUT),
    "a summary above": "Day;Import (kWh);Peak\n2024-06-15;9;1\n2024-06-16;8;1\n\n" + PLAIN,
    "side by side": "Import;;;Export;\nTime;kWh;;Time;kWh\n"
    + rows(STAMPS, IN, "", STAMPS[::-1], OUT[::-1]),
    "spanning names": "Report\n;Import;;Export;\nTime;Energy;Status;Energy;Status\n;kWh;;kWh;\n"
    + rows(STAMPS, IN, "ok", OUT, "ok"),
    "a unit in the title": "sep=;\nPlant of 9 kW\nUnit;kWh\nTime;Import;Export\n"
    + rows(STAMPS, IN, OUT),
    "codes as names": "Zeit;1.8.0;2.8.0\n;kWh;kWh\n" + rows(STAMPS, IN, OUT),
    "types of row": "Aika;Laji;Arvo;Yks\n"
    + rows(STAMPS, "Import", IN, "kWh")
    + rows(STAMPS, "Gas", 0.2, "m3")
    + rows(STAMPS, "Export", OUT, "kWh"),
    "codes as types": "Zeit;OBIS;Wert (kWh);Kosten\n"
    + rows(STAMPS, "1-1:1.8.0", IN, 1)
    + rows(STAMPS, "1-1:2.8.0", OUT, 2),
    "totals by their span": "From;To;Import (kWh);Export (kWh)\n"
    + "2024-06-15 00:00;2024-06-17 00:00;9;9\n"
    + rows(STAMPS, ENDS, IN, OUT),
    "totals by a word, and merged dates": "Date;"
    + HEADER
    + "".join(
        rows([DATES[day][0], *[""] * 23] * 2, HOURS, IN, OUT, part=day) + ";Razem;9;9\n"
        for day in DAYS
    ),
    "more cells than names": HEADER + rows(STAMPS, IN, OUT, "ok", 1, ""),
    "no name for the time": "Import (kWh);Export (kWh)\n" + rows(STAMPS, IN, OUT),
    "no name for the time, which comes last": "Import (kWh);Export (kWh);\n"
    + rows(IN, OUT, STAMPS),
    "the time far to the right": "Note;" * 12
    + "Import (kWh);Export (kWh);Time\n"
    + rows(*["ok"] * 12, IN, OUT, STAMPS),
    "a space in the unit": "Time;Import (k Wh);Export (Kilo Watt Hours)\n" + rows(STAMPS, IN, OUT),
    "units below names, the last of an empty column": "Time;Import;Export;Notes\n;kWh;kWh;\n"
    + rows(STAMPS, IN, OUT, ""),
    "types of row, some typed again": "Time;Type;kWh\n"
    + rows(STAMPS, ["GRID IMPORT", "Grid\xa0import.", *["Grid import"] * 46], IN)
    + rows(STAMPS, "Export", OUT),
    "tabs after the commas": (HEADER + rows(STAMPS, IN, OUT)).replace(";", ",\t"),
    "a row for each day, with tabs and decimal commas": "".join(
        "\t".join(map(str, row)).replace(".", ",") + "\n"
        for side, values in SIDES.items()
        for row in [[f"{side} kWh", *HOURS[:24]], *([DATES[day][0], *values[day]] for day in DAYS)]
    ),
    "overlapping downloads": HEADER + rows(STAMPS, IN, OUT, part=slice(40)) + PLAIN,
    "dates as headings": HEADER
    + "".join(f"{DATES[day][0]}\n{rows(HOURS, IN, OUT, part=day)}" for day in DAYS),
    "titles for each block, and a status that looks like a unit": "".join(
        f"OBIS;1-1:{code}.8.0\nUnit;kWh\nTime;Value;Status\n{rows(STAMPS, values, 'W')}Total;9\n"
        for code, values in enumerate((IN, OUT), 1)
    ),
    "a row for each day and type": f"Unit;kWh\nType;Date;{';'.join(HOURS[:24])}\n"
    + "".join(
        ";".join([side, DATES[day][0], *map(str, values[day])]) + "\n"
        for day in DAYS
        for side, values in SIDES.items()
    ),
    "rows with their names": json.dumps({"names": HEADER.strip().split(";"), "data": BOTH}),
    "records": json.dumps(
        {"unit": "kWh", "data": [{"at": t, "grid": {"import": a, "export": b}} for t, a, b in BOTH]}
    ),
    "lines of records": "\n".join(
        json.dumps({"time": t, "import_kwh": a, "export_kwh": b}) for t, a, b in BOTH
    ),
    "pairs": json.dumps(
        [
            {"name": side, "unit": "kWh", "points": list(zip(STAMPS, values, strict=True))}
            for side, values in SIDES.items()
        ]
    ),
    "parallel arrays": json.dumps(
        {"time": STAMPS, "unit": "kWh", "series": [{"id": k, "y": v} for k, v in SIDES.items()]}
    ),
    "times as keys": json.dumps(
        {f"{side} kWh": dict(zip(STAMPS, values, strict=True)) for side, values in SIDES.items()}
    ),
    "days with their hours": json.dumps(
        [
            {
                "date": DATES[day][0],
                "hours": [
                    {"time": t[11:], "importKwh": a, "exportKwh": b} for t, a, b in BOTH[day]
                ],
            }
            for day in DAYS
        ]
    ),
    "html": "<html><table><tr><td>"
    + PLAIN.replace(";", "</td><td>").replace("\n", "</td></tr>\n<tr><td>"),
    "sheets": lambda: workbook(**{side: {"Time": TIMES, "kWh": v} for side, v in SIDES.items()}),
    "a sheet of daily sums": lambda: workbook(
        Days={"Time": TIMES[::24], "Import kWh": [9, 9], "Export kWh": [8, 8]},
        Hours={"Time": TIMES, "Import kWh": IN, "Export kWh": OUT},
    ),
    "ods": open_document_sheet(PLAIN),
    "gzip": gzip.compress(PLAIN.encode()),
    "zip": archive(
        {f"day{n}.csv": HEADER + rows(STAMPS, IN, OUT, part=day) for n, day in enumerate(DAYS)}
        | {"README.txt": "Hello", "bill.pdf": "%PDF", "__MACOSX/._day0.csv": "\0"}
    ),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        content = content() if callable(content) else content
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return api.import_files(tmp_path / "file", timezone="Europe/Berlin", **options).table

    return read


def assert_is_the_meter(table):
    assert table["timestamp"][0] == "2024-06-15T00:00:00+02:00"
    assert (list(table["import_kw"]), list(table["export_kw"])) == (IN, OUT)


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_gives_the_meters_readings(read, name):
    assert_is_the_meter(read(LAYOUTS[name]))


def test_two_meters_are_not_added_up_and_one_can_be_chosen(read):
    text = "Meter;" + HEADER + rows(17, STAMPS, IN, OUT) + rows(18, STAMPS, IN[::-1], 0)
    with pytest.raises(api.InputError, match=r"17.*18"):
        read(text)
    assert_is_the_meter(read(text, where={"Meter": "17"}))
    with pytest.raises(api.InputError, match="--where Meter=17"):
        read(text, where={"Meter": "19"})


@pytest.mark.parametrize("parts", [[slice(None)], DAYS])
def test_blocks_without_headings_are_told_apart_by_their_order(read, parts):
    blocks = (rows(STAMPS, values, part=part) for part in parts for values in (IN, OUT))
    columns = {"import": "block 1", "export": "block 2"}
    assert_is_the_meter(read("Time;kWh\n" + "".join(blocks), columns=columns))


def test_only_the_first_auction_is_read(read):
    blocks = (rows(STAMPS, f"Sequence {n}", 100 - 20 * n) for n in (2, 1))
    table = read("MTU;Sequence;Price (EUR/MWh)\n" + "".join(blocks))
    assert table["price"].to_numpy() == pytest.approx([0.08] * 48)


@pytest.mark.parametrize("content", [LAYOUTS["gzip"], LAYOUTS["zip"], LAYOUTS["ods"]], ids=len)
def test_an_archive_that_is_cut_off_or_too_large_is_refused(read, monkeypatch, content):
    with pytest.raises(api.InputError, match="damaged"):
        read(content[:-30])
    monkeypatch.setattr(limits, "FILE_BYTES", 3000)
    with pytest.raises(api.InputError, match="bytes when unpacked"):
        read(content)
