"""The fleet report's pictures."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fqi_battery.evaluation.cycling import DEPTH_EDGES
from fqi_battery.fleet.scores import Score
from fqi_battery.fleet.system import Fleet
from fqi_battery.report.figures import style
from fqi_battery.report.figures.style import Chart
from fqi_battery.series.timeline import HOUR_S

COLOURS = {
    "Proportional": "#8a94a3",
    "Greedy": style.AMBER,
    "Tabular": style.GREEN,
    "ELM": "#b565c9",
    "Agent": style.BLUE,
}
MILLIONTHS = 1e6
WEAR_LABEL = "Wear, millionths"
MOST_BARS, MOST_TRACES, CLOSE_UP_STEPS, TRACE_STEPS = 8, 4, 360, 2160
_TRACE_COLOURS = (style.BLUE, style.AMBER, style.GREEN, "#d1495b")


def charts(fleet: Fleet, scores: Mapping[str, Score], step_s: int) -> dict[str, list[Chart]]:
    """The charts for each section of the page."""
    height = 1.2 + 1.1 * len(scores)
    return {
        "wear": [
            Chart("total", "Total wear", partial(_total, scores)),
            Chart("batteries", "Wear of each battery", partial(_batteries, fleet, scores)),
        ],
        "tracking": [
            Chart("tracking", "Requested and served", partial(_tracking, scores, step_s), 3.2, True)
        ],
        "depths": [Chart("depths", "Cycles by depth", partial(_depths, scores), 3.4, True)],
        "socs": [
            Chart("soc", "State of charge, %", partial(_socs, fleet, scores, step_s), height, True)
        ],
    }


def _total(scores: Mapping[str, Score], figure: Figure) -> None:
    axes, totals = figure.subplots(), [MILLIONTHS * one.wear.sum() for one in scores.values()]
    bars = axes.barh(list(scores), totals, color=[COLOURS[name] for name in scores], height=0.6)
    axes.bar_label(bars, fmt="{:,.0f}", padding=3)
    axes.set(xlabel=WEAR_LABEL, xlim=(0, 1.18 * max(totals) or 1))
    axes.xaxis.set_major_formatter(style.plain_ticks())
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.invert_yaxis()
    axes.grid(axis="y", visible=False)


def _batteries(fleet: Fleet, scores: Mapping[str, Score], figure: Figure) -> None:
    axes, legend, width = figure.subplots(), {}, 0.8 / len(scores)
    for index, (name, score) in enumerate(scores.items()):
        wear = MILLIONTHS * score.wear
        if fleet.size <= MOST_BARS:
            places = np.arange(fleet.size) - 0.4 + (index + 0.5) * width
            legend[name] = axes.bar(places, wear, width, color=COLOURS[name])[0]
        else:
            (legend[name],) = axes.plot(fleet.capacity, wear, ".", color=COLOURS[name])
    if fleet.size <= MOST_BARS:
        axes.set_xticks(range(fleet.size), [f"{n}\n({c:,})" for n, c in enumerate(fleet.capacity)])
        axes.grid(axis="x", visible=False)
    axes.margins(x=0.03)
    axes.set_xlabel("Battery (capacity)" if fleet.size <= MOST_BARS else "Capacity")
    axes.set_ylabel(WEAR_LABEL)
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_formatter(style.plain_ticks())
    style.legend_below(figure, legend, 3)


def _tracking(scores: Mapping[str, Score], step_s: int, figure: Figure) -> None:
    axes = figure.subplots()
    requests = next(iter(scores.values())).rollout.requests[:CLOSE_UP_STEPS]
    minutes = np.arange(len(requests) + 1) * step_s / 60
    legend = {"Requested": axes.stairs(requests, minutes, fill=True, color=style.FAINT)}
    for name, score in scores.items():
        done = -np.diff(score.rollout.levels[: len(requests) + 1].sum(axis=1))
        legend[name] = axes.stairs(done, minutes, color=COLOURS[name], linewidth=1, baseline=None)
    axes.set(xlabel="Minutes", ylabel="Units a step, + out")
    style.legend_below(figure, legend, 3)


def _depths(scores: Mapping[str, Score], figure: Figure) -> None:
    axes, legend, width = figure.subplots(), {}, 0.8 / len(scores)
    places = np.arange(len(DEPTH_EDGES) - 1)
    for index, (name, score) in enumerate(scores.items()):
        shifted, counts = places - 0.4 + (index + 0.5) * width, score.cycles.sum(axis=0)
        legend[name] = axes.bar(shifted, counts, width, color=COLOURS[name])[0]
    axes.set_xticks(places, [f"{100 * edge:g}" for edge in DEPTH_EDGES[1:]])
    axes.set_yscale("symlog", linthresh=1, linscale=0.3)
    axes.yaxis.set_major_formatter(style.plain_ticks())
    axes.set(xlabel="Depth up to, %", ylabel="Cycles, all batteries")
    axes.grid(axis="x", visible=False)
    style.legend_below(figure, legend, 3)


def _socs(fleet: Fleet, scores: Mapping[str, Score], step_s: int, figure: Figure) -> None:
    spread = np.linspace(0, fleet.size - 1, min(fleet.size, MOST_TRACES)).round().astype(int)
    shown, legend = np.argsort(fleet.capacity, kind="stable")[spread], {}
    steps = CLOSE_UP_STEPS if np.median(fleet.capacity / fleet.max_discharge) < 30 else TRACE_STEPS
    panels = figure.subplots(len(scores), sharex=True, squeeze=False)[:, 0]
    for axes, (name, score) in zip(panels, scores.items(), strict=True):
        for battery, colour in zip(shown, _TRACE_COLOURS, strict=False):
            soc = 100 * score.rollout.levels[: steps + 1, battery] / fleet.capacity[battery]
            (line,) = axes.plot(np.arange(len(soc)) * step_s / HOUR_S, soc, color=colour, lw=1)
            legend[f"{battery} ({fleet.capacity[battery]:,} units)"] = line
        axes.set(title=name, ylim=(-3, 103), yticks=(0, 50, 100))
    panels[-1].set_xlabel("Hours")
    style.legend_below(figure, legend, 2)
