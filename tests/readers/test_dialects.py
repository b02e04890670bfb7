"""Random series in random dialects come back; random damage gives a clear error or a table."""

import csv
import io
import os
import random
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fqi_battery.readers.importing import import_files
from fqi_battery.runtime.errors import InputError
from tests.readers.downloads import Download

HEADERS = [
    ("Time", "Load", "PV"),
    ("ZEITSTEMPEL", "VERBRAUCH", "ERZEUGUNG"),
    ("Horodatage", "Consommation", "Production solaire"),
    ("data e ora", "consumo", "produzione"),
    ("Fecha", "Consumo", "Generación"),
    ("Tijdstip", "Verbruik", "Opwek"),
    ("Tid", "Förbrukning", "Produktion"),
]
DATES = [
    "%Y-%m-%d",
    "%d.%m.%Y",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d %b %Y",
    "%B %d, %Y",
    "%Y/%m/%d",
    "%Y%m%d",
]
TIMES = ["%H:%M", "%H:%M:%S", "%I:%M %p", "%H:%M:%S%z", "%H:%M:%S.%f"]


@settings(max_examples=200)
@given(
    seed=st.integers(0, 10**6),
    zone=st.sampled_from(["Europe/Berlin", "America/Chicago", "Australia/Sydney", "Asia/Kolkata"]),
    first_day=st.sampled_from(
        ["2024-03-30", "2024-10-26", "2024-11-02", "2024-04-06", "2025-01-02"]
    ),
    minutes=st.sampled_from([15, 30, 60]),
    header=st.sampled_from(HEADERS),
    date=st.sampled_from(DATES),
    time=st.sampled_from(TIMES),
    unit=st.sampled_from(["W", "kW", "Wh", "kWh", "kWh counter"]),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([".", ",", ".,", ",.", ", ", ".'"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    quirks=st.sets(
        st.sampled_from(["title", "footer", "two columns", "ends", "reversed", "quotes"])
    ),
)
def test_a_series_survives_its_dialect(
    tmp_path_factory, seed, zone, first_day, minutes, header, date, time, unit, separator, marks,
    encoding, newline, quirks,
):  # fmt: skip
    starts = pd.date_range(first_day, periods=3 * 1440 // minutes, freq=f"{minutes}min", tz=zone)
    power_kw = np.random.default_rng(seed).integers(20, 9000, (len(starts), 2)) / 1000
    values = power_kw * (1 if "k" in unit else 1000) * (minutes / 60 if "h" in unit else 1)
    stamps, ends = starts, "ends" in quirks and "counter" not in unit
    if "counter" in unit:
        values = 12345 + np.cumsum(np.vstack([[0, 0], values]), axis=0)
        stamps = starts.append(starts[-1:] + starts.freq)
    elif ends:
        stamps = starts + starts.freq

    spelling = str.maketrans({".": marks[0], ",": marks[1:]})
    rows = [
        [
            stamp.strftime(date),
            stamp.strftime(time),
            *(f"{v:,.5f}".translate(spelling) for v in row),
        ]
        for stamp, row in zip(stamps, values, strict=True)
    ][:: -1 if "reversed" in quirks else 1]
    names = [
        "Date",
        header[0] + " end" * ends,
        *(f"{name} [{unit.split()[0]}]" for name in header[1:]),
    ]
    if "two columns" not in quirks:
        names, rows = names[1:], [[f"{row[0]} {row[1]}", *row[2:]] for row in rows]
    title = [["Énergie"], ["Exported", "2025-02-03 10:00"], []] if "title" in quirks else []
    footer = [[], ["Total", *names[2:], "1"], ["© a portal"]] if "footer" in quirks else []
    sink, quoting = io.StringIO(), csv.QUOTE_ALL if "quotes" in quirks else csv.QUOTE_MINIMAL
    writer = csv.writer(sink, delimiter=separator, quoting=quoting, lineterminator=newline)
    writer.writerows([*title, names, *rows, *footer])
    path = tmp_path_factory.getbasetemp() / "dialect.csv"
    path.write_bytes(sink.getvalue().encode(encoding))

    table = import_files(path, timezone=zone).table

    assert list(table["timestamp"]) == [start.isoformat() for start in starts]
    assert table[["load_kw", "pv_kw"]].to_numpy() == pytest.approx(power_kw, abs=1e-4)


ONCE_MISREAD = [1013, 1067, 1440, 7310172]


def faults_of(download, table):
    """What a clean table gets wrong. A meter without PV shows the load as well as the import."""
    if list(table["timestamp"]) != [t.isoformat() for t in download.starts[: download.known]]:
        return ["the times"]
    found = {name.removesuffix("_kw"): table[name] for name in table if name != "timestamp"}
    lacking = {"import"} - {*found} if download.needed == ["import"] and "load" in found else set()
    return [f"no {role}" for role in download.needed if role not in {*found, *lacking}] + [
        role
        for role, values in found.items()
        if role not in download.truth
        or not np.allclose(values, download.truth[role][: download.known], atol=1e-4)
    ]


def test_a_structure_is_read_right_or_refused(tmp_path):
    """For a long run, set STRUCTURE_DRAWS."""
    draws, right, misread = int(os.environ.get("STRUCTURE_DRAWS", 80)), 0, {}
    for seed in [*ONCE_MISREAD, *range(draws - len(ONCE_MISREAD))]:
        download = Download(seed)
        try:
            table = import_files(download.write(tmp_path), timezone=download.zone).table
        except InputError:
            continue
        if faults := faults_of(download, table):
            misread[seed] = (faults, download)
        right += not faults
    assert not misread
    assert right >= 0.8 * draws


def test_a_register_of_zeros_beside_one_that_counts_is_kept(tmp_path):
    download = Download(7310007)
    table = import_files(download.write(tmp_path), timezone=download.zone).table
    assert not faults_of(download, table)


PIECES = [
    *b'\x00\xff\n\r",;:.-+/<>[]{} 09TZe',
    *(b"9" * 12, b"1e999", b"NaN", b"\xef\xbb\xbf", b"2262-04-12", b"1970-01-01 00:00", b"24:00"),
    *(b"null", b"true", b"{}", b"[]", b"&amp;", "²٣".encode(), b"+99:99", b"1e15", b"-5"),
]


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 5])):
        lines = bytes(content).split(b"\n")
        at, row, piece = (
            rng.randrange(len(content) + 1),
            rng.randrange(len(lines)),
            rng.choice(PIECES),
        )
        piece = piece if isinstance(piece, bytes) else bytes([piece])
        match rng.randrange(7):
            case 0:
                del content[at:]
            case 1:
                del content[at : at + rng.choice([1, 3, 40])]
            case 2:
                content[at : at + rng.randrange(4)] = piece
            case 3:
                content[at % 200 : at % 200 + 1] = piece
            case 4:
                content = bytearray(b"\n".join(lines[:row] + lines[row + rng.choice([1, 4, 20]) :]))
            case 5:
                content = bytearray(
                    b"\n".join(lines[: row + 1] + lines[rng.randrange(len(lines)) :])
                )
            case 6:
                content = bytearray(b"\n".join(lines[: rng.randrange(8)]))
    return bytes(content)


