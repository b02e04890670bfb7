import io
import re
from dataclasses import replace

import pandas as pd
import pytest
from rich.console import Console

from fqi_battery.report import run
from fqi_battery.report.shell import with_commands
from fqi_battery.report.terminal import print_report
from fqi_battery.runtime.errors import InputError
from tests.reports import (
    rule_as_model,
    small_sites,
    unpainted,
)

pytestmark = pytest.mark.xdist_group("awkward")  # So that the report is made once.


def test_the_csv_holds_the_kpis_and_no_formula(awkward_report):
    table = pd.read_csv(awkward_report.folder / "kpis.csv")
    assert len(table) == 10 * 5
    assert table.home[0] == "'=cmd()"
    assert awkward_report.kpis.home[0] == "=cmd()"
    assert table.profit.to_numpy() == pytest.approx(table.battery_cost + table.energy_profit)
    assert table.end_of_life_year.isna().all()
    assert table.savings.to_numpy() == pytest.approx(table.energy_profit - table.no_battery_profit)
    assert table.made_up.all()


def test_the_trace_balances_and_adds_up_to_the_kpis(awkward_report):
    trace = pd.read_parquet(awkward_report.folder / "trace.parquet")
    assert len(trace) == 10 * 5 * 876
    assert trace.timestamp[1] == trace.timestamp[14 * 24 + 1] == pd.Timestamp("2023-01-01 01:00")
    demand = trace.load_kw + trace.standby_kw - trace.unserved_kw
    supply = trace.pv_kw - trace.curtailed_kw + trace.battery_kw + trace.grid_kw
    assert (demand - supply).abs().max() < 1e-9
    metered = trace.grid_kw + trace.unserved_kw
    cash = -metered * trace.buy.where(metered > 0, trace.sell)
    totals = cash.groupby([trace.policy, trace.home]).sum()
    kpis = awkward_report.kpis.set_index(["policy", "home"])
    assert totals[kpis.index].to_numpy() == pytest.approx(kpis.energy_profit)


def test_the_warnings_open_with_what_is_synthetic(awkward_report):
    assert awkward_report.warnings[0].startswith("The homes are synthetic.")
    for words in ("14 days of data, which are repeated", "a caution", "went unserved"):
        assert any(words in warning for warning in awkward_report.warnings)


def test_names_stay_text_on_the_page(awkward_report):
    page = (awkward_report.folder / "index.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;alert(1)" in page
    for markup in ("<script", "<b>", "<i>", "<u>", "http://", "https://"):
        assert markup not in page


def test_a_command_is_set_as_code_and_a_users_backticks_stay_text():
    assert with_commands("a`<b>.csv and `c`: `fqi-battery import --column <i>` mends it.") == (
        "a`&lt;b&gt;.csv and `c`: <code>fqi-battery import --column &lt;i&gt;</code> mends it."
    )


@unpainted()
def test_only_the_warnings_about_further_homes_files_are_folded(tmp_path):
    cautions = [f"Caution {number}: run `fqi-battery train`." for number in range(8)]
    sites = small_sites("abcde", days=2, years=3 / 365)
    report = run.write_report({"Agent": rule_as_model(cautions=cautions)}, sites, tmp_path / "out")
    page = (report.folder / "index.html").read_text("utf-8")
    shown, folded = re.search("<aside.*</aside>", page, re.S)[0].split("<details>")
    assert shown.count("run <code>fqi-battery train</code>") == 8
    assert (shown.count("days of data"), folded.count("days of data")) == (3, 2)
    assert "`" not in page


@pytest.mark.parametrize("lead", [1234.5, 123_456_789.5])
def test_the_terminal_keeps_a_wide_interval_on_one_line(awkward_report, lead):
    money = ["profit", "battery_cost", "energy_profit", "lead", "lead_low", "lead_high"]
    summary = awkward_report.summary.assign(**dict.fromkeys(money, -1234.5))
    summary = summary.assign(lead=lead, lead_low=lead - 1, lead_high=lead + 1)
    console = Console(file=io.StringIO(), width=80)
    print_report(replace(awkward_report, summary=summary), console)
    row = f"+{lead:,.1f} +{lead - 1:,.1f} to +{lead + 1:,.1f}"
    assert console.file.getvalue().count(row) == len(summary)


def test_the_pictures_are_small(awkward_report):
    sizes = {path.name: path.stat().st_size for path in awkward_report.folder.glob("figures/*")}
    assert "headline.png" in sizes
    assert max(sizes.values()) < 100_000


def test_the_terminal_shows_names_as_they_are_and_cuts_nothing(awkward_report):
    console = Console(file=io.StringIO(), width=80)
    print_report(awkward_report, console)
    text = console.file.getvalue()
    for words in ("_$a^$ <i>[/b]", "$<b>[/]^$", "OnlyBattery", "The homes are synthetic."):
        assert words in text
    for words in (awkward_report.verdict, "Curtailed PV", "same hour yesterday"):
        assert "".join(words.split()) in "".join(text.split())
    assert "…" not in text


@pytest.mark.filterwarnings("error")
def test_one_day_of_trading_without_pv_at_negative_prices(tmp_path):
    price = {"default": 0.4, "periods": [{"price": -0.2, "start": "02:00", "end": "05:00"}]}
    sites = small_sites(
        days=1,
        minutes=5,
        pv_kw=0.0,
        battery={"capacity_kwh": 10, "max_c_rate": 0.3, "price_per_kwh": 10},
        grid={"charge_from_grid": True, "export_from_battery": True},
        tariff={"buy": price, "sell": price},
    )
    result = run.write_report({"Agent": rule_as_model(iterations=1)}, sites, tmp_path / "out")
    assert "Over 1 day on 1 home" in result.answer
    assert "less than MPC" in result.answer
    assert "There is no interval" in (result.folder / "index.html").read_text(encoding="utf-8")
    assert result.forecast_errors.empty
    assert result.kpis.self_sufficiency.isna().all()
    assert not (result.folder / "trace.parquet").exists()


def test_models_of_different_scenarios_are_refused():
    models = [rule_as_model(folder="a"), rule_as_model(folder="b", tariff={"buy": 0.3})]
    with pytest.raises(InputError, match=r"a and b .* differ in tariff\.buy\. .*--scenario"):
        run.shared_conditions(models)


def test_bad_input_leaves_nothing_behind(tmp_path, monkeypatch):
    monkeypatch.setattr(run, "load_model", lambda path: rule_as_model())
    out = tmp_path / "out"
    with pytest.raises(InputError, match="years"):
        run.report(["model"], out, years=0)
    with pytest.raises(InputError, match="no such file"):
        run.report(["model"], out, homes=[tmp_path / "missing.csv"])
    assert not list(tmp_path.iterdir())


def test_an_earlier_report_is_not_overwritten(awkward_report):
    with pytest.raises(InputError, match="--force"):
        run.report(["model"], awkward_report.folder)
