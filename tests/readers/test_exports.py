"""Downloads in real portals' layouts give the figures and times in their folder's expected.csv."""

import re
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

from fqi_battery import api
from tests.homes import REAL_DATA

FOLDERS = [REAL_DATA / "exports", REAL_DATA.parent / "faults/exports"]
EXPORTS = [
    folder / name
    for folder in FOLDERS
    if folder.is_dir()
    for name in pd.read_csv(folder / "expected.csv")["file"].unique()
    if name != "tesla_daily.csv"
]
pytestmark = pytest.mark.skipif(not EXPORTS, reason="the real exports are not here")

OPEN_IN_THE_FILE = {
    "home_assistant_history.csv": {"units": "kWh"},
    "home_assistant_history_power.csv": {"units": "W"},
    "e_distribuzione.csv": {"units": "kWh", "columns": {"import": "values"}},
    "pvwatts.csv": {"year": 2001},
    "smard.csv": {"columns": {"price": "Deutschland"}},
    "energinet.csv": {"columns": {"price": "SpotPriceEUR"}, "units": {"price": "EUR/MWh"}},
    "emhass.csv": {"units": "W"},
    "dsmr_reader.csv": {"units": "kWh"},
    "stromnetz_graz.csv": {"units": "kWh"},
    "engie.csv": {"units": "kWh"},
    "slimmemeterportal.xlsx": {"units": "kWh"},
    "givenergy.json": {"units": "W"},
    "moj_elektro.csv": {"units": "kWh"},
}
"""What may be asked for, as the file does not say it."""
FLAGS = {"units": "--unit", "columns": "--column", "year": "--year"}
ALWAYS_GIVEN = {"green_button.xml": {"local_time": True}}
"""This file claims UTC, and only the home's habits speak against that."""

CORRECTED_START = {
    # An hourly statistic holds the counter's value at the hour's end.
    "home_assistant_history.csv": "2024-09-30T23:00Z",
    # The first interval is empty.
    "fluvius.csv": "2023-10-28T22:15Z",
}
CORRECTED_END = {"solaredge.csv": "2026-06-27T12:30Z"}
"""The rows after it are padding."""


def expected_of(path: Path) -> pd.DataFrame:
    rows = pd.read_csv(path.with_name("expected.csv"))
    return rows[rows["file"] == path.name]


@cache
def read_as_asked(path: Path):
    """Import with the zone, adding each option that an error names. Return those, too."""
    options = {"timezone": expected_of(path)["time_zone"].iloc[0]} | ALWAYS_GIVEN.get(path.name, {})
    known, asked = dict(OPEN_IN_THE_FILE.get(path.name, {})), []
    while True:
        try:
            return api.import_files(path, **options), asked
        except api.InputError as error:
            named = [key for key in known if FLAGS[key] in str(error)]
            if not named:
                raise
            options |= {key: known.pop(key) for key in named}
            asked += named


def check_figures(path: Path, imported):
    table = imported.table
    hours = pd.to_datetime(table["timestamp"][:2], utc=True).diff().iloc[1] / pd.Timedelta("1h")
    for row in expected_of(path).itertuples():
        name = "price" if row.quantity == "price" else row.quantity.removeprefix("grid_") + "_kw"
        total = pytest.approx(row.total_kwh_or_mean_price_per_kwh, rel=0.005, abs=1e-6)
        amounts = re.findall(rf"{name} from .* repairs: (?:mean )?([\d.]+)", imported.summary)
        assert sum(map(float, amounts)) == total, name
        if name in table and row.step_minutes != "irregular" and not imported.warnings:
            assert (table[name].mean() if name == "price" else table[name].sum() * hours) == total
    roles = {name.removeprefix("grid_") for name in expected_of(path)["quantity"]}
    found = set(re.findall(r"^  (load|pv|import|export)_kw from '", imported.summary, re.M))
    assert found <= roles, "a role that the file does not have"


def check_times(path: Path, imported):
    """Even steps must be met exactly. Instants may be rounded to a step."""
    rows, times = expected_of(path), pd.to_datetime(imported.table["timestamp"], utc=True)
    step, minutes = times[1] - times[0], rows["step_minutes"].iloc[0]
    start = CORRECTED_START.get(path.name, rows["first_interval_start_utc"].min())
    end = CORRECTED_END.get(path.name, rows["last_interval_end_utc"].max())
    slack = step if minutes == "irregular" else pd.Timedelta(0)
    assert minutes == "irregular" or step == pd.Timedelta(minutes=int(minutes)), "the step"
    assert abs(times[0] - pd.Timestamp(start)) <= slack, f"starts at {times[0]}"
    assert abs(times.iloc[-1] + step - pd.Timestamp(end)) <= slack, f"ends {times.iloc[-1] + step}"


@pytest.mark.parametrize("path", EXPORTS, ids=lambda path: path.name)
def test_an_export_gives_its_figures_and_times(path):
    imported, _ = read_as_asked(path)
    check_figures(path, imported)
    check_times(path, imported)


def test_four_in_five_exports_need_only_their_zone():
    asking = [path.name for path in EXPORTS if read_as_asked(path)[1] or path.name in ALWAYS_GIVEN]
    assert len(asking) <= len(EXPORTS) / 5, asking
