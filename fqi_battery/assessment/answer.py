"""The answer in three sentences: which size, when it pays back, and what smart control adds."""

import math
from typing import NamedTuple

from fqi_battery.assessment import wording
from fqi_battery.assessment.results import AGENT, ORDINARY, TIMER, Assessment, Quote, Result
from fqi_battery.assessment.wording import POLICY_PHRASES, about, years

NOTICEABLE = 0.01
"""A difference in value below this share of the battery's cost counts as none."""


class Answer(NamedTuple):
    size: str
    payback: str
    control: str

    def __str__(self) -> str:
        return " ".join(self)


def answer(assessment: Assessment) -> Answer:
    payback = _when_it_pays(assessment) if assessment.pays else _what_would_pay(assessment)
    return Answer(_size(assessment), payback, _control(assessment))


def caveats(assessment: Assessment) -> list[str]:
    """What must be read with the answer, wherever that is shown."""
    home, quotes, best = assessment.home, assessment.quotes, assessment.recommended
    found = []
    if home.missing_months:
        found.append(
            f"The readings cover {home.days} days and lack {wording.months(home.missing_months)}, "
            "so the yearly figures are rough."
        )
    largest = quotes[-1].size_kwh
    if assessment.pays and quotes[0].size_kwh < largest == best.quote.size_kwh:
        found.append("This is the largest size that was tried, so a larger one may do better.")
    return found + _doubt_about_control(assessment)


def _doubt_about_control(assessment: Assessment) -> list[str]:
    """Sparing the cells earns nothing if they would outlast the rest of the battery anyway."""
    quote = assessment.recommended.quote
    ordinary, smart = (assessment.result(quote, policy).by_law for policy in (ORDINARY, AGENT))
    own, *others = (smart[law].npv - ordinary[law].npv for law in smart)
    least = _least_difference(quote)
    if own < least or min(others, default=own) >= least:
        return []
    fate = (
        f"lose about {_money(-min(others), assessment)}" if min(others) <= -least else "add nothing"
    )
    return [
        "What smart control adds depends on how the cells age. If they age as other measured "
        f"cells did, it could {fate}, compared with an ordinary battery."
    ]


def _least_difference(quote: Quote) -> float:
    return max(NOTICEABLE * quote.cost, 1.0)


def synthetic_notice(assessment: Assessment) -> str:
    home = assessment.home
    if home.series.synthetic:
        return "This is an example home, so its figures say nothing about yours."
    if any(series.synthetic for series in home.conditions.series.values()):
        return "The prices or temperatures are synthetic, so the figures are only an example."
    return ""


def _money(amount: float, assessment: Assessment) -> str:
    return f"{about(amount)} {assessment.scenario.tariff.currency}"


def _size(assessment: Assessment) -> str:
    best, is_only = assessment.recommended, len(assessment.quotes) == 1
    is_close = best.range.npv.low < 0 < best.range.npv.high
    end = ", though it is a close call." if is_close else "."
    battery = (
        f"The {wording.size(best.quote)} battery{wording.offer(best.quote, assessment.quotes)}"
    )
    if assessment.pays:
        return f"{battery} {'pays' if is_only else 'pays best'} for this home{end}"
    subject = f"{battery} does not pay" if is_only else "No battery pays"
    return f"{subject} for this home at these prices{end}"


def _cost_and_saving(assessment: Assessment) -> str:
    best, currency = assessment.recommended, assessment.scenario.tariff.currency
    cost, saving = wording.price(best.quote.cost), best.appraisal.saving_first_year
    if assessment.home.has_default_costs:
        cost = f"an assumed {cost}"
    if wording.rounded(saving) <= 0:
        return f"costs {cost} {currency} and saves nothing"
    how = "" if best.policy == ORDINARY else f" {POLICY_PHRASES[best.policy]}"
    return f"costs {cost} {currency} and saves about {_money(saving, assessment)} a year{how}"


