"""What a time column means, and how a clock change may be labelled."""

import numpy as np
import pandas as pd
import pytest

BERLIN = "Europe/Berlin"
STAMP = "%Y-%m-%d %H:%M"


def home(first, days, minutes):
    """The starts and ends of its steps, and a load that differs between any two nearby steps."""
    first = pd.Timestamp(first)
    span = first, first + pd.Timedelta(days=days)
    edges = pd.date_range(*span, freq=f"{minutes}min", tz=BERLIN)
    return edges[:-1], edges[1:], (np.arange(len(edges) - 1) * 7 % 23 + 1) / 8


def assert_is(imported, starts, load):
    assert imported.table["timestamp"][0] == starts[0].isoformat()
    assert list(imported.table["load_kw"]) == list(load)


def hour_of_day(start):
    return (start - start.normalize()) // pd.Timedelta("1h") + 1


def repeat_letter(start):
    return "AB"[not start.dst()] * (f"{start:%m%d%H}" == "102702")


def utc(time):
    return time.tz_convert("UTC")


LAYOUTS = {
    "HourUTC": lambda a, b: f"{utc(a):{STAMP}}",
    "ts_utc": lambda a, b: f"{utc(a):{STAMP}}",
    "utctime": lambda a, b: f"{utc(a):{STAMP}}",
    "Time (UTC-05:00)": lambda a, b: f"{a.tz_convert('Etc/GMT+5'):{STAMP}}",
    "Time (Europe/London)": lambda a, b: f"{a.tz_convert('Europe/London'):{STAMP}}",
    "All times are in UTC\nTime": lambda a, b: f"{utc(a):{STAMP}}",
    "Time zone;America/Denver\nTime": lambda a, b: f"{a.tz_convert('America/Denver'):{STAMP}}",
    "Created 2024-11-01 10:15 UTC\nTime": lambda a, b: f"{a:{STAMP}}",
    "12 RUE EST\nTime": lambda a, b: f"{a:{STAMP}}",
    "Time zone of the server: UTC\nLocal time": lambda a, b: f"{a:{STAMP}}",
    "Time": lambda a, b: f"{a:%Y-%m-%d %H}:59",
    "Zone: (UTC+01:00) Amsterdam\nTime": lambda a, b: f"{a:{STAMP}}",
    "Zone: UTC+1\nTime": lambda a, b: f"{a:{STAMP}}",
    "Time;Time zone": lambda a, b: f"{utc(a):{STAMP}};UTC",
    "Time;UTC offset": lambda a, b: f"{a:{STAMP}};{a:%z}",
    "Local time;HourUTC": lambda a, b: f"{a:{STAMP}};{utc(a):{STAMP}}",
    "End;Start": lambda a, b: f"{b:{STAMP}};{a:{STAMP}}",
    "Revision date;Date;Start time": lambda a, b: f"2024-11-02;{a:%Y-%m-%d;%H:%M}",
    "Stand;Zeit": lambda a, b: f"2024-11-02 07:00;{a:{STAMP}}",
    "Logged;Measured": lambda a, b: f"{b:{STAMP}}:17;{a:{STAMP}}:00",
    "Created;ts": lambda a, b: f"{b:{STAMP}};{a.timestamp():.0f}",
    "Intervallende": lambda a, b: f"{b:{STAMP}}",
    "Date;End time": lambda a, b: f"{a:%Y-%m-%d};{b:%H:%M}",
    "Date;Time": lambda a, b: f"{a:%Y-%m-%d};{b:%H:%M}",
    "Datum;Zeit": lambda a, b: f"{a:%d.%m.%Y};{b:%H:%M}".replace("00:00", "24:00"),
    "timestamp (UTC)": lambda a, b: f"{utc(b):{STAMP}}",
    "Date;Hour": lambda a, b: f"{a:%Y-%m-%d};{hour_of_day(a)}",
    "Date;Hours": lambda a, b: f"{a:%Y-%m-%d;%H}\xa0-\xa0{b:%H}",
    "Datum;Uhrzeit": lambda a, b: f"{a:%Y-%m-%d;%H%M}",
    "Date;Time;Time UTC": lambda a, b: f"{a:%Y-%m-%d;%H:%M};{utc(a):%H:%M}",
    "Period": lambda a, b: f"{a:{STAMP}}\xa0to {b:{STAMP}}",
    "Zeitraum": lambda a, b: f"{a:%d.%m.%Y %H:%M} bis {b:%H:%M}",
    "Période": lambda a, b: f"{a:%d/%m/%Y %H:%M} à {b:%d/%m/%Y %H:%M}",
    "Interval": lambda a, b: f"{a:{STAMP}}-{b:%H:%M}",
    "Intervall": lambda a, b: f"{a:%d.%m.%Y %H:%M}-{b:%d.%m.%Y %H:%M}",
    "interval": lambda a, b: f"{a.isoformat()}/{b.isoformat()}",
    "MTU": lambda a, b: f"{utc(a):{STAMP}} - {utc(b):{STAMP}} (UTC)",
    "Datum;Periode": lambda a, b: f"{a:%d-%m-%Y};{a:%H:%M} tot {b:%H:%M}",
    "Datum;Von": lambda a, b: f"{a:%d.%m.%Y;%H}{repeat_letter(a)}:00",
    "Datum;Beginn": lambda a, b: f"{a:%d.%m.%Y;%H:%M} {repeat_letter(a)}",
}


