"""The same decisions under every ageing law that fits the battery."""

import numpy as np
import pandas as pd
import pytest

from fqi_battery.evaluation.intervals import Estimate
from fqi_battery.evaluation.laws import wear_by_law
from fqi_battery.policies.rules import ONLY_BATTERY, ONLY_GRID
from fqi_battery.report.certainty import compare_across
from fqi_battery.report.run import write_report
from fqi_battery.simulation.episode import simulate
from tests.reports import rule_as_model, small_sites, unpainted, words_of

LFP_LAWS = ["lfp-naumann", "lfp-sony", "lfp-prismatic"]
HOME_LFP = {"preset": "home-lfp"}


@pytest.mark.parametrize(
    ("settings", "laws"),
    [
        ({}, ["xu"]),
        ({"ageing": {"law": "nmc-pouch"}}, ["nmc-pouch"]),
        ({"battery": {"preset": "lfp"}}, ["xu", *LFP_LAWS]),
        ({"ageing": {"law": "lfp-sony"}}, ["lfp-sony", "lfp-naumann", "lfp-prismatic"]),
    ],
)
def test_the_scenarios_law_comes_first_and_then_those_of_its_chemistry(settings, laws):
    (site,) = small_sites(days=2, **settings)
    assert list(wear_by_law(site, simulate(site, ONLY_BATTERY))) == laws


def test_a_year_at_rest_loses_what_each_laws_source_gives():
    battery = {"preset": "lfp", "initial_soc": 0.95}
    (site,) = small_sites(years=1, battery=battery, thermal={"ambient_c": 20.0})
    wear = wear_by_law(site, simulate(site, ONLY_GRID))
    lost = [wear[law].degradation for law in LFP_LAWS]
    assert lost == pytest.approx([0.0541, 0.0501, 0.0124], abs=1e-3)


def test_wear_under_another_law_is_close_to_a_run_under_that_law():
    own, other = (
        small_sites(days=30, battery=HOME_LFP | {"initial_health": 0.95}, ageing={"law": law})[0]
        for law in ("lfp-naumann", "lfp-prismatic")
    )
    replayed, direct = (wear_by_law(one, simulate(one, ONLY_BATTERY)) for one in (own, other))
    assert replayed["lfp-prismatic"] == pytest.approx(direct["lfp-prismatic"], rel=0.01)
    assert replayed["lfp-naumann"] != pytest.approx(direct["lfp-prismatic"], rel=0.01)


@pytest.mark.parametrize(
    ("leads", "words"),
    [
        ([(166,), (-179,), (8,)], "from 179 EUR less to 166 EUR more than X, so who is ahead"),
        ([(0.2,), (30,)], "up to 30 EUR more than X, so who is ahead depends on the law"),
        ([(9, -1, 19), (30, 20, 40)], "9 to 30 EUR more than X, which could be chance under a"),
        ([(-9,), (-30,)], "9 to 30 EUR less than X"),
        ([(0,), (0,)], "the same as X"),
    ],
)
def test_a_claim_holds_under_every_law(leads, words):
    by_law = {law: Estimate(*lead) for law, lead in zip("abc", leads, strict=False)}
    assert compare_across(by_law, "X", "EUR", 0).startswith(words)


def test_the_report_says_when_the_lead_depends_on_the_law(tmp_path):
    # Agent never charges, and each law has its own price at which cycling starts to pay.
    model = rule_as_model(0.0)
    sites = small_sites(battery=HOME_LFP | {"price_per_kwh": 400}, tariff={"buy": 0.15})
    with unpainted():
        report = write_report({"Agent": model}, sites, tmp_path / "out")
    assert "across 3 ageing laws" in report.answer
    assert "so who is ahead depends on the law" in report.answer
    assert "Whether Agent beats the best rule depends on the law." in words_of(report)
    table = pd.read_csv(report.folder / "laws.csv").set_index(["law", "policy"])
    assert table.profit["lfp-naumann"].tolist() == pytest.approx(report.kpis.profit.tolist())
    assert np.ptp(table.energy_profit.unstack(), axis=0).max() == 0
    compared = table.profit + table.stored_energy_value
    for row in report.leads_by_law.itertuples():
        assert row.lead == pytest.approx(
            compared[row.law, "Agent"] - compared[row.law, row.best_rule]
        )


def test_with_one_law_the_report_says_that_it_has_no_other(tmp_path):
    with unpainted():
        report = write_report({}, small_sites(days=2), tmp_path / "out")
    assert "there is no other law for this cell" in words_of(report)
    assert not (report.folder / "laws.csv").exists()
