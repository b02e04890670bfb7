from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fqi_battery.evaluation.policies import model_names, policies_to_score
from fqi_battery.report.figures.style import colours
from fqi_battery.report.run import write_report
from fqi_battery.scenario.settings import Scenario
from fqi_battery.simulation.recorded import log_sites
from fqi_battery.sites.conditions import load_conditions
from fqi_battery.sites.logs import load_logs
from tests.logs import log_table, write_log
from tests.reports import (
    rule_as_model,
    small_sites,
    unpainted,
)


@pytest.fixture(scope="module")
def sites(tmp_path_factory):
    scenario = Scenario(time={"repeat": False})
    path = write_log(tmp_path_factory.mktemp("logs") / "cellar.csv", days=60, efficiency=0.95)
    return log_sites(load_logs(path, scenario), load_conditions(scenario), 1)


@pytest.fixture(scope="module")
def report(sites, tmp_path_factory):
    out = tmp_path_factory.mktemp("recorded") / "out"
    with unpainted():
        return write_report({"Agent": rule_as_model()}, sites, out, trace=True)


def test_only_logs_have_a_recorded_policy(sites):
    models = {"Agent": rule_as_model()}
    assert list(policies_to_score(models, sites))[:2] == ["Agent", "Recorded"]
    assert "Recorded" not in policies_to_score(models, small_sites())


def test_its_name_and_colour_are_its_own(sites):
    names = model_names([Path("models", name) for name in ("Recorded", *"abcde")])
    policies = list(policies_to_score(dict.fromkeys(names, rule_as_model()), sites))
    assert len(set(colours(policies, "a").values())) == 6 + 9


def test_its_row_and_trace_are_the_logs(report):
    table = log_table(days=60, efficiency=0.95)
    grid_kw = table["load_kw"] - table["pv_kw"] - table["battery_kw"]
    row = pd.read_csv(report.folder / "kpis.csv", index_col="policy").loc["Recorded"]
    assert row["energy_profit"] == pytest.approx(-grid_kw @ np.where(grid_kw > 0, 0.15, 0.05))
    trace = pd.read_parquet(report.folder / "trace.parquet").query("policy == 'Recorded'")
    assert trace["battery_kw"].to_numpy() == pytest.approx(table["battery_kw"].to_numpy())


def test_the_answer_sets_agent_against_the_real_battery(report):
    profit = report.summary.set_index("policy")["profit"]
    lead = profit["Agent"] - profit["Recorded"]
    claim = f"{abs(lead):.1f} EUR {'more' if lead > 0 else 'less'} than Recorded (what the battery"
    assert f"Agent would have earned {claim}" in report.answer
    assert "Agent's side is simulated" in report.answer


def test_the_answer_tells_the_bill_from_the_wear(report):
    kpis = report.summary.set_index("policy")[["energy_profit", "battery_cost"]]
    bill, wear = kpis.loc["Agent"] - kpis.loc["Recorded"]
    assert (
        f"bill is {-bill:.1f} higher and the cost of modelled wear {wear:.1f} lo" in report.answer
    )


def test_the_page_explains_it_and_warns_of_an_unfair_scenario(report):
    page = (report.folder / "index.html").read_text("utf-8")
    for words in ("<dt>Recorded</dt>", "SoC and depth: Recorded", "implies a round trip of 90%"):
        assert words in page
