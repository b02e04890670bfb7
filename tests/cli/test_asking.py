"""There is always a way on: a question in a terminal, a whole command elsewhere, and a recipe."""

import shlex
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

from fqi_battery import api
from fqi_battery.cli import main
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.settings import Scenario
from fqi_battery.sites.homes import read_home
from tests.homes import write_home

ODD_NAME = "it's `one`; *"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, header, cells="{a},{b}", day="2025-01-13", title=""):
    """A day of hours, in which column a sums to 30 and b to 60."""
    rows = (
        f"{day} {hour:02d}:00,{cells.format(a=1 + hour % 2 / 2, b=2 + hour % 2)}"
        for hour in range(24)
    )
    Path(name).write_text(title + "\n".join([f"Time,{header}", *rows]) + "\n")


def run(*arguments, typed=None):
    return CliRunner().invoke(main, arguments, input=typed, catch_exceptions=False)


def printed_command(result):
    """Its arguments, as a real shell hands them over."""
    assert result.exit_code == 1
    (line,) = (one for one in result.stderr.splitlines() if one.strip().startswith("fqi-battery "))
    if not shutil.which("sh"):
        pytest.skip("the command is quoted for a POSIX shell")
    script = "printf '%s\\n' " + line.strip().removeprefix("fqi-battery ")
    return subprocess.check_output(["sh", "-c", script], text=True).splitlines()


def test_one_error_gives_a_command_that_settles_every_question():
    write("my $(meter)'s.csv", f"Load {ODD_NAME} (kW),Load of the shed (kW)", day="01/02/2025")
    refused = run("import", "--out", "home.csv", "--", "my $(meter)'s.csv")
    assert "Then: " in refused.stderr
    assert not Path("home.csv").exists()
    command = printed_command(refused)
    assert f"load=Load {ODD_NAME} (kW)" in command
    assert run(*command).exit_code == 0
    assert "load_kw" in pd.read_csv("home.csv")


@pytest.mark.parametrize("given", ["--column=load=Alpah", "--column=load=kW"])
def test_the_command_corrects_a_name_that_fits_no_column_or_several(given):
    write("a.csv", "Alpha kW,Beta kW")
    command = printed_command(run("import", "a.csv", given))
    assert command == ["import", "a.csv", "--column", "load=Alpha kW"]
    assert "30.000 kWh" in run(*command).stdout


def test_a_terminal_shows_the_rows_asks_and_saves_the_answers(monkeypatch):
    monkeypatch.setattr("fqi_battery.cli.importing.can_ask", lambda: True)
    title, cells = "Customer,Erika Mustermann\n\n", "AT0010000000123456,{a},{b}"
    write("may.csv", "Meter,Load\x1b[2J,Load", cells, title=title)
    Path("notes.toml").write_text("mine = 1\n")
    typed = "99\n--timezone Mars\n--column 'load=#4'\nnotes.toml\nmeter.toml\n"
    asked = run("import", "may.csv", typed=typed)
    assert "60.000 kWh" in asked.stdout
    assert "#4  Load" in asked.stderr
    assert "2025-01-13 00:00" in asked.stderr
    assert not any(secret in asked.output for secret in ("Mustermann", "123456", "\x1b"))
    assert Path("notes.toml").read_text() == "mine = 1\n"

    write("june.csv", "Meter,Load\x1b[2J,Load", cells, day="2025-01-14", title=title)
    assert api.import_files("june.csv", recipe="meter.toml").table["load_kw"].sum() == 60


def test_a_recipe_notices_that_its_column_has_moved():
    write("may.csv", "kW,kW")
    api.import_files("may.csv", columns={"load": "#3"}, save_recipe="r.toml", start="2025-01-13")
    assert "2025" not in Path("r.toml").read_text()
    write("june.csv", "Status,kW,kW", "ok,{a},{b}")
    with pytest.raises(InputError, match="have moved"):
        api.import_files("june.csv", recipe="r.toml")
    chosen = api.import_files("june.csv", recipe="r.toml", columns={"load": "#4"})
    assert chosen.table["load_kw"].sum() == 60


