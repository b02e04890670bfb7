"""Every sample shows the same synthetic home, so a new layout needs only its sample.

A sample is named after its layout's module, and then any options that it needs.
"""

import pkgutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from fqi_battery import api
from fqi_battery.cli import main
from fqi_battery.readers import formats
from tests.homes import REAL_DATA, needs_real_data

FOLDER = Path(__file__).parent / "samples"
SAMPLES = sorted(FOLDER.iterdir())


def the_home(utc_hour):
    load, pv = 0.3 + 0.1 * (utc_hour % 5), np.maximum(2.4 - 0.4 * abs(utc_hour - 11), 0)
    flows = {"import_kw": np.maximum(load - pv, 0), "export_kw": np.maximum(pv - load, 0)}
    resting = {"battery_kw": 0.0, "soc": 0.5}
    return {"load_kw": load, "pv_kw": pv, "price": 0.01 * (utc_hour - 3), **flows, **resting}


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
def test_a_sample_gives_the_home_and_nothing_personal(sample, tmp_path):
    out = tmp_path / "clean.csv"
    arguments = [str(sample), "--out", str(out), "--timezone=Europe/Berlin"]
    result = CliRunner().invoke(main, ["import", *arguments, *sample.stem.split()[1:]])
    assert result.exit_code == 0, result.output

    table = pd.read_csv(out)
    times = pd.to_datetime(table.pop("timestamp"), utc=True)
    assert 24 * 3600 <= len(times) * (times[1] - times[0]).total_seconds() <= 72 * 3600
    assert len(table.columns)
    for name in table:
        assert table[name].to_numpy() == pytest.approx(the_home(times.dt.hour)[name], abs=1e-6)
    for private in ("secret", "98765"):
        assert private not in (result.output + out.read_text()).lower()
    pd.testing.assert_frame_equal(api.import_files(out).table, pd.read_csv(out), check_dtype=False)


@pytest.mark.parametrize("name", ["nem12.csv", "table_price_ranges.csv", "table_signed_grid.csv"])
def test_a_picture_is_drawn_beside_the_clean_file(name, tmp_path):
    out = tmp_path / "clean.csv"
    arguments = [str(FOLDER / name), "--out", str(out), "--timezone=Europe/Berlin", "--plot"]
    assert CliRunner().invoke(main, ["import", *arguments]).exit_code == 0
    assert out.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


def test_every_layout_has_a_sample():
    modules = {module.name for module in pkgutil.iter_modules(formats.__path__)}
    assert modules <= {sample.stem.split()[0] for sample in SAMPLES}


@pytest.mark.parametrize(("model", "scale"), [("pvgis.csv", 1), ("pvwatts --year=2024.csv", 6)])
def test_a_home_without_panels_gets_a_models_pv_by_calendar(tmp_path, model, scale):
    meter = tmp_path / "meter.csv"
    meter.write_text("Time,Usage (kWh)\n" + "".join(f"2023-06-15 {h}:00,0.5\n" for h in range(24)))
    table = api.import_files(
        [meter, FOLDER / model], timezone="Europe/Berlin", pv_scale=scale
    ).table
    assert (table["load_kw"] == 0.5).all()
    assert table["pv_kw"].to_numpy() == pytest.approx(
        scale * the_home(np.arange(-2, 22) % 24)["pv_kw"]
    )


def test_a_meters_file_runs_directly_given_a_battery_size(tmp_path):
    with pytest.raises(api.InputError, match="capacity_kwh"):
        api.collect(FOLDER / "nem12.csv", tmp_path / "d")
    sized = api.Scenario(battery={"capacity_kwh": 5})
    api.collect(FOLDER / "nem12.csv", tmp_path / "d", scenario=sized, episodes=1, years=0.01)
    rows = pd.read_parquet(tmp_path / "d/transitions")
    home = the_home((rows["timestamp"].dt.hour - 10) % 24)
    net_kw = (rows["load_kw"] - rows["pv_kw"]).to_numpy()
    assert net_kw == pytest.approx(home["load_kw"] - home["pv_kw"], abs=1e-6)


@needs_real_data
@pytest.mark.parametrize(
    ("name", "found"),
    [("california_07.csv", "dead"), ("enphase_2024_15min.csv", "2024-05-06 00:00 to 2024-05-08")],
)
def test_the_rough_homes_dead_periods_are_reported(name, found):
    assert found in " ".join(api.import_files(REAL_DATA / "rough" / name).warnings)