@cache
def seeds():
    samples = {
        path.name: path.read_bytes() for path in (Path(__file__).parent / "samples").iterdir()
    }
    frame = pd.DataFrame({"timestamp": pd.date_range("2024", periods=30, freq="h"), "load_kw": 0.5})
    workbook = io.BytesIO()
    frame.to_excel(workbook, index=False)
    clean = {"a.csv": frame.to_csv(index=False).encode(), "a.parquet": frame.to_parquet()}
    return dict(sorted(samples.items())) | clean | {"a.xlsx": workbook.getvalue()}


def with_a_damaged_part(workbook, rng):
    sink = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as whole, zipfile.ZipFile(sink, "w") as changed:
        for name in whole.namelist():
            part = whole.read(name)
            changed.writestr(name, damaged(part, rng) if name.endswith("sheet1.xml") else part)
    return sink.getvalue()


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", seeds())
def test_only_clear_errors_come_out(tmp_path, name):
    rng, path, original = random.Random(name), tmp_path / name, seeds()[name]
    options = {"units": "kWh", "year": 2024, "fill": ["gaps", "dead", "spikes"]}
    if "--column=" in name:
        options["columns"] = [
            name.partition("--column=")[2].removesuffix(".csv").split()[0].split("=")
        ]
    errors = []
    for _ in range(int(os.environ.get("FUZZ_ROUNDS", 40))):
        path.write_bytes((with_a_damaged_part if name.endswith("xlsx") else damaged)(original, rng))
        try:
            table = import_files(
                path, timezone=rng.choice([None, "Europe/Berlin"]), **options
            ).table
        except InputError as error:
            errors.append(str(error))
        else:
            assert not np.isinf(table.drop(columns="timestamp").to_numpy()).any()
    assert errors
    assert all(name in error for error in errors)