def test_rows_and_the_time_are_chosen_by_position_too():
    hours = pd.date_range("2025-01-13", periods=24, freq="h")
    one = pd.DataFrame({"A": hours + pd.Timedelta(days=9), "B": hours, "Home": "x", "load_kw": 1})
    pd.concat([one, one.assign(Home="y", load_kw=2)]).to_csv("a.csv", index=False)
    table = api.import_files("a.csv", time_columns="#2", where={"#3": "y"}).table
    assert (table["timestamp"][0], table["load_kw"].sum()) == ("2025-01-13T00:00:00", 48)


def test_a_clean_files_column_can_be_ignored():
    assert list(api.import_files(write_home(Path("home.csv"), days=2), ignore="pv_kw").table) == [
        "timestamp",
        "load_kw",
    ]


def test_assess_takes_a_recipe_and_says_how_much_is_real(evaluations):
    home = pd.read_csv(write_home(Path("home.csv"), days=60)).drop(index=range(100, 172))
    home.rename(columns={"load_kw": "Alpha"}).to_csv("a.csv", index=False)
    how = {"columns": {"load": "Alpha"}, "units": "kW", "fill": ["gaps"]}
    api.import_files("a.csv", "clean.csv", save_recipe="r.toml", **how)
    for file, recipe in (("a.csv", "r.toml"), ("clean.csv", None)):
        api.assess(file, out=None, recipe=recipe, buy=0.3, sell=0.1)
        assert "95% of the rows are real" in " ".join(evaluations[-1][0].understood)


def test_only_a_recipe_is_replaced_and_only_if_asked():
    write("a.csv", "load_kw,pv_kw")
    Path("scenario.toml").write_text("[tariff]\nbuy = 0.3\n")
    for name in ("scenario.toml", "new/../scenario.toml"):
        with pytest.raises(InputError, match="is no recipe"):
            api.import_files("a.csv", save_recipe=name, force=True)
    with pytest.raises(InputError, match="already exists"):
        api.import_files("a.csv", "new/../scenario.toml")
    with pytest.raises(InputError, match="another output"):
        api.import_files("a.csv", "clean.csv", save_recipe="clean.csv")
    api.import_files("a.csv", save_recipe="r.toml")
    with pytest.raises(InputError, match="--force"):
        api.import_files("a.csv", save_recipe="r.toml")
    api.import_files("a.csv", recipe="r.toml", save_recipe="r.toml", timezone="Asia/Tokyo")
    assert 'timezone = "Asia/Tokyo"' in Path("r.toml").read_text()


def test_a_position_does_not_pick_another_files_column():
    write("a.csv", "Alpha kW,Beta kW")
    write("b.csv", "price,tax", "0.3,0.1")
    command = printed_command(run("import", "a.csv", "b.csv", "--column", "load=#3"))
    assert command[-1] == "load=#3 Beta kW"
    assert "60.000 kWh" in run(*command).stdout


def test_python_is_told_the_keyword_and_other_commands_the_import():
    write("a.csv", "Load one kW,Load of the shed kW")
    with pytest.raises(InputError, match=r"columns=\[\('load', 'Load one kW'\)\]"):
        api.import_files("a.csv")
    with pytest.raises(InputError) as refused:
        read_home(Path("a.csv"), Scenario())
    assert run(*shlex.split(str(refused.value).split("`")[-2])[1:]).exit_code == 0
    assert pd.read_csv("clean.csv")["load_kw"].sum() == 30


def test_a_recipe_of_version_1_reads_as_it_did():
    folder = Path(__file__).parents[1] / "formats" / "recipe-v1"
    table = api.import_files(folder / "meter.csv", recipe=folder / "recipe.toml").table
    assert table["timestamp"][0] == "2025-02-01T00:00:00+01:00"
    assert table["import_kw"].tolist() == [0.4, 0.6, 0.2, 0.8]