@pytest.mark.parametrize("header", LAYOUTS)
def test_each_way_to_write_the_time_gives_the_same_autumn_weekend(read, header):
    starts, ends, load = home("2024-10-26", 3, 60)
    rows = [f"{LAYOUTS[header](a, b)};{kw}" for a, b, kw in zip(starts, ends, load, strict=True)]
    assert_is(read("\n".join([f"{header};Load (kW)", *rows])), starts, load)


def test_a_title_can_say_that_stamps_mark_the_end(read):
    lines = ["Timestamps mark the end of each interval", "Time;Load (kW)"]
    table = read("\n".join([*lines, "2024-06-15 10:00;1", "2024-06-15 11:00;2"])).table
    assert table["timestamp"][0] == "2024-06-15T09:00:00+02:00"


def test_the_time_column_can_be_named(read):
    lines = ["A;B;Load (kW)", *(f"2024-06-15 {h}:00;2024-06-20 {h}:00;1" for h in (10, 11))]
    assert read("\n".join(lines), time_columns=["B"]).table["timestamp"][0][:10] == "2024-06-20"


@pytest.mark.parametrize(
    ("header", "minutes", "spring", "autumn", "order"),
    [
        # The labels of rows, by their distance from the change.
        ("Start", 15, {0: "02:00"}, {0: "03:00"}, 1),
        ("Start", 15, {-1: "02:45"}, {-1: "01:45"}, -1),
        ("Start", 60, {0: "02:00"}, {0: "03:00"}, 1),
        ("Start", 30, {0: "02:00", 1: "02:30"}, {1: "03:30"}, 1),
        ("End", 15, {0: "02:00"}, {0: "03:00"}, -1),
        ("End", 30, {1: "02:30"}, {0: "03:00"}, 1),
        ("End", 60, {0: "02:00"}, {}, 1),
    ],
)
def test_a_mislabelled_row_at_a_clock_change_leaves_the_year_alone(
    read, header, minutes, spring, autumn, order
):
    starts, ends, load = home("2024-01-01", 366, minutes)
    times = starts if header == "Start" else ends
    labels = np.datetime_as_string(times.tz_localize(None), "m")
    for day, wrong in (("2024-03-31", spring), ("2024-10-27", autumn)):
        for distance, label in wrong.items():
            labels[times.get_loc(pd.Timestamp(f"{day} 01:00Z")) + distance] = f"{day}T{label}"
    rows = [f"{label};{kw}" for label, kw in zip(labels, load, strict=True)]
    assert_is(read("\n".join([f"{header};Load (kW)", *rows[::order]])), starts, load)


@pytest.mark.parametrize("minutes", [15, 60])
def test_a_mislabelled_row_in_spring_needs_no_autumn_to_be_known(read, minutes):
    starts, _, load = home("2024-03-30", 3, minutes)
    text = "\n".join(f"{a:{STAMP}};{kw}" for a, kw in zip(starts, load, strict=True))
    imported = read("\n".join(["Time;Load (kW)", text.replace("31 03:00", "31 02:00")]))
    assert_is(imported, starts, load)


@pytest.mark.parametrize("first", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize(("name", "minutes"), [("Hour", 60), ("Period", 30), ("Hora", 15)])
def test_steps_may_be_numbered_through_the_day_of_a_clock_change(read, first, name, minutes):
    starts, _, load = home(first, 3, minutes)
    numbers = (starts - starts.normalize()) // pd.Timedelta(minutes=minutes) + 1
    rows = [f"{a:%Y-%m-%d};{n};{kw}" for a, n, kw in zip(starts, numbers, load, strict=True)]
    assert_is(read("\n".join([f"Date;{name};Load (kW)", *rows])), starts, load)


@pytest.mark.parametrize("label", ["02:00", "02:30"])
def test_a_row_too_many_in_the_skipped_hour_is_left_out_and_named(read, label):
    starts, _, load = home("2024-03-30", 3, 15)
    rows = [f"{a:{STAMP}};{kw}" for a, kw in zip(starts, load, strict=True)]
    imported = read(
        "\n".join(["Time;Load (kW)", *rows[:104], f"2024-03-31 {label};9", *rows[104:]])
    )
    assert_is(imported, starts, load)
    assert f"{label} does not exist" in imported.warnings[0]


@pytest.mark.parametrize("header", ["Start", "End"])
def test_the_two_passes_of_the_repeated_hour_may_be_sorted_together(read, header):
    starts, _, load = home("2024-10-26", 3, 15)
    walls = starts.tz_localize(None) + pd.Timedelta(minutes=15 * (header == "End"))
    rows = [f"{walls[at]:{STAMP}};{load[at]}" for at in np.argsort(walls, kind="stable")]
    assert_is(read("\n".join([f"{header};Load (kW)", *rows])), starts, load)


@pytest.mark.parametrize("order", [1, -1])
def test_a_counter_shows_that_stamps_mark_the_end_and_that_zeros_are_no_reading(read, order):
    starts, ends, load = home("2024-06-15", 1, 60)
    readings = zip(ends[:-1], 900 + load.cumsum(), load, strict=False)
    rows = ["2024-06-15 00:00;0;0", *(f"{b:{STAMP}};{total};{kw}" for b, total, kw in readings)]
    lines = ["Time;Register (kWh);Load (kW)", *rows[::order]]
    assert_is(read("\n".join(lines), columns={"load": "Load"}), starts, load[:-1])
