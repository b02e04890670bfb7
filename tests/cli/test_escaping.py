"""No control character and no secret from a user's text reaches the terminal."""

import io
import re
import shutil
import sys

import pytest
from click.testing import CliRunner
from rich.table import Table

from fqi_battery import api
from fqi_battery.cli import main
from fqi_battery.cli.console import EscapingConsole
from fqi_battery.cli.escaping import escaped_streams
from fqi_battery.cli.terminal import progress_bars
from fqi_battery.runtime import cluster
from tests.homes import write_home

HOSTILE = "\x1b[31m\x9b\x7f\x07\r\u202e"
CONTROL = re.compile("[\0-\t\v-\x1f\x7f-\x9f\u202a-\u202e]")
URL = "https://user:SECRET@127.0.0.1/home.csv?sig=SECRET"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def invoke(*arguments):
    result = CliRunner().invoke(main, arguments, color=True, catch_exceptions=False)
    assert not CONTROL.search((result.stdout_bytes + result.stderr_bytes).decode())
    return result


def test_a_report_escapes_the_currency_and_the_names_of_homes_and_models(
    model, tmp_path, no_pictures
):
    (tmp_path / "s.toml").write_text('tariff.currency = "\\u001b[31mE\\nUR"')
    home = write_home(tmp_path / f"{HOSTILE}.csv", days=3)
    shutil.copytree(model.folder, f"[b]{HOSTILE}")
    options = "--homes", str(home), "--scenario", "s.toml", "--years", "0.01"
    result = invoke("report", f"[b]{HOSTILE}", *options)
    assert result.exit_code == 0
    assert "\\x1b[31mE" in result.stdout
    assert "\\u202e" in result.stderr


@pytest.mark.parametrize(
    "command",
    ["{}", "collect --{}", "fleet a {}", "collect {}", "train {}", "dataset info {}", "run {}"],
)
def test_errors_escape_what_they_quote(command):
    assert "\\x1b" in invoke(*(word.format(HOSTILE) for word in command.split())).stderr


def test_a_name_cannot_forge_a_line(tmp_path):
    write_home(tmp_path / "a\nError: forged.csv")
    (tmp_path / "s.toml").write_text('"a\\nError: forged" = 1')
    for arguments in (["."], ["a\nError: forged.csv"], ["--scenario", "s.toml"]):
        assert len(re.findall("^Error", invoke("collect", *arguments).stderr, re.M)) == 1
    assert api.Scenario(tariff={"currency": "a\nb"}).tariff.currency == "a b"


def test_tables_and_bars_keep_their_own_styles_and_obey_no_others(monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := io.StringIO())
    with escaped_streams():
        EscapingConsole(sys.stderr).print(Table("[/x]\x1b[45m"))
        with progress_bars() as progress:
            progress("\x1b[45m", 1, 2)
            print("a library's warning: \x1b[45m", file=sys.stderr)
    assert "\x1b[1m" in terminal.getvalue()
    assert "\x1b[45m" not in terminal.getvalue()
    assert "warning: \\x1b[45m" in terminal.getvalue()


@pytest.mark.parametrize(
    "command",
    [
        "collect {}",
        "collect --scenario {}",
        "collect --scenario s.toml",
        "import {}",
        "assess {}",
        "decide --soc 0.5 --history {}",
        "fleet {}",
        "fleet a {}",
        "run {}",
        "collect --years {}",
    ],
)
def test_a_url_in_place_of_a_file_is_refused_without_its_secret(tmp_path, command):
    (tmp_path / "s.toml").write_text(f'tariff.buy.file = "{URL}"')
    result = invoke(*command.format(URL).split())
    assert result.exit_code
    assert "127.0.0.1" in result.stderr
    assert "SECRET" not in result.output


@pytest.mark.parametrize("address", ["tcp://a:SECRET@127.0.0.1:1", "a:SECRET@127.0.0.1:1"])
def test_a_schedulers_credentials_are_not_repeated(address, monkeypatch):
    def refuse(address, **options):
        raise ValueError("invalid port 'SECRET'")

    monkeypatch.setattr(pytest.importorskip("distributed"), "Client", refuse)
    with pytest.raises(api.InputError, match="no Dask") as caught, cluster.connect(address):
        pass
    assert "SECRET" not in f"{caught.value} {cluster.lost(address, OSError(address))}"
