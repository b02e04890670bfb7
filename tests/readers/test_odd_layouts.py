"""Headers, stamps and archives that look odd, but leave nothing open."""

import zipfile

import pytest

from fqi_battery import api

KW = [0.5, 1.5, 0.25, 2.0, 0.75, 1.0]
DAILY = "Date;Import kWh\n" + "".join(f"2024-06-{day};{day % 3}.5\n" for day in range(10, 30))


def table(header, stamp="2024-06-13 {0:02}:00"):
    rows = (f"{stamp.format(hour, hour + 1)};{kw}" for hour, kw in enumerate(KW))
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    "text",
    [
        table("1.0.0;1.7.0"),
        table("0.9.2;0.9.1;1.7.0", "2024-06-13;{0:02}:00:00"),
        table("Date;Plage;Import", "13/06/2024;{0:02}h00-{1:02}h00"),
        table("Date;Import", "13/06/2024 {0:02}h00 à {1:02}h00"),
        table("Date;Import", "13/06/2024 {0}h00"),
    ],
    ids=lambda text: text[:45],
)
def test_obis_headers_and_french_hours_are_read(read, text):
    found = read(text, units="kW").table
    assert list(found["import_kw"]) == KW
    assert found["timestamp"][0] == "2024-06-13T00:00:00+02:00"


def test_daily_totals_in_an_archive_give_way_to_finer_readings(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "all.zip", "w") as archive:
        archive.writestr("days.csv", DAILY)
    with pytest.raises(api.InputError, match="daily totals"):
        api.import_files([path])
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("hours.csv", table("Time;Import kWh"))
    imported = api.import_files([path])
    assert list(imported.table["import_kw"]) == KW
    assert "'days.csv' is left out" in imported.warnings[0]
