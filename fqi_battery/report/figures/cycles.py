"""Histograms of the depth of cycles, a row for each policy."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from fqi_battery.evaluation.cycling import DEPTH_EDGES
from fqi_battery.evaluation.results import Results
from fqi_battery.report import wording
from fqi_battery.report.figures import style
from fqi_battery.report.figures.style import Chart
from fqi_battery.runtime.compiled import Floats

TALLEST = 0.58
"""Of a row's height. The rest holds the bar's number."""


def histograms(results: Results) -> list[Chart]:
    depths = {name: results.depths(name) for name in results.shown}
    counts = {name: one.cycles for name, one in depths.items()}
    shares = {name: one.full_cycles / (one.full_cycles.sum() or 1) for name, one in depths.items()}
    by_count = partial(_rows, results, counts, np.log1p, _count)
    by_share = partial(_rows, results, shares, np.asarray, _share)
    height_in = 1.0 + 0.36 * len(depths)
    return [
        Chart("cycle_depths", "Cycles by depth (log scale)", by_count, height_in),
        Chart("cycle_throughput", "Share of throughput by depth, %", by_share, height_in),
    ]


def _rows(
    results: Results,
    amounts: Mapping[str, Floats],
    scale: Callable[[Floats], Floats],
    label: Callable[[float], str],
    figure: Figure,
) -> None:
    axes, colours = figure.subplots(), style.colours(results.names, results.agent)
    tallest = max(scale(row).max() for row in amounts.values()) or 1.0
    middles, floors = np.arange(len(DEPTH_EDGES) - 1) + 0.5, -np.arange(len(amounts))
    for floor, (name, row) in zip(floors, amounts.items(), strict=True):
        tops = floor + TALLEST * scale(row) / tallest
        axes.bar(middles, tops - floor, 0.88, floor, color=colours[name], alpha=0.8)
        axes.axhline(float(floor), color=style.FAINT, linewidth=0.8, zorder=0)
        for middle, top, amount in zip(middles[row > 0], tops[row > 0], row[row > 0], strict=True):
            axes.text(middle, top + 0.02, label(amount), ha="center", va="bottom", size=7)
        if not row.any():
            axes.text(0.2, floor + 0.3, "no cycles", va="center", color=style.MUTED, size=8)
    axes.set_yticks(floors + 0.3, [style.short(name) for name in amounts], color=style.INK)
    axes.set_xticks(range(len(DEPTH_EDGES)), [f"{100 * edge:g}" for edge in DEPTH_EDGES], size=8)
    axes.set(xlabel="Depth of the cycle, %", xlim=(0, len(middles)), ylim=(floors[-1], 1))
    axes.grid(False, axis="y")
    axes.spines["left"].set_visible(False)


def _count(cycles: float) -> str:
    """In four characters or so."""
    for size, letter in ((1e6, "M"), (1e3, "k"), (1, "")):
        if cycles >= 0.9995 * size:
            return f"{round(cycles / size, 1 if cycles < 10 * size else 0):g}{letter}"
    return f"{cycles:.1g}"


def _share(share: float) -> str:
    return wording.number(100 * share, 0) if share >= 0.01 else "<1"
