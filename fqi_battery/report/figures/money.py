"""Pictures of what the policies earn."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fqi_battery.evaluation.intervals import LEVEL
from fqi_battery.evaluation.policies import HINDSIGHT, RESTING
from fqi_battery.evaluation.results import Results
from fqi_battery.evaluation.scores import KPIS, PENALTY
from fqi_battery.report import wording
from fqi_battery.report.answer import money_decimals, money_unit, rule_role
from fqi_battery.report.figures import style
from fqi_battery.report.figures.style import Chart

TITLES = dict(zip(KPIS, ("Profit", "Battery cost", "Energy profit", "Degradation"), strict=True))
MOST_DOTS, MOST_THICK_LINES = 60, 3


def headline(results: Results) -> Chart:
    title = (
        f"Profit over {rule_role(results)}, {results.best_rule}, "
        f"in {wording.run_length(results.sites)} on {wording.counted_sites(results.sites)}"
    )
    height_in = 1.3 + 0.33 * len(results.shown)
    return Chart("headline", title, partial(_bars, results), height_in, spans_page=True)


def over_time(results: Results) -> list[Chart]:
    return [
        Chart(kpi, title, partial(_curves, results, kpi, None), _height_in(results))
        for kpi, title in _titles(results).items()
    ]


def against_reference(results: Results) -> list[Chart]:
    """There are none against resting in a market, as they would nearly repeat `over_time`."""
    if results.reference == RESTING:
        return []
    charts = []
    for kpi, title in _titles(results).items():
        draw = partial(_curves, results, kpi, results.reference)
        title = f"{title}, less that of {results.reference}"
        charts.append(Chart(f"{kpi}_relative", title, draw, _height_in(results)))
    return charts


def _titles(results: Results) -> dict[str, str]:
    return TITLES | ({PENALTY: "Regulation penalty"} if results.is_regulated else {})


def _height_in(results: Results) -> float:
    return 3.1 + 0.2 * -(-len(results.shown) // _legend_columns(results))


def _legend_columns(results: Results) -> int:
    return 3 if max(map(len, results.shown)) <= 12 else 2


def _money(results: Results) -> str:
    return f"{results.currency} per home" if results.kind == "home" else money_unit(results)


def _bars(results: Results, figure: Figure) -> None:
    axes, baseline = figure.subplots(), results.best_rule
    colours = style.colours(results.names, results.agent)
    leads = {name: results.lead(name, baseline) for name in results.shown}
    names = sorted(leads, key=lambda name: leads[name].value)
    dotted = 1 < len(results.sites) <= MOST_DOTS
    for row, name in enumerate(names):
        lead = leads[name]
        if name == HINDSIGHT:
            axes.barh(row, lead.value, 0.62, color="white", edgecolor=style.MUTED, linestyle="--")
        else:
            axes.barh(row, lead.value, 0.62, color=colours[name], alpha=0.8)
        if name != baseline and lead.has_interval:
            axes.plot([lead.low, lead.high], [row, row], "|-", color=style.INK, linewidth=1.2)
        if name != baseline and dotted:
            homes = results.compared(name) - results.compared(baseline)
            axes.plot(homes, np.full(len(homes), row - 0.19), "o", color=style.INK, ms=2.6, mew=0)
    axes.axvline(0, color=style.MUTED, linewidth=0.9)
    axes.use_sticky_edges = False
    axes.margins(0.03)
    axes.grid(False, axis="y")
    axes.spines["left"].set_visible(False)
    axes.xaxis.set_major_locator(MaxNLocator(int(figure.get_figwidth() * 0.9), steps=[1, 2, 5]))
    axes.xaxis.set_major_formatter(style.plain_ticks())

    rows, decimals = range(len(names)), money_decimals(results)
    amounts = axes.secondary_yaxis("right")
    amounts.spines["right"].set_visible(False)
    axes.set_yticks(rows, [style.short(name) for name in names], color=style.INK)
    texts = [wording.number(leads[name].value, decimals, "+") for name in names]
    amounts.set_yticks(rows, texts, color=style.INK)
    for labels in (axes.get_yticklabels(), amounts.get_yticklabels()):
        labels[names.index(results.agent)].set_fontweight("bold")
    key = [f"Lines: {LEVEL:.0%} intervals."] if results.bootstrap.unit else []
    key += [f"Dots: {results.kind}s."] if dotted else []
    gap = " " if figure.get_figwidth() > style.PANEL_IN else "\n"
    costs = "wear and penalties" if results.is_regulated else "wear"
    unit = f"{_money(results)}, after {costs}."
    axes.set_xlabel(f"{unit}{gap}{' '.join(key)}".strip())


def _curves(results: Results, kpi: str, reference: str | None, figure: Figure) -> None:
    axes = figure.subplots()
    unit, unit_s = style.time_unit(results.marks_s[-1])
    colours = style.colours(results.names, results.agent)
    zero = results.curve(reference, kpi) if reference else 0.0
    is_money = kpi != "degradation"
    few = len(results.candidates) <= MOST_THICK_LINES
    lines = {}
    for name in results.shown:
        is_candidate = name in results.candidates
        (lines[name],) = axes.plot(
            results.marks_s / unit_s,
            (results.curve(name, kpi) - zero) * (1 if is_money else 100),
            color=colours[name],
            linewidth=2.2 if name == results.agent or (is_candidate and few) else 1.2,
            linestyle="--" if name == HINDSIGHT else "-",
            zorder=2.1 if is_candidate else 2.2,
        )
    end_of_life = 100 * results.scenario.ageing.end_of_life
    if not is_money and not reference and axes.get_ylim()[1] > 0.8 * end_of_life:
        axes.axhline(end_of_life, color=style.MUTED, linestyle=":", linewidth=1)
        axes.annotate(
            "end of life", (0, end_of_life), (4, -11), textcoords="offset points", color=style.MUTED
        )
    axes.set_xlabel(unit)
    axes.set_ylabel(_money(results) if is_money else "% of rated capacity")
    axes.yaxis.set_major_formatter(style.plain_ticks())
    style.legend_below(figure, lines, _legend_columns(results))
