"""The owner's page."""

import re
import shlex
from typing import NamedTuple

from markupsafe import Markup

from fqi_battery.assessment import figures, wording
from fqi_battery.assessment.answer import answer, caveats, synthetic_notice
from fqi_battery.assessment.facts import facts
from fqi_battery.assessment.results import Assessment, Range, Source
from fqi_battery.assessment.tables import rows_by_policy, rows_by_size
from fqi_battery.report.figures.style import Chart, Picture, paint
from fqi_battery.report.shell import render, with_commands
from fqi_battery.scenario.signals import PriceSource
from fqi_battery.storage.place import Place

_SOURCES: dict[Source, str] = {
    "ageing": "How fast the battery ages",
    "weeks": "Weather and habits vary",
    "seasons": "The months without readings",
    "prices": "Electricity prices change",
}


class Uncertainty(NamedTuple):
    title: str
    range: Range
    left: float
    width: float
    """Where the range of the gain lies, in percent of a scale that also holds zero."""


def page(assessment: Assessment, model: Place) -> str:
    """`model` is where the model will lie."""
    notice, home = synthetic_notice(assessment), assessment.home

    def drawn(chart: Chart) -> Picture:
        return paint(chart, "Synthetic data" if notice else "")

    sentences = answer(assessment)
    return render(
        "assessment.html",
        answer=sentences.size,
        sentences=sentences,
        caveats=caveats(assessment),
        made_up="",
        notice=notice,
        warnings=(),
        assessment=assessment,
        home=home,
        best=assessment.recommended,
        currency=assessment.scenario.tariff.currency,
        say=wording,
        marked=_marked,
        colours=figures.COLOURS,
        value=drawn(figures.value_chart(assessment)),
        cash=drawn(figures.cash_chart(assessment)),
        weeks=[drawn(figures.week_chart(week, assessment)) for week in assessment.weeks],
        by_size=rows_by_size(assessment),
        by_policy=rows_by_policy(assessment),
        uncertainties=_uncertainties(assessment),
        zero=_on_scale(0, assessment),
        facts=facts(assessment),
        command=decide_command(assessment, model),
    )


def decide_command(assessment: Assessment, model: Place) -> str:
    tariff, path = assessment.scenario.tariff, str(model)
    words = ["fqi-battery", "decide", f"./{path}" if path.startswith("-") else path]
    words += ["--history", "history.csv", "--soc", "0.5", "--now", "clock"]
    if any(isinstance(price, PriceSource) for price in (tariff.buy, tariff.sell)):
        words += ["--prices", "prices.csv"]
    return shlex.join(words)


def _marked(sentence: str) -> Markup:
    """Escape a sentence, and keep each flag in it on one line."""
    escaped = str(with_commands(sentence))
    return Markup(
        re.sub(r"(?<!\S)--[a-z][a-z-]{1,20}\b", r'<code class="flag">\g<0></code>', escaped)
    )


def _uncertainties(assessment: Assessment) -> list[Uncertainty]:
    best = assessment.recommended
    ranges = {_SOURCES[source]: part for source, part in best.parts.items()}
    rows = []
    for title, one in (ranges | {"All together": best.range}).items():
        left, right = (_on_scale(end, assessment) for end in one.npv)
        rows.append(Uncertainty(title, one, left, right - left))
    return rows


def _on_scale(npv: float, assessment: Assessment) -> float:
    best = assessment.recommended
    ends = [0.0, *best.range.npv, *(end for part in best.parts.values() for end in part.npv)]
    return round(2 + 96 * (npv - min(ends)) / (max(ends) - min(ends) or 1), 1)
