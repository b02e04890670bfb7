from pathlib import Path

import pytest
from click.testing import CliRunner

from fqi_battery import api
from fqi_battery.cli import main
from fqi_battery.evaluation.finance import Terms
from tests.homes import write_home


@pytest.fixture(autouse=True)
def meter_file(tmp_path, monkeypatch, no_pictures):
    monkeypatch.chdir(tmp_path)
    write_home(Path("meter.csv"), days=60)


def assess(line, typed=None):
    return CliRunner().invoke(main, f"assess {line}", input=typed, catch_exceptions=False)


def test_the_flags_reach_the_engine_and_the_folder_is_not_replaced_unasked(evaluations):
    line = "meter.csv --buy .3 --sell .1 --quote 10:5:6500 --quote 7:5000 --sizes 2.5,5"
    line += " --cost-per-kwh 400 --fixed-cost 100 --rate .05 --price-change .02 --longest-life 15"
    result = assess(line)
    ((_, quotes, terms),) = evaluations
    assert quotes == [(2.5, 1100, None), (5, 2100, None), (7, 5000, None), (10, 6500, 5)]
    assert terms == Terms(0.05, 0.02, 15)
    assert "which is 60 days" in result.stderr
    assert Path("assessment/index.html").is_file()
    assert "--force" in assess(line).stderr
    assert len(evaluations) == 1


def test_a_terminal_is_asked_and_a_script_gets_an_error(evaluations, monkeypatch):
    line, typed = "meter.csv --planned-pv 4", "0,30\n0.3\n52,13\nBerlin\nEurope/Berlin\n0.1\n"
    refused = assess(line, typed)
    assert (refused.exit_code, evaluations) == (1, [])
    assert "--buy" in refused.stderr
    monkeypatch.setattr("fqi_battery.cli.assess._can_ask", lambda: True)
    assert assess(line, typed).exit_code == 0
    scenario = evaluations[0][0].scenario
    assert (scenario.tariff.buy, scenario.tariff.sell) == (0.3, 0.1)
    assert scenario.time.timezone == "Europe/Berlin"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--quote 10,5,6500", "Write it like 10:5:6500"),
        ("--cost-per-kwh 1,200", "a plain number"),
        ("--rate 3", "0.03 for 3%"),
        ("--fixed-cost nan", "--fixed-cost"),
    ],
)
def test_a_mistyped_number_is_refused(flags, words):
    result = assess(f"meter.csv --buy 0.3 --sell 0.1 {flags}")
    assert result.exit_code
    assert words in result.stderr


def test_python_can_assess_the_example_without_writing(evaluations, assessment):
    result = api.assess(example=True, out=None)
    assert evaluations[0][0].series.synthetic
    assert result.size_kwh == assessment.recommended.quote.size_kwh
    assert [path.name for path in Path().iterdir()] == ["meter.csv"]
