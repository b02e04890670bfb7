from dataclasses import replace

import numpy as np
import pytest

from fqi_battery.evaluation.life import Life
from fqi_battery.evaluation.results import Results
from fqi_battery.evaluation.scores import NoBattery, Score
from fqi_battery.evaluation.solar import Solar
from fqi_battery.report.answer import answer, headline
from tests.reports import (
    small_sites,
)

BASELINES = {
    "OnlyGrid": -400,
    "OnlyBattery": -700,
    "SoC20-80": -500,
    "TunedRule": -300,
    "TimerRule": -280,
    "MPC": -250,
    "ScenarioMPC": -260,
    "Hindsight": -200,
}


@pytest.fixture
def given():
    """Results in which the policies end on these profits, after 750 of wear: that of 2 kWh."""

    def results(models, homes=5, synthetic=False, no_battery=0, **baselines):
        solar, life = Solar(1, 1, 1, 0), Life(100, 1.0, np.nan, 10, 2.0)

        def score(profit):
            return Score(
                np.array([[profit], [-750], [profit + 750], [0.1], [0]]),
                None,
                0,
                solar,
                life,
                None,
                None,
                None,
                None,
            )

        scores = {
            name: [score(x) for x in np.resize(profits, homes)]
            for name, profits in (models | BASELINES | baselines).items()
        }
        sites = small_sites("abcde"[:homes], years=8, synthetic=synthetic)
        without = [NoBattery(x, None, solar, None) for x in np.resize(no_battery, homes)]
        weeks = np.zeros((2, len(scores)))
        return Results(models, sites, None, scores, weeks, without, weeks[:, 0], {}, 1.0, {}, {})

    return results


def test_a_win_names_the_best_rule_and_the_best_planner(given):
    assert answer(given({"Agent": -240})) == (
        "Over 8 years on 5 homes, Agent earns 40.0 EUR per home more than TimerRule (the best "
        "rule; 95% interval +40.0 to +40.0). It earns 10.0 EUR per home more than MPC (the "
        "best planner; 95% interval +10.0 to +10.0)."
    )
    assert "ScenarioMPC (the best planner" in answer(given({"Agent": -240}, ScenarioMPC=-245))


@pytest.mark.parametrize(
    ("profits", "homes", "claim"),
    [
        (-240, 5, "beats the best rule and the best planner"),
        (-270, 5, "beats the best rule, and trails the best planner"),
        (-280, 5, "ties with the best rule, and trails the best planner"),
        (-450, 1, "seems to trail the best rule and the best planner"),
        (
            [-280, -220, -270, -230, -240],
            5,
            "beats the best rule, and cannot be told apart from the best planner",
        ),
    ],
)
def test_the_headline_claims_no_more_than_the_intervals_allow(given, profits, homes, claim):
    assert headline(given({"Agent": profits}, homes)) == f"Agent {claim}."


def test_the_headline_counts_the_laws_under_which_it_holds(given):
    results = replace(given({"Agent": -240}), under_other_laws={"harsh": given({"Agent": -270})})
    assert headline(results) == (
        "Agent beats the best rule, and beats the best planner under 1 of 2 ageing laws."
    )


def test_without_a_model_mpc_is_set_against_the_other_planner(given):
    assert "10.0 EUR per home more than ScenarioMPC (the other planner" in answer(given({}))
    assert "less than ScenarioMPC (the best planner" in answer(given({}, ScenarioMPC=-245))


def test_a_loss_is_called_a_loss(given):
    sentence = answer(given({"Agent": -450}))
    assert "170.0 EUR per home less than TimerRule" in sentence
    assert "more" not in sentence


def test_a_lead_whose_interval_holds_zero_could_be_chance(given):
    sentence = answer(given({"Agent": [-280, -220, -270, -230, -240]}))
    assert "2.0 EUR per home more than MPC" in sentence
    assert sentence.endswith("which could be chance.")
    assert sentence.count("chance") == 1


def test_a_tie_with_a_simple_rule_is_called_one(given):
    sentence = answer(given({"Agent": -100}, OnlyGrid=-100))
    assert "Agent earns the same as OnlyGrid (the best rule). It earns 150.0" in sentence


def test_one_short_synthetic_home_is_owned_up_to(given):
    sentence = answer(given({"Agent": -240}, homes=1, synthetic=True))
    assert "on 1 synthetic home," in sentence
    assert sentence.endswith("too little data for an interval.")


def test_of_several_models_the_best_is_named_as_such(given):
    assert "new (the best of 2 models) earns" in answer(given({"old": -260, "new": -240}))


def test_gain_is_the_share_of_hindsights_profit_over_the_best_simple_rule(given):
    assert given({"Agent": -240}).gain("Agent") == pytest.approx((0.8, 0.8, 0.8))


def test_there_is_no_gain_if_hindsight_has_none(given):
    assert np.isnan(given({"Agent": -240}, Hindsight=-400).gain("Agent")).all()


def test_there_is_no_gain_if_hindsight_is_within_cents_of_a_rule(given):
    # The first edge is small beside the worst rule's loss of 300, the second beside 750 of wear.
    level = {"OnlyBattery": -400, "SoC20-80": -400}
    for results in (given({}, Hindsight=-398), given({}, Hindsight=-399.9, **level)):
        assert np.isnan(results.gain("OnlyBattery")).all()
    assert given({}, Hindsight=-380).gain("OnlyBattery").value == -15
