"""An empty cell can mean zero, missing, or not yet."""

import numpy as np
import pytest

from tests.readers.test_rules import hourly

SUN = [0.1, 1, 2, 3, 4, 4, 4, 4, 3, 2, 1, 0.1]
ASLEEP = [""] * 6 + SUN + [""] * 6


@pytest.mark.parametrize("night", ["", 0])
@pytest.mark.parametrize("hours", [13, 16])
def test_a_day_report_ends_where_it_was_saved(read, night, hours):
    pv = ([night] * 6 + SUN)[:hours] + ["--"] * (24 - hours)
    load = [1] * hours + ["--"] * (24 - hours)
    assert len(read(hourly("pv_kw", pv)).table) == hours
    assert len(read(hourly("load_kw,pv_kw", load, pv)).table) == hours


def test_an_inverter_that_sleeps_gives_zeros_only_while_the_home_is_read(read):
    table = read(hourly("load_kw,pv_kw", [1] * 45 + [""] * 3, ASLEEP * 2)).table
    assert list(table["pv_kw"]) == [kw or 0 for kw in ASLEEP * 2][:45]


def test_a_file_that_ends_sooner_is_not_continued(read):
    table = read(hourly("load_kw", [1] * 14), hourly("pv_kw", [0] * 6 + SUN[:6])).table
    assert list(np.isnan(table["pv_kw"])) == [False] * 12 + [True] * 2


def test_the_register_that_is_not_in_force_is_zero_but_a_missing_phase_is_a_gap(read):
    day, night = [""] * 7 + [1] * 16 + [""], [2] * 7 + [""] * 16 + [2]
    table = read(hourly("Import T1 (kW),Import T2 (kW)", day, night)).table
    assert list(table["import_kw"]) == [2] * 7 + [1] * 16 + [2]
    imported = read(hourly("Load L1 (kW),Load L2 (kW)", [1] * 24, [2] * 9 + [""] + [2] * 14))
    assert list(imported.table["load_kw"]) == [3] * 24
    assert "interpolated" in imported.warnings[0]


def test_a_meter_may_leave_the_idle_direction_empty(read):
    imports = ["" if kw else 1 for kw in ASLEEP]
    table = read(hourly("import_kw,export_kw", imports * 2, ASLEEP * 2)).table
    assert list(table["import_kw"]) == [kw or 0 for kw in imports * 2]
    assert list(table["export_kw"]) == [kw or 0 for kw in ASLEEP * 2]


def test_both_directions_may_be_empty_while_a_battery_covers_the_load(read):
    imports, exports = [1] * 3 + [""] * 21, [""] * 11 + [2] * 4 + [""] * 9
    table = read(hourly("load_kw,import_kw,export_kw", [1] * 48, imports * 2, exports * 2)).table
    assert list(table["import_kw"]) == [kw or 0 for kw in imports * 2]
    assert list(table["export_kw"]) == [kw or 0 for kw in exports * 2]


def test_a_counters_zeros_before_and_after_are_no_readings(read):
    table = read(hourly("Load (kWh)", [0, 900, 901, 903, 904, 906, 0, 0])).table
    assert table["timestamp"][0][11:16] == "01:00"
    assert list(table["load_kw"]) == [1, 2, 1, 2]


def test_a_counter_that_is_not_in_force_stands_still(read):
    day = [500] + [""] * 6 + list(range(501, 517)) + [""] * 8 + [517]
    night = list(range(700, 714, 2)) + [""] * 16 + list(range(714, 730, 2)) + [""]
    table = read(hourly("Import T1 (kWh),Import T2 (kWh)", day, night)).table
    assert list(table["import_kw"]) == [2] * 6 + [1] * 16 + [2] * 8 + [1]
