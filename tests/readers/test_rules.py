"""What is settled unasked, what is refused, and which option settles it."""

import numpy as np
import pandas as pd
import pytest

from fqi_battery import api
from fqi_battery.readers import limits
from fqi_battery.sites.conditions import load_conditions
from tests.homes import readings, write_home, write_series


def hourly(header, *columns, start="2024-06-15", minutes=60):
    stamps = pd.date_range(start, periods=len(columns[0]), freq=f"{minutes}min")
    rows = zip(stamps.strftime("%Y-%m-%d %H:%M"), *columns, strict=True)
    return "\n".join([f"time,{header}", *(",".join(map(str, row)) for row in rows)])


NIGHT_EXPORT = [-1] * 8 + [2] * 8 + [-1] * 8


@pytest.mark.parametrize(
    ("text", "named", "option", "first_row"),
    [
        (
            "time,load_kw\n01/02/2024 00:00,1\n01/02/2024 01:00,2",
            "--date-order dmy or --date-order mdy",
            {"date_order": "mdy"},
            ("2024-01-02T00:00:00+01:00", 1),
        ),
        (
            "time;load W\n2024-06-15 00:00;1.234\n2024-06-15 01:00;2.345",
            "--decimal",
            {"decimal": "comma"},
            ("2024-06-15T00:00:00+02:00", 1.234),
        ),
        (hourly("Verbrauch", [250, 100], minutes=15), "--unit", {"units": "Wh"}, (None, 1)),
        (
            hourly("a (kW),b (kW)", [1, 1], [2, 2]),
            "--column",
            {"columns": {"load": "b"}},
            (None, 2),
        ),
        (hourly("price", [80, 90]), "price=EUR/MWh", {"units": {"price": "€/MWh"}}, (None, 0.08)),
        (
            hourly("Grid (kW)", NIGHT_EXPORT),
            "--column export=",
            {"columns": {"export": "grid"}},
            (None, 1),
        ),
        ("time,load_kw\n00:00,1\n01:00,2", "--date", {"date": "2024-06-15"}, (None, 1)),
        ("month,day,hour,load_kw\n6,15,0,1\n6,15,1,2", "--year", {"year": 2024}, (None, 1)),
        (
            hourly("import_kw", [0] * 20 + [1] * 4),
            "--no-battery",
            {"no_battery": True},
            (None, 0),
        ),
        (
            hourly("load_kw", [1] * 24 + [""] * 5 + [2] * 19),
            "gap for 5 h: 2024-06-16 00:00 to 2024-06-16 05:00",
            {"start": "2024-06-16"},
            ("2024-06-16T05:00:00+02:00", 2),
        ),
    ],
)
def test_what_is_open_is_refused_with_the_option_that_settles_it(
    read, text, named, option, first_row
):
    with pytest.raises(api.InputError, match=r"file0\.csv") as error:
        read(text)
    assert named in str(error.value)
    time, value, *_ = read(text, **option).table.iloc[0]
    assert (time, value) == (first_row[0] or "2024-06-15T00:00:00+02:00", first_row[1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (hourly("load_kw", [1, "one", 1]), "line 3: 'one' in the column 'load_kw' is not a number"),
        (hourly("load_kw", [1.5, '"2,5"', 1.25]), "line 3: '2,5'"),
        (hourly("load_kw", ["1,5", "2,5"]), "line 2: there are 3 cells"),
        (hourly("load_kw", [1] * 4).replace("15 02:00", "35 02:00"), "line 4: '2024-06-35 02:00'"),
        (hourly("load_kw", [1] * 4).replace("2024-06-15 00:00", "soon"), "line 2: 'soon'"),
        (hourly("load_kw", [1] * 4).replace("2024-06-15 03:00", "soon"), "line 5: 'soon'"),
        (
            hourly("load_kw", [1, 2, 3, 4]).replace("02:00", "01:00"),
            "appears twice, with different",
        ),
        (hourly("Home (kWh)", [20, 25, 21], minutes=1440), "daily totals, which is too coarse"),
        (hourly("import_kw,pv_kw", [1, 1], [1, 1]), "also needs the export"),
        (hourly("import_kw,export_kw,SoC (%)", [1, 1], [0, 0], [5, 9]), "not its net load"),
        (hourly("load_kw", [1, 1]).replace("2024-06-15 00", "1971-01-01 00"), "50 years"),
        ("[" * 100_000, "levels of nesting"),
        ("<a>" * 100_000, "levels of nesting"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><feed>&b;</feed>', "never expanded"),
    ],
    ids=lambda value: value[:40],
)
def test_a_fault_is_named(read, text, message):
    with pytest.raises(api.InputError, match=r"file0\.csv") as error:
        read(text)
    assert message in str(error.value)


@pytest.mark.parametrize(("limit", "word"), [("FILE_BYTES", "bytes"), ("ROWS", "rows")])
def test_a_file_past_a_limit_is_refused(read, monkeypatch, limit, word):
    monkeypatch.setattr(limits, limit, 10)
    with pytest.raises(api.InputError, match=f"more than 10 {word}"):
        read(hourly("load_kw", [1] * 20))


@pytest.mark.parametrize(
    ("day", "fault"), [("2024-10-26", "appears twice"), ("2024-03-30", "missing")]
)
def test_a_clock_change_without_a_zone_asks_for_one(tmp_path, day, fault):
    hours = pd.date_range(day, periods=48, freq="h", tz="Europe/Berlin").tz_localize(None)
    with pytest.raises(api.InputError, match=rf"(?s)line \d+: .*{fault}.*--timezone"):
        api.import_files(write_series(tmp_path / "home.csv", hours, load_kw=1))


def test_a_clock_that_ignores_summer_time_is_taken_as_such_and_named(read):
    imported = read(hourly("load_kw", [1] * 48, start="2024-03-30"))
    assert imported.table["timestamp"].iloc[-1] == "2024-04-01T00:00:00+02:00"
    assert "standard time" in imported.warnings[0]


def test_local_time_written_as_utc_is_shifted_only_when_asked(read):
    text = "timestamp,load_kw\n1718409600,1\n1718413200,2"
    assert read(text).table["timestamp"][0] == "2024-06-15T02:00:00+02:00"
    assert read(text, local_time=True).table["timestamp"][0] == "2024-06-15T00:00:00+02:00"


@pytest.mark.parametrize(
    "counter",
    [
        [100, 101, 103, 106, 107, 109, 112, 113, 115, 118, 119],
        [100, 101, 103, 106, 107, 109, 112, 1, 3, 6, 7],
        [0, 1, 3, 6, 7, 9, 12, 13, 15, 3, 4],
    ],
)
def test_a_counter_is_known_and_may_restart(read, counter):
    assert list(read(hourly("Load (kWh)", counter)).table["load_kw"]) == [1, 2, 3] * 3 + [1]


def test_a_counters_dropout_is_no_spike(read):
    table = read(
        hourly("Meter reading import (kWh)", [900, 901, 902, 0, 904, 905, 906, 907, 908])
    ).table
    assert list(table["import_kw"]) == [1] * 8


def test_a_change_of_step_keeps_the_energy(read):
    later = hourly("", [0.25] * 40, start="2024-06-15 12:00", minutes=15).partition("\n")[2]
    table = read(hourly("Load (kWh)", [1] * 12) + "\n" + later).table
    assert list(table["load_kw"]) == [1] * 88


def test_uneven_power_is_held_until_the_next_reading(read):
    text = "time,load W\n" + "\n".join(
        f"2024-06-15 00:{at},{watts}"
        for at, watts in [
            ("00:00", 600),
            ("04:00", 0),
            ("07:30", 1200),
            ("10:00", 300),
            ("14:59", 300),
        ]
    )
    assert list(read(text).table["load_kw"]) == pytest.approx([0.48, 0.6, 0.3])


def test_unsorted_and_repeated_rows_and_short_gaps_are_mended_and_reported(read):
    header, *rows = hourly("load_kw", range(1, 13)).splitlines()
    imported = read("\n".join([header, *rows[7:], header, *rows[:3], rows[0], *rows[5:7]]))
    assert list(imported.table["load_kw"]) == list(range(1, 13))
    assert "repeated rows were left out: 1" in imported.warnings[0]
    assert "for 2 h: 2024-06-15 03:00 to 2024-06-15 05:00" in imported.warnings[1]


@pytest.mark.parametrize(
    ("repair", "rows", "value"),
    [
        ("dead", slice(48, 72), 0),
        ("spikes", slice(60, 61), 900),
        ("spikes", slice(60, 61), -9999),
        ("gaps", slice(50, 60), ""),
    ],
)
def test_suspect_readings_are_named_and_replaced_when_asked(read, repair, rows, value):
    whole = np.tile(readings(days=1)[0], 5)
    broken = whole.astype(object)
    broken[rows] = value
    if repair != "gaps":
        kept = read(hourly("load_kw", broken))
        assert list(kept.table["load_kw"]) == list(broken)
        assert f"--fill {repair}" in kept.warnings[0]
    filled = read(hourly("load_kw", broken), fill=[repair])
    assert list(filled.table["load_kw"]) == list(whole)
    assert "2024-06-17" in filled.warnings[0]


def test_a_battery_is_taken_out_of_the_meters_flows(read):
    load, pv, battery = np.array([[1, 1, 1, 2] * 6, [0, 4, 0, 0] * 6, [0, -3, 1, 2] * 6])
    for sign in (1, -1):
        text = hourly("PV (kW),Grid (kW),Battery (kW)", pv, load - pv - battery, sign * battery)
        assert list(read(text).table["load_kw"]) == list(load)
    text = hourly(
        "Bezug kW,Einspeisung kW,Batterieladung kW,Batterieentladung kW",
        [1, 0],
        [0, 1],
        [0, 2],
        [3, 0],
    )
    assert read(text).table[["load_kw", "pv_kw"]].values.tolist() == [[4, 0], [0, 3]]


def test_files_join_by_day_and_by_quantity(read):
    days = [
        hourly("Load (W)", [1000 * n] * 96, start=f"2024-06-{14 + n}", minutes=15) for n in (2, 1)
    ]
    pv, prices = (
        hourly("Solar (kWh)", [0, 3] * 24),
        hourly("Preis (ct/kWh)", [30] * 99, start="2024-06-14"),
    )
    table = read(*days, pv, prices).table
    assert table.iloc[[0, -1], 1:].values.tolist() == [[1, 0, 0.3], [2, 3, 0.3]]
    assert len(table) == 48
    with pytest.raises(api.InputError, match=r"file0\.csv and .*file1\.csv disagree on the load"):
        read(days[1], days[1].replace(",1000", ",500"))


def test_hours_ending_and_other_meters_are_not_misread(read):
    rows = "".join(f"2024-06-15,{hour},{hour % 3},7\n" for hour in range(1, 13))
    table = read("Date,Hour Ending,Load (kWh),Gas consumption (kWh)\n" + rows).table
    assert table.iloc[0].tolist() == ["2024-06-15T00:00:00+02:00", 1]


def test_watts_under_a_kilowatt_header_earn_a_warning(read):
    assert "check the unit" in read(hourly("load_kw", [300, 450])).warnings[0]


def test_registers_add_up_and_a_meters_consumption_is_its_import(read):
    table = read(
        hourly("Verbruik T1 kW,Verbruik T2 kW,Teruglevering kW", [1, 0], [0, 2], [0, 0])
    ).table
    assert list(table["import_kw"]) == [1, 2]


def test_a_workbook_and_parquet_equal_the_csv(tmp_path):
    home = write_home(tmp_path / "home.csv", days=2, minutes=15)
    frame = pd.read_csv(home, parse_dates=["timestamp"])
    frame.set_index("timestamp").to_parquet(tmp_path / "home.parquet")
    with pd.ExcelWriter(tmp_path / "home.xlsx") as book:
        pd.DataFrame({"About": ["a home"]}).to_excel(book, sheet_name="Notes")
        frame.to_excel(book, sheet_name="Data", startrow=2, startcol=1, index=False)
    for name in ("home.parquet", "home.xlsx"):
        pd.testing.assert_frame_equal(
            api.import_files(tmp_path / name).table, api.import_files(home).table
        )


def test_prices_that_state_their_unit_are_not_scaled_twice(tmp_path):
    (tmp_path / "p.csv").write_text(hourly("Price (EUR/MWh)", [80, 90]))
    source = {"file": tmp_path / "p.csv"}
    conditions = load_conditions(api.Scenario(tariff={"buy": source}))
    assert conditions.series["tariff.buy"]["value"] == pytest.approx([0.08, 0.09])
    with pytest.raises(api.InputError, match="out of scale"):
        load_conditions(api.Scenario(tariff={"buy": source | {"scale": 0.001}}))


def test_nothing_is_overwritten_unasked_and_an_input_never(tmp_path):
    home, out = write_home(tmp_path / "home.csv"), write_home(tmp_path / "out.csv", seed=1)
    with pytest.raises(api.InputError, match="--force"):
        api.import_files(home, out)
    with pytest.raises(api.InputError, match="one of the inputs"):
        api.import_files(home, home, force=True)
    api.import_files(home, out, force=True)
    assert pd.read_csv(out).equals(pd.read_csv(home))
    assert {path.name for path in tmp_path.iterdir()} == {"home.csv", "out.csv"}
