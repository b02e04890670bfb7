import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[1]


def test_the_wheel_carries_the_pipelines_and_the_pages_templates(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    names = set(zipfile.ZipFile(wheel).namelist())
    assert "fqi_battery/pipeline/shipped/demo.toml" in names
    assert {
        p.relative_to(ROOT).as_posix() for p in ROOT.glob("fqi_battery/report/templates/*")
    } < names
    assert {
        "fqi_battery/service/blueprint.yaml",
        "fqi_battery/service/init/serve.toml.jinja",
    } < names
