import numpy as np
import pytest

from fqi_battery.report.answer import answer
from fqi_battery.report.results import Results
from fqi_battery.report.scores import Score

RIVALS = {
    "OnlyGrid": -400,
    "OnlyBattery": -700,
    "SoC20-80": -500,
    "TunedRule": -300,
    "MPC": -250,
    "Hindsight": -200,
}


@pytest.fixture
def given(small_sites):
    """Results in which the policies end on these profits."""

    def results(models, homes=5, made_up=False, **rivals):
        scores = {
            name: [Score(np.full((4, 1), x), None, np.nan, 0) for x in np.resize(profits, homes)]
            for name, profits in (models | RIVALS | rivals).items()
        }
        sites = small_sites("abcde"[:homes], years=8, made_up=made_up)
        return Results(models, sites, None, scores, np.zeros((2, len(scores))), {}, 1.0, {}, {})

    return results


def test_a_win_names_the_best_simple_rule_and_the_strongest_rival(given):
    assert answer(given({"Agent": -240})) == (
        "Over 8 years on 5 homes, Agent earns 160.0 EUR per home more than OnlyGrid (the best "
        "simple rule; 95% interval +160.0 to +160.0), and 10.0 EUR per home more than MPC (its "
        "strongest rival; 95% interval +10.0 to +10.0)."
    )


def test_a_loss_is_called_a_loss(given):
    sentence = answer(given({"Agent": -450}))
    assert "50.0 EUR per home less than OnlyGrid" in sentence
    assert "more" not in sentence


def test_a_lead_whose_interval_holds_zero_could_be_chance(given):
    sentence = answer(given({"Agent": [-280, -220, -270, -230, -240]}))
    assert "2.0 EUR per home more than MPC" in sentence
    assert sentence.endswith("which could be chance.")
    assert sentence.count("chance") == 1


def test_a_tie_with_a_simple_rule_that_nothing_beats_is_said_once(given):
    assert answer(given({"Agent": -100}, OnlyGrid=-100)).endswith(
        "Agent earns the same as OnlyGrid (its strongest rival)."
    )


def test_one_short_made_up_home_is_owned_up_to(given):
    sentence = answer(given({"Agent": -240}, homes=1, made_up=True))
    assert "on 1 made-up home," in sentence
    assert sentence.endswith("too little data for an interval.")


def test_of_several_models_the_best_is_named_as_such(given):
    assert "new (the best of 2 models) earns" in answer(given({"old": -260, "new": -240}))


def test_gain_is_the_share_of_hindsights_profit_over_the_best_simple_rule(given):
    assert given({"Agent": -240}).gain("Agent") == pytest.approx((0.8, 0.8, 0.8))


def test_there_is_no_gain_if_hindsight_has_none(given):
    assert np.isnan(given({"Agent": -240}, Hindsight=-400).gain("Agent")).all()