def _when_it_pays(assessment: Assessment) -> str:
    best = assessment.recommended
    likely, span = best.appraisal.payback_years, best.range.payback_years
    start = f"It {_cost_and_saving(assessment)}"
    if math.isnan(likely):
        return f"{start}, which covers its price only because the interest rate is negative."
    if math.isnan(span.high):
        ends = f" (it could be {years(span.low)}, or never)"
    elif years(span.low) != years(span.high):
        ends = f" (probably {wording.years_span(span)})"
    else:
        ends = ""
    when = "within a year" if likely < 1 else f"in about {years(likely)}"
    return f"{start}, so it pays for itself {when}{ends}."


def _what_would_pay(assessment: Assessment) -> str:
    best, quotes = assessment.recommended, assessment.quotes
    appraisal = best.appraisal
    title = wording.quote_title(best.quote, quotes)
    start = f"The closest, {title}," if quotes[1:] else "It"
    start += f" {_cost_and_saving(assessment)}"
    if wording.rounded(appraisal.break_even_cost) <= 0:
        return f"{start}, so it would not pay even if it were free."
    if math.isnan(appraisal.payback_years):
        fate = "so it never pays for itself"
    else:
        fate = (
            f"so it takes about {years(appraisal.payback_years)} to pay for itself, which is worse "
            f"than {wording.rate(assessment.terms.discount_rate)} interest"
        )
    limit = _money(appraisal.break_even_cost, assessment)
    return f"{start}, {fate}; it would pay at an installed price below about {limit}."


def _control(assessment: Assessment) -> str:
    quote = assessment.recommended.quote
    results = [assessment.result(quote, policy) for policy in (ORDINARY, TIMER, AGENT)]
    ordinary, timer, smart = results
    least = _least_difference(quote)
    by_timer, by_smart = (one.appraisal.npv - ordinary.appraisal.npv for one in (timer, smart))
    saves = {one: wording.rounded(one.appraisal.saving_first_year) > 0 for one in results}
    if by_timer >= least and by_timer > by_smart - least:
        start = "Smart control is not needed: a simple timer does as well"
        if not saves[ordinary]:
            return f"{start}, while an ordinary battery would save nothing."
        gain = _money(by_timer, assessment)
        return f"{start}, and adds about {gain} to an ordinary battery over its life."
    if by_smart < least:
        little = "next to nothing" if by_smart > 0 else "nothing"
        return f"Smart control adds {little} here, so an ordinary battery is as good a choice."
    if saves[smart] and not saves[ordinary]:
        start = "The saving depends on smart control: an ordinary battery would save nothing"
        if not saves[timer]:
            return f"{start}, and neither would a simple timer."
        saving = _money(timer.appraisal.saving_first_year, assessment)
        return f"{start}, and a simple timer about {saving} a year."
    gain = f"Smart control adds about {_money(by_smart, assessment)} over the battery's life"
    without = max(assessment.best(policy).appraisal.npv for policy in (ORDINARY, TIMER))
    if assessment.pays and without <= -least:
        return f"{gain}, compared with an ordinary battery, and no battery would pay without it."
    if by_timer >= least:
        return (
            f"{gain}, compared with an ordinary battery; a simple timer would add about "
            f"{_money(by_timer, assessment)}."
        )
    return f"{gain}, compared with an ordinary battery{_reason(smart, ordinary, assessment)}."


def _reason(smart: Result, ordinary: Result, assessment: Assessment) -> str:
    more = smart.appraisal.saving_first_year - ordinary.appraisal.saving_first_year
    longer = smart.appraisal.life_years - ordinary.appraisal.life_years
    reasons = []
    if wording.rounded(more) > 0:
        reasons.append(f"saves {_money(more, assessment)} more a year")
    if longer >= 0.5:
        reasons.append(f"makes the battery last {years(longer)} longer")
    return f", because it {' and '.join(reasons)}" if reasons else ""
