"""The docs' commands, Python and TOML work, on small stand-ins for the reader's files."""

import json
import pkgutil
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

from fqi_battery import api
from fqi_battery.cli import main
from fqi_battery.pipeline import run as pipeline
from fqi_battery.pipeline.settings import read_pipeline
from fqi_battery.report import shell
from fqi_battery.scenario.files import read_scenario, shipped_folder
from fqi_battery.scenario.settings import Scenario
from fqi_battery.service.settings import Inverter, ServeSettings
from tests.homes import readings, write_home, write_series
from tests.logs import write_log

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "fqi_battery"
README = ROOT / "README.md"
PAGES = [README, ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]
SMALL = {
    "collect": {"episodes": 2, "years": 0.1},
    "train": {"iterations": 2, "rows": 1000, "steps": 3200},
    "report": {"years": 0.05},
}
SMALL_ASSESSMENT = {"assess": {"sizes": "5", "longest_life": 2}}
SERVE_KEYS = ServeSettings.model_fields.keys() - Scenario.model_fields.keys()


def blocks(page):
    return re.findall(r"^```(sh|python|toml)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def invoke(arguments, defaults=SMALL):
    result = CliRunner().invoke(main, arguments, default_map=defaults, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def page_name(page):
    return page.relative_to(ROOT).as_posix()


def write_downloads(home):
    """Split a home into a meter's and an inverter's file, each with its own conventions."""
    both = pd.read_csv(home, parse_dates=["timestamp"]).set_index("timestamp")
    both["load_kw"].rename("Verbrauch (kWh)").to_csv("meter.csv", sep=";", decimal=",")
    (1000 * both["pv_kw"]).rename("Solar (W)").to_csv("inverter.csv", date_format="%m/%d/%Y %H:%M")
    return both


@pytest.fixture
def unpainted_figures(no_pictures, monkeypatch):
    """Each chart's own code runs, but the slow layout and painting are left to tests/report."""
    placeholder = shell.paint

    def draw(chart, stamp):
        chart.draw(Figure(layout="constrained"))
        return placeholder(chart, stamp)

    monkeypatch.setattr(shell, "paint", draw)


@pytest.fixture
def readers_folder(tmp_path, monkeypatch, no_pictures):
    def read_and_shrink(path):
        settings, scenarios = read_pipeline(path)
        small = {key: getattr(settings, key).model_copy(update=SMALL[key]) for key in SMALL}
        small["rivals"] = [one.model_copy(update=SMALL["train"]) for one in settings.rivals]
        return settings.model_copy(update=small), scenarios

    monkeypatch.setattr(pipeline, "read_pipeline", read_and_shrink)
    monkeypatch.setattr("fqi_battery.sites.synthetic.REGULATED_DAYS", 2)
    monkeypatch.setattr("fqi_battery.synthetic.series.REGULATED_DAYS", 2)
    monkeypatch.setattr("fqi_battery.sites.synthetic.MOST_SITES", 1)
    monkeypatch.chdir(tmp_path)
    for seed, folder in enumerate(["homes/train", "homes/test", "italy/train", "italy/test"]):
        Path(folder).mkdir(parents=True)
        write_home(Path(folder, "home.csv"), seed)
    write_home(Path("history.csv"), seed=9)
    seconds = pd.date_range("2023-01-01", periods=3000, freq="2s")
    for pace, name in enumerate(("day-1.csv", "day-2.csv", "day-3.csv"), 40):
        write_series(name, seconds, fr_signal=np.sin(np.arange(3000) / pace).round(4))
    shutil.copy(shipped_folder() / "fleet.toml", "fleet.toml")
    write_log(Path("battery-log.csv"))
    both = write_downloads("history.csv")
    forecast = {"forecast_irradiance_w_m2": 200 * both["pv_kw"].to_numpy()}
    write_series("forecast.csv", both.index, **forecast, forecast_issued=both.index.floor("D"))
    Path("scenario.toml").write_text("[tariff]\nbuy = 0.3")
    hours = pd.date_range("2023-01-01", periods=24 * 30, freq="h")
    for name in ("prices.csv", "later-prices.csv"):
        write_series(name, hours, price=0.1 + 0.1 * np.sin(hours.hour / 4))


def run_commands(code, defaults=SMALL):
    """The output of each of our commands in a shell block."""
    lines = (shlex.split(line, comments=True) for line in code.replace("\\\n", " ").splitlines())
    return [invoke(offline(words[1:]), defaults) for words in lines if words[:1] == ["fqi-battery"]]


def offline(arguments):
    """A command that would reach Home Assistant only has its options checked."""
    is_online = arguments[0] == "serve" or any("--home-assistant" in word for word in arguments)
    return [*arguments, "--help"] if is_online else arguments


def is_serve_toml(code):
    """Scenarios also have a table `inverter`, with other keys."""
    settings = tomllib.loads(code)
    if settings.get("inverter", {}).keys() & Inverter.model_fields.keys():
        return True
    return bool(settings.keys() & SERVE_KEYS) and settings.keys() <= {*SERVE_KEYS, "inverter"}


def check_serve_toml(code):
    """An excerpt may leave out the one sensor that is required."""
    settings = tomllib.loads(code)
    settings.setdefault("sensors", {}).setdefault("soc", "sensor.battery_soc")
    ServeSettings.model_validate(settings)


def test_the_readme_needs_nothing_but_a_meter_file(
    tmp_path, monkeypatch, no_pictures, little_training
):
    monkeypatch.chdir(tmp_path)
    load, pv = readings(days=57)
    meter = {"Import (kWh)": (load - pv).clip(0), "Export (kWh)": (pv - load).clip(0)}
    # The stamps are local, and the clocks go back within the last weeks.
    hours = pd.date_range("2023-09-10", periods=len(load), freq="h", tz="Europe/Berlin")
    pd.DataFrame(meter, hours.tz_localize(None).rename("Time")).to_csv(
        "meter.csv", float_format="%.3f"
    )
    outputs = run_commands("".join(code for _, code in blocks(README)), SMALL_ASSESSMENT)
    decision = next(one for one in outputs if '"fallback"' in one)
    assert "pay" in Path("my-home/index.html").read_text("utf-8")
    assert "synthetic" in Path("example/index.html").read_text("utf-8")
    decided = json.loads(decision[decision.index("{") :])
    assert (decided["fallback"], decided["battery"]["capacity_kwh"]) == (False, 5)


@pytest.mark.parametrize("page", [x for x in PAGES if blocks(x) and x != README], ids=page_name)
def test_the_examples_run(page, readers_folder, request):
    if "fqi-battery assess" in "".join(code for _, code in blocks(page)):
        request.getfixturevalue("evaluations")
        write_downloads(write_home(Path("year.csv"), days=60))
    for language, code in blocks(page):
        if language == "python":
            exec(code, {})
        elif language == "toml" and is_serve_toml(code):
            check_serve_toml(code)
        elif language == "toml":
            Path("example.toml").write_text(code, "utf-8")
            is_scenario = tomllib.loads(code).keys() <= Scenario.model_fields.keys()
            if is_scenario and "[[battery]]" not in code:
                read_scenario("example.toml")
                if page.name == "tutorial.md":
                    shutil.copy("example.toml", "scenario.toml")
            else:
                invoke(["run", "example.toml", "--force"])
        else:
            run_commands(code)


@pytest.mark.parametrize("name", sorted(path.stem for path in shipped_folder().glob("*.toml")))
def test_a_shipped_pipeline_works_as_it_stands(name, readers_folder, unpainted_figures):
    if name in ("solar-home", "trondheim"):
        # Its dates are those of one real home, which no synthetic home reaches.
        refusal = CliRunner().invoke(main, ["run", name])
        assert refusal.exit_code != 0
        assert "Give the files that these dates are meant for" in refusal.output
        if name == "solar-home":
            write_home(Path("home.csv"), days=50, minutes=30, start="2011-11-09")
        else:
            home = write_home(Path("home.csv"), days=14, start="2021-12-22")
            pd.read_csv(home).assign(price_nok_kwh=0.5).to_csv(home, index=False)
        output = invoke(["run", name, "--train-homes", "home.csv", "--test-homes", "home.csv"])
        assert "also trained on" not in output
    else:
        assert "synthetic" in invoke(["run", name])
    assert f"`{name}`" in (ROOT / "docs/how-to/pipelines.md").read_text("utf-8")


def test_every_setting_is_documented():
    names = ("settings", "environment", "deep-learners")
    page = "".join((ROOT / f"docs/reference/{name}.md").read_text("utf-8") for name in names)
    tables = [table for table in Scenario().model_dump().values() if isinstance(table, dict)]
    assert [key for table in tables for key in table if f"`{key}`" not in page] == []


def test_every_setting_of_serve_is_documented():
    page = (ROOT / "docs/reference/serve.md").read_text("utf-8")
    tables = ServeSettings.model_json_schema()["$defs"].values()
    keys = [*ServeSettings.model_fields, *(key for one in tables for key in one["properties"])]
    assert [key for key in keys if not re.search(rf"[`.[]{key}[`.\]]", page)] == []


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_the_code_that_a_page_names_exists(page):
    text = page.read_text("utf-8").replace("fqi_battery/Site-v0", "")
    from_root = re.findall(r"(?<![\w/])((?:fqi_battery|tests|benchmarks)/[\w/.-]*[\w/])", text)
    assert [path for path in from_root if not (ROOT / path).exists()] == []
    modules = re.findall(r"`(\w+/[\w/]+\.py)`", text)
    if page.stem in ("CONTRIBUTING", "architecture"):
        modules += re.findall(r"`([\w/]+/)`", text)
    assert [
        path for path in modules if path not in from_root and not (PACKAGE / path).exists()
    ] == []
    for name, path in re.findall(r"`(\w+)`\s+in\s+`([\w/]+\.py)`", text):
        source = (PACKAGE / path.removeprefix("fqi_battery/")).read_text("utf-8")
        assert re.search(rf"(def|class) {name}\b|^{name}\b", source, re.M), (name, path)
    for dotted in re.findall(r"`(fqi_battery\.[\w.]+)", text):
        pkgutil.resolve_name(dotted)


def test_the_architecture_lists_the_folders_in_the_order_of_their_imports():
    page = (ROOT / "docs/explanation/architecture.md").read_text("utf-8")
    config = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    layers = config["tool"]["importlinter"]["contracts"][0]["layers"]
    depth = {name: index for index, layer in enumerate(layers) for name in layer.split(" | ")}
    listed = re.findall(r"^\| `(\w+)/`", page, re.M)
    assert set(listed) == depth.keys() - {"api"}
    assert listed == sorted(listed, key=depth.get, reverse=True)


def test_the_python_reference_covers_the_whole_interface():
    page = (ROOT / "docs/reference/python.md").read_text("utf-8")
    assert set(api.__all__) - set(re.findall(r"^::: [\w.]+\.(\w+)$", page, re.M)) == set()
