"""Each kind of answer. At 3%, a saving of 1 a year for 15 years is worth 11.94 today."""

import io
import math
from dataclasses import replace

import pytest
from rich.console import Console

from fqi_battery.assessment import wording
from fqi_battery.assessment.answer import answer, caveats
from fqi_battery.assessment.facts import facts
from fqi_battery.assessment.results import Quote, Span
from fqi_battery.assessment.terminal import print_assessment
from fqi_battery.scenario.settings import Scenario
from tests.assessments import invented

SMALL, LARGE = Quote(5, 3000, 2.5), Quote(10, 5000, 5)


def test_a_battery_that_pays():
    assert answer(invented()) == (
        "The 10 kWh battery pays best for this home.",
        "It costs 5,000 EUR and saves about 700 EUR a year with smart control, so it pays for "
        "itself in about 7 years (probably 6 to 9).",
        "Smart control adds about 1,190 EUR over the battery's life, compared with an ordinary "
        "battery, because it saves 100 EUR more a year.",
    )


def test_no_battery_pays_and_the_price_at_which_one_would():
    assert answer(invented({SMALL: (100, 100, 100), LARGE: (150, 150, 150)})) == (
        "No battery pays for this home at these prices.",
        "The closest, 5 kWh, costs 3,000 EUR and saves about 100 EUR a year, so it never pays "
        "for itself; it would pay at an installed price below about 1,190 EUR.",
        "Smart control adds nothing here, so an ordinary battery is as good a choice.",
    )


@pytest.mark.parametrize(
    ("savings", "options", "words"),
    [
        ((300, 300, 300), {"spread": 0.4}, "pays for this home, though it is a close call."),
        ((300, 300, 300), {"spread": 0.4}, "(it could be 7 years, or never)"),
        ((300, 300, 300), {"spread": 0}, "pays for itself in about 10 years."),
        ((4000, 4000, 4000), {"spread": 0}, "pays for itself within a year."),
        ((230, 230, 230), {}, "does not pay for this home at these prices, though it is a close"),
        ((230, 230, 230), {}, "13 years to pay for itself, which is worse than 3% interest"),
        ((-9, -9, -9), {}, "saves nothing, so it would not pay even if it were free."),
        ((300, 400, 390), {}, "400 EUR a year with a timer"),
        ((300, 400, 401), {}, "Smart control is not needed: a simple timer does as well"),
        ((300, 350, 400), {}, "a simple timer would add about 600 EUR."),
        ((300, 300, 300), {"has_default_costs": True}, "costs an assumed 3,000 EUR"),
        ((100, 200, 400), {}, "and no battery would pay without it."),
        ((-9, 200, 400), {}, "would save nothing, and a simple timer about 200 EUR a year."),
        ((-9, -9, 400), {}, "would save nothing, and neither would a simple timer."),
        ((-9, 400, 400), {}, "does as well, while an ordinary battery would save nothing."),
        ((100, 250, 400), {}, "a simple timer would add about 1,790 EUR."),
        ((300, 300, 301), {}, "adds next to nothing"),
        ((400, 400, 395), {"lives": (12, 12, 15)}, "because it makes the battery last 3 years"),
    ],
)
def test_the_other_kinds_of_answer(savings, options, words):
    assert words in str(answer(invented({SMALL: savings}, **options)))


def test_offers_of_one_size_are_told_apart():
    offers = {Quote(10, 4000, 3): (400,) * 3, LARGE: (700,) * 3}
    assert answer(invented(offers)).size.startswith("The 10 kWh battery (offer 2) pays")


def test_a_part_year_and_a_best_size_at_the_edge_are_pointed_out():
    assert not caveats(invented())
    part, edge = caveats(invented({SMALL: (300,) * 3, LARGE: (700,) * 3}, days=120))
    assert "120 days and lack May to December" in part
    assert "a larger one may do better" in edge


@pytest.mark.parametrize(
    ("saving", "words"), [(350, "it could lose about 600 EUR"), (401, "add nothing"), (420, None)]
)
def test_a_gain_from_control_that_another_ageing_law_would_turn_is_pointed_out(saving, words):
    own, other = invented({SMALL: (400, 400, 450)}), invented({SMALL: (400, 400, saving)})
    results = [
        replace(one, by_law={"own": one.appraisal, "other": two.appraisal})
        for one, two in zip(own.results, other.results, strict=True)
    ]
    said = caveats(replace(own, results=tuple(results)))
    assert [words in sentence for sentence in said] == ([True] if words else [])


def test_numbers_are_rounded_as_a_person_would():
    amounts = [-0.3, 7.4, 163.2, 617, 1234, 5480, -12_345, 123_456]
    said = ["0", "7", "160", "620", "1,230", "5,500", "−12,300", "123,000"]
    assert list(map(wording.about, amounts)) == said
    lengths = [1.1, 7.4, 12.4, math.nan]
    assert list(map(wording.years, lengths)) == ["1 year", "7.5 years", "12 years", "never"]
    assert wording.years_span(Span(6.1, 8.9)) == "6 to 9"
    assert wording.months([1, 2, 6, 11, 12]) == "June and November to February"


def test_a_schedule_is_put_in_words():
    period = {"price": 0.4, "start": "16:00", "end": "21:00", "days": ["sat", "sun"]}
    buy = {"default": 0.125, "periods": [period | {"months": [6, 7, 8]}]}
    assert facts(invented(scenario=Scenario(tariff={"buy": buy})))["You pay"] == (
        "In EUR a kWh: 0.40 from 16:00 to 21:00 at weekends in June to August; otherwise 0.125."
    )


def test_the_other_charges_are_put_in_words():
    peak = {"highest": 3, "tiers": [{"up_to_kw": 2, "charge": 83}, {"charge": 147}]}
    scenario = Scenario(tariff={"standing_per_day": 0.5, "peak": peak})
    assert facts(invented(scenario=scenario))["Also on the bill"] == (
        "There is a fixed 0.5 EUR a day. Each month you pay 83 to 147 EUR, by the highest power "
        "that you draw, averaged over the 3 highest days."
    )


def test_the_terminal_gives_the_answer_and_a_line_for_each_size():
    assessment, file = invented(scenario=Scenario(tariff={"currency": "[red]"})), io.StringIO()
    print_assessment(assessment, Console(file=file, width=80))
    assert " ".join(file.getvalue().split()).startswith(str(answer(assessment)))
    lines = [" ".join(line.split()) for line in file.getvalue().splitlines()]
    assert "10 kWh 5,000 700 7 15 +3,400 8,400" in lines
