"""Maps of where a policy keeps its battery, and what it does there."""

from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure

from fqi_battery.evaluation.policies import RECORDED, RESTING
from fqi_battery.evaluation.results import Results
from fqi_battery.evaluation.usage import Scales, Usage
from fqi_battery.report.figures import style
from fqi_battery.report.figures.style import Chart
from fqi_battery.runtime.compiled import Floats

RAREST_PERCENT = 0.01
_SHARES = ListedColormap(colormaps["YlGnBu"](np.linspace(0.08, 1.0, 32)))
_SIGNED = colormaps["coolwarm"].resampled(33)


def depth_maps(results: Results) -> list[Chart]:
    shown = {
        "depth": results.agent,
        "depth_recorded": RECORDED,
        "depth_reference": results.reference,
    }
    return [
        Chart(stem, f"SoC and depth: {style.short(name)}", partial(_depths, results.usage[name]))
        for stem, name in shown.items()
        if name in results.names and name != RESTING
    ]


def action_maps(results: Results) -> list[Chart]:
    usage, scales = results.usage[results.agent], results.scales
    driver, label = {
        "c_rate": ("net load", "Net load as a C-rate"),
        "price": ("price", f"Price, {results.currency}/kWh"),
        "signal": ("signal", "← charge   Signal   discharge →"),
    }[scales.driver]
    replies = partial(_replies, usage, scales, label)
    return [
        Chart("actions_by_soc", "Actions by SoC", partial(_actions, usage, scales.c_rate)),
        Chart(f"actions_by_{scales.driver}", f"Actions by SoC and {driver}", replies),
    ]


def _depths(usage: Usage, figure: Figure) -> None:
    axes = _shares(figure, usage.by_depth / usage.by_depth.sum(), (0, 100), "Share of all time")
    axes.set_ylabel("Depth since the last turn, %")


def _actions(usage: Usage, reach: float, figure: Figure) -> None:
    shares = usage.by_action / np.maximum(usage.by_action.sum(axis=1, keepdims=True), 1)
    axes = _shares(figure, shares, (-reach, reach), "Share of time at that SoC")
    axes.set_ylabel("← charge   C-rate   discharge →")


def _replies(usage: Usage, scales: Scales, label: str, figure: Figure) -> None:
    means = usage.action_by_driver / np.where(usage.by_driver, usage.by_driver, np.nan)
    strongest = max(float(np.nanmax(np.abs(means))), 0.01)
    norm = Normalize(-strongest, strongest)
    axes = _map(figure, means, scales.driver_span, _SIGNED, norm, "← charge   C-rate   discharge →")
    axes.set_ylabel(label)


def _shares(figure: Figure, shares: Floats, span: tuple[float, float], label: str) -> Axes:
    percents = np.where(shares > 0, np.maximum(100 * shares, RAREST_PERCENT), np.nan)
    return _map(figure, percents, span, _SHARES, LogNorm(RAREST_PERCENT, 100), f"{label}, %")


def _map(
    figure: Figure,
    cells: Floats,
    span: tuple[float, float],
    colours: Colormap,
    norm: Normalize,
    label: str,
) -> Axes:
    axes = figure.subplots()
    axes.grid(False)
    socs, heights = np.linspace(0, 100, len(cells)), np.linspace(*span, cells.shape[1])
    mesh = axes.pcolormesh(socs, heights, cells.T, shading="nearest", cmap=colours, norm=norm)
    bar = figure.colorbar(mesh, label=label, format=style.plain_ticks())
    bar.minorticks_off()
    bar.ax.spines[:].set_visible(False)
    axes.set_xlabel("SoC, %")
    return axes
