"""The rules of published formats."""

from pathlib import Path

import pandas as pd
import pytest

from fqi_battery import api
from tests.homes import REAL_DATA

CASES = REAL_DATA.parent / "faults/reading"
needs_cases = pytest.mark.skipif(not CASES.is_dir(), reason="the reported files are not here")


def case(name, **options):
    return api.import_files(CASES / name, **options).table.set_index("timestamp").iloc[:, 0]


def test_home_assistants_statistics_hold_a_counter_at_the_end_of_their_hour(read):
    rows = [(f"0{h}:00:00.000", 10 + kwh) for h, kwh in enumerate([0, 1, 4, 6])]
    rows += [("03:30:00.500", 15), ("04:00:00.000", 16), ("05:00:00.000", 20)]
    text = "".join(f"sensor.grid_import,{kwh},2025-02-03T{at}Z\n" for at, kwh in rows)
    table = read("entity_id,state,last_changed\n" + text, units="kWh", timezone="UTC").table
    assert table["timestamp"][0] == "2025-02-03T01:00:00+00:00"
    assert list(table["import_kw"]) == pytest.approx([1, 3, 2, 4])


def nem12_day(day, quality="A"):
    return f"300,202502{day},{'1,' * 48}{quality},,,\n"


def test_nem12_needs_no_header_and_a_null_interval_in_one_register_is_a_gap(read):
    first, second = (f"200,NMI1,E1E2,{name},{name},N1,M1,kWh,30,\n" for name in ("E1", "E2"))
    nulls = nem12_day("03", "V") + "400,1,34,A,,\n400,35,42,N,,\n400,43,48,A,,\n"
    text = first + nulls + nem12_day("04") + second + nem12_day("03") + nem12_day("04")
    with pytest.raises(api.InputError, match="4 h: 2025-02-03 17:00 to 2025-02-03 21:00"):
        read(text, timezone=None)
    assert list(read(text, timezone=None, fill=["gaps"]).table["import_kw"]) == [4] * 96
    with pytest.raises(api.InputError, match="line 4: this 400 record"):
        read(text.replace("35,42", "35,49"))
    with pytest.raises(api.InputError, match="line 2: the unit of E1 is not"):
        read(text.replace("kWh", "kJ"))


@pytest.mark.parametrize(
    ("zone", "offset_s", "rules", "day"),
    [
        ("America/New_York", -18000, ("360E2000", "B40E2000"), "2025-03-09"),
        ("America/New_York", -18000, ("360E2000", "B40E2000"), "2025-11-02"),
        ("Europe/Berlin", 3600, ("3E0E2000", "AE0E3000"), "2024-03-31"),
        ("Australia/Sydney", 36000, ("A40E2000", "440E3000"), "2025-04-06"),
        ("America/Phoenix", -25200, ("FFFFFFFF", "FFFFFFFF"), "2025-07-01"),
    ],
)
def test_green_button_gives_the_homes_clock(read, zone, offset_s, rules, day):
    starts = pd.date_range(day, periods=8, freq="h", tz=zone)
    readings = "".join(
        f"<IntervalReading><timePeriod><start>{start.timestamp():.0f}</start></timePeriod>"
        "<value>500</value></IntervalReading>"
        for start in starts
    )
    text = (
        f"<feed><LocalTimeParameters><tzOffset>{offset_s}</tzOffset><dstOffset>3600</dstOffset>"
        f"<dstStartRule>{rules[0]}</dstStartRule><dstEndRule>{rules[1]}</dstEndRule>"
        f"</LocalTimeParameters><ReadingType><uom>72</uom></ReadingType>{readings}</feed>"
    )
    assert list(read(text, timezone=None).table["timestamp"]) == [t.isoformat() for t in starts]


@needs_cases
def test_the_reported_home_assistant_statistics():
    kw = case("home_assistant_statistics.csv", units="kWh", timezone="UTC")
    hours = ("03T18", "04T18", "04T00")
    means = [kw[kw.index.str.contains(hour)].mean() for hour in hours]
    assert means == pytest.approx([3, 3, 0.4], abs=0.005)


@needs_cases
def test_the_reported_nem12_files():
    with pytest.raises(api.InputError, match="4 h: 2025-02-04 17:00 to 2025-02-04 21:00"):
        case("nem12_null_400.csv", timezone="Australia/Brisbane")
    kw = case("nem12_no_100.csv", timezone="Australia/Brisbane")
    assert (len(kw), kw.index[0]) == (96, "2025-02-03T00:00:00+10:00")
    assert kw.sum() / 2 == pytest.approx(26.4)


@needs_cases
def test_the_reported_green_button_files(read):
    kw = case("green_button_offset.xml")
    assert (kw.index[0], kw.idxmax()[11:16]) == ("2025-02-03T00:00:00-05:00", "18:00")
    name = "green_button_hourly_and_daily.xml"
    kw = case(name, timezone="America/New_York")
    assert (len(kw), kw.sum()) == (48, pytest.approx(29.2))
    with pytest.raises(api.InputError, match="several meters"):
        read((CASES / name).read_text().replace("1/MeterReading/2", "2/MeterReading/2"))


@needs_cases
def test_the_reported_pvgis_file_is_symmetric_about_noon():
    kw = case("pvgis_ten_past.csv", timezone="UTC")
    assert [kw.iloc[7], kw.iloc[16]] == pytest.approx([0.304, 0.304], abs=0.002)


def test_home_assistants_energy_may_have_a_title_and_an_empty_row(read):
    text = (Path(__file__).parent / "samples/home_assistant_energy.csv").read_text()
    assert read(f"My home,,,\n,,,\n{text}").table.equals(read(text).table)


def test_pvwatts_keeps_its_clock_above_a_row_of_units(read):
    text = (Path(__file__).parent / "samples/pvwatts --year=2024.csv").read_text()
    with_units = text.replace('(W)"\n', '(W)"\n,,,W,W\n')
    assert with_units != text
    assert read(with_units, year=2024).table.equals(read(text, year=2024).table)
