from pathlib import Path

import pvlib
import pytest

from fqi_battery.synthetic.planned_pv import synthetic_year
from fqi_battery.synthetic.pv import Roof


@pytest.mark.parametrize(("name", "tolerance"), [("723170TYA.CSV", 0.15), ("703165TY.csv", 0.25)])
def test_a_flat_roof_makes_about_what_the_measured_weather_would_give(name, tolerance):
    """The typical years of Greensboro and Sand Point, which come with pvlib."""
    path = Path(pvlib.__file__).parent / "data" / name
    weather, place = pvlib.iotools.read_tmy3(path, map_variables=True)
    year = synthetic_year(Roof(place["latitude"], place["longitude"], 0, 180), seed=0)
    assert year["pv_kw"].sum() == pytest.approx(0.84 * weather["ghi"].sum() / 1000, rel=tolerance)


def test_the_southern_summer_is_in_january():
    pv_kw = synthetic_year(Roof(-38, 145, 20, 0), seed=0)["pv_kw"]
    assert pv_kw[: 60 * 24].sum() > 1.5 * pv_kw[151 * 24 : 211 * 24].sum()
