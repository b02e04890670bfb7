"""The results as tables: every figure for sizes.csv, and a few in words for the owner."""

from typing import NamedTuple

import pandas as pd

from fqi_battery.assessment import wording
from fqi_battery.assessment.results import POLICIES, Assessment, Result
from fqi_battery.assessment.wording import POLICY_TITLES, about, bare_years
from fqi_battery.report.wording import NOTHING


class Row(NamedTuple):
    """One result in words, under a title."""

    title: str
    result: Result
    is_recommended: bool
    cost: str
    saving: str
    life: str
    payback: str
    gain: str
    break_even: str


def sizes_table(assessment: Assessment) -> pd.DataFrame:
    """A row for each size and policy. docs/reference/assessment.md explains the columns."""
    return pd.DataFrame(_figures(result, assessment) for result in assessment.results)


def _figures(result: Result, assessment: Assessment) -> dict[str, object]:
    appraisal = result.appraisal
    return {
        "size_kwh": result.quote.size_kwh,
        "policy": result.policy,
        "cost": appraisal.cost,
        **{name: getattr(appraisal, name) for name in result.range._fields},
        **{
            f"{name}_{end}": value
            for name, span in result.range._asdict().items()
            for end, value in span._asdict().items()
        },
        "break_even_cost": appraisal.break_even_cost,
        "power_kw": result.quote.power_kw,
        **{f"{name}_first_year": value for name, value in result.first_year._asdict().items()},
        "cycles_per_year": result.cycles_per_year,
        "recommended": assessment.pays and result is assessment.recommended,
    }


def rows_by_size(assessment: Assessment) -> list[Row]:
    """Each battery under the recommended policy."""
    quotes, policy = assessment.quotes, assessment.recommended.policy
    return [
        _row(wording.quote_title(quote, quotes), assessment.result(quote, policy), assessment)
        for quote in quotes
    ]


def rows_by_policy(assessment: Assessment) -> list[Row]:
    """The recommended battery under each policy."""
    quote = assessment.recommended.quote
    return [
        _row(POLICY_TITLES[policy], assessment.result(quote, policy), assessment)
        for policy in POLICIES
    ]


def _row(title: str, result: Result, assessment: Assessment) -> Row:
    appraisal = result.appraisal
    could_pay = wording.rounded(appraisal.break_even_cost) > 0
    return Row(
        title=title,
        result=result,
        is_recommended=result is assessment.recommended,
        cost=wording.price(appraisal.cost),
        saving=about(appraisal.saving_first_year),
        life=bare_years(appraisal.life_years),
        payback=bare_years(appraisal.payback_years),
        gain=about(appraisal.npv, "+"),
        break_even=about(appraisal.break_even_cost) if could_pay else NOTHING,
    )
