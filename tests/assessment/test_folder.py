"""What an assessment writes, and what it leaves alone."""

import html
import re
import shlex
import shutil

import pandas as pd
import pytest

from fqi_battery import api
from fqi_battery.assessment.folder import check_folder, write_assessment
from fqi_battery.assessment.results import Quote
from fqi_battery.report.folder import write_folder
from fqi_battery.scenario.files import read_scenario
from fqi_battery.scenario.settings import Scenario
from fqi_battery.sites.conditions import load_conditions
from fqi_battery.storage.place import Place
from tests.assessments import invented
from tests.homes import files_of, write_home

pytestmark = pytest.mark.usefixtures("no_pictures")
JARGON = r"Agent|FQI|SoC|NPV|OnlyBattery|TimerRule|\bnan\b|`"


def text_of(folder):
    page = (folder / "index.html").read_text(encoding="utf-8")
    return html.unescape(re.sub(r"<style>.*?</style>|<[^>]*>", "", page, flags=re.DOTALL))


def test_the_table_has_each_size_and_policy_and_no_payback_that_never_comes(tmp_path):
    write_assessment(invented({Quote(5, 3000, 2.5): (100, 300, 600)}), tmp_path)
    table = pd.read_csv(tmp_path / "sizes.csv", keep_default_na=False, dtype=str)
    first = "size_kwh,policy,cost,saving_first_year,life_years,payback_years,npv"
    assert ",".join(table.columns[:7]) == first
    assert list(table["policy"]) == ["OnlyBattery", "TimerRule", "Agent"]
    assert list(table["payback_years"]) == ["", "10.0", "5.0"]
    assert list(table["recommended"]) == ["False", "False", "True"]
    assert float(table["npv_low"][2]) == pytest.approx(480 * 11.938 - 3000, abs=0.1)


def test_the_scenario_works_after_its_price_file_is_gone_and_the_folder_has_moved(tmp_path):
    prices = tmp_path / "my prices (1).csv"
    stamps = pd.date_range("2023-01-01", periods=24 * 14, freq="h")
    pd.DataFrame({"timestamp": stamps, "price": 0.1 + stamps.hour / 100}).to_csv(
        prices, index=False
    )
    tariff = {"buy": {"file": prices, "add": 0.1}, "sell": {"file": prices}}
    assessment = invented(scenario=Scenario(tariff=tariff), days=14)
    write_assessment(assessment, tmp_path / "out")
    prices.unlink()
    moved = shutil.move(tmp_path / "out", tmp_path / "moved")
    conditions = load_conditions(read_scenario(moved / "scenario.toml"))
    assert conditions.values("buy", assessment.home.series)[5] == pytest.approx(0.25)
    assert [path.name for path in moved.glob("inputs/*")] == ["buy.csv"]
    assert "--prices prices.csv" in text_of(moved)


def test_the_command_on_the_page_names_the_model_whatever_the_folder_is_called(tmp_path):
    out = tmp_path / "Ann's  $home; <b>"
    write_assessment(invented(), out)
    words = shlex.split(re.search("fqi-battery decide .*", text_of(out))[0])
    assert words[2] == str(out / "model")
    assert api.load_model(words[2]).info == invented().model.info


def test_the_page_has_no_jargon_and_keeps_the_users_text_as_text(tmp_path):
    notes = {
        "understood": ("Read <script>a</script>.csv.",),
        "warnings": ("Try `fqi-battery import` or --sell.",),
    }
    write_assessment(invented(scenario=Scenario(tariff={"currency": "<i>"}), **notes), tmp_path)
    text = text_of(tmp_path)
    assert "Read <script>a</script>.csv." in text
    assert "5,000 <i>" in text
    assert "Try fqi-battery import or --sell." in text
    assert not re.search(JARGON, text)


@pytest.mark.xdist_group("assessment.test_evaluate")  # So that it is made once.
def test_a_real_assessment_is_ready_for_decide(assessment, tmp_path):
    write_assessment(assessment, tmp_path / "out")
    model = api.load_model(tmp_path / "out/model")
    assert read_scenario(tmp_path / "out/scenario.toml") == model.conditions.scenario
    assert model.conditions.scenario.battery.capacity_kwh == assessment.recommended.quote.size_kwh
    decision = api.Controller(model.folder).decide(write_home(tmp_path / "history.csv"), soc=0.5)
    assert decision.reason is not None
    assert not re.search(JARGON, text_of(tmp_path / "out"))


def test_only_force_replaces_an_assessment(tmp_path):
    write_assessment(invented(), tmp_path)
    before, other = files_of(tmp_path), invented({Quote(7, 3000, 2.5): (1, 2, 3)})
    with pytest.raises(api.InputError, match="with a finished assessment"):
        check_folder(tmp_path, force=False)
    with pytest.raises(api.InputError, match="already exists"):
        write_assessment(other, tmp_path)
    assert files_of(tmp_path) == before
    check_folder(tmp_path, force=True)
    write_assessment(other, tmp_path, force=True)
    assert set(pd.read_csv(tmp_path / "sizes.csv")["size_kwh"]) == {7}


@pytest.mark.parametrize("path", ["index.html", "scenario.toml", "model", "model/model.json"])
def test_somebody_elses_file_is_refused_before_the_work(path, tmp_path):
    (tmp_path / path).parent.mkdir(exist_ok=True)
    (tmp_path / path).write_text("mine")
    with pytest.raises(api.InputError, match=re.escape(f"{tmp_path / path} is in the way")):
        check_folder(tmp_path, force=True)


def test_a_report_and_an_assessment_do_not_replace_each_other(tmp_path):
    def write_report(out):
        write_folder(Place(out), lambda draft: (draft / "index.html").touch(), force=True)

    write_report(tmp_path / "report")
    with pytest.raises(api.InputError, match="holds a report"):
        check_folder(tmp_path / "report", force=True)
    write_assessment(invented(), tmp_path / "assessment")
    with pytest.raises(api.InputError, match="holds an assessment"):
        write_report(tmp_path / "assessment")


def test_a_failure_leaves_no_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("fqi_battery.assessment.page.page", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        write_assessment(invented(), tmp_path / "out")
    assert not (tmp_path / "out").exists()
