import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

from fqi_battery.cli import main
from tests.homes import write_home


def run(*arguments):
    return CliRunner().invoke(main, [str(one) for one in arguments], catch_exceptions=False)


def test_the_stages_chain_through_default_folders_and_say_that_the_homes_are_synthetic(
    tmp_path, monkeypatch, no_pictures
):
    monkeypatch.chdir(tmp_path)
    for command in (
        "collect --episodes 2 --years 0.1",
        "train --iterations 2",
        "report --years 0.1",
    ):
        result = run(*command.split())
        assert result.exit_code == 0
        assert re.search("synthetic|made.up", result.output.lower())
    assert pd.read_csv("reports/default/kpis.csv")["made_up"].all()
    assert len(pd.read_csv("models/default/training.csv")) == 2


def test_help_loads_no_heavy_library():
    code = "import sys, fqi_battery.cli; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"numpy", "pandas", "numba", "pydantic", "rich"} & set(loaded.stdout.split())


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda rows: [rows[0].replace("pv_kw", "other"), *rows[1:]], "pv_kw"),
        (lambda rows: [*rows[:5], rows[5] + "x", *rows[6:]], "line 6"),
        (lambda rows: rows[:50] + rows[100:], "gap"),
        (lambda rows: rows[:1], "home.csv"),
        (lambda rows: [], "home.csv"),
        (lambda rows: rows[:10], "less than a day"),
    ],
)
def test_a_bad_home_gets_an_error_and_no_output(tmp_path, edit, message):
    home = write_home(tmp_path / "home.csv")
    home.write_text("\n".join(edit(home.read_text().splitlines())))
    result = run("collect", home, "--out", tmp_path / "out")
    assert result.exit_code == 1
    assert result.stderr.startswith(f"Error: {home}")
    assert message in result.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("collect nowhere", "nowhere: there is no such file or folder"),
        ("collect --years 0", "years: found 0.0"),
        ("collect --scenario none.toml", "none.toml: No such file"),
        ("collect --episodes 1 --out taken/below", "cannot be written (Not a directory)"),
        ("train", "make one with `fqi-battery collect`"),
        ("train --preset thesis", "this preset is for the method classic"),
        ("train --preset kwon-zhu", "this preset is for a deep method"),
        ("report", "make one with `fqi-battery train`"),
        ("run nothing", "demo"),
    ],
)
def test_a_bad_argument_gets_an_error(tmp_path, monkeypatch, command, message):
    monkeypatch.chdir(tmp_path)
    Path("taken").touch()
    result = run(*command.split())
    assert result.exit_code == 1
    assert message in result.stderr
