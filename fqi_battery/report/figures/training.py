"""Pictures of how each model's fit converged, or its returns grew."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator

from fqi_battery.evaluation.results import Results
from fqi_battery.report.figures import style
from fqi_battery.report.figures.style import Chart
from fqi_battery.scenario.options import DEEP_METHODS

_ERRORS = {"change": ("Change", style.BLUE), "residual": ("Misfit", style.AMBER)}


def training_curves(results: Results) -> list[Chart]:
    charts = []
    for index, (name, model) in enumerate(results.models.items(), 1):
        if model.info.method in DEEP_METHODS:
            continue
        suffix, whose = "" if index == 1 else f"_{index}", style.short(name)
        errors, level = partial(_errors, model.log), partial(_level, model.log)
        charts.append(Chart(f"training{suffix}", f"Convergence: {whose}", errors, 3.1))
        charts.append(Chart(f"training_value{suffix}", f"Mean fitted value: {whose}", level, 3.1))
    return charts


def learning_curves(results: Results) -> list[Chart]:
    """One for each deep model: their training episodes may differ, so they share no axes."""
    return [
        Chart(
            "learning" if index == 1 else f"learning_{index}",
            f"Learning curve: {style.short(name)}",
            partial(_returns, model.log, model.conditions.scenario.tariff.currency),
            2.6,
        )
        for index, (name, model) in enumerate(results.models.items(), 1)
        if model.info.method in DEEP_METHODS
    ]


def _returns(log: pd.DataFrame, currency: str, figure: Figure) -> None:
    axes = figure.subplots()
    axes.axhline(0, color=style.MUTED, linewidth=0.9)
    axes.plot(log["steps"], log["mean_return"], color=style.BLUE, marker=_marker(log))
    axes.set(xlabel="Steps in the environment", ylabel=f"{currency} over resting", xmargin=0.02)
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1, steps=[1, 2, 5]))
    axes.xaxis.set_major_formatter(style.plain_ticks())
    axes.yaxis.set_major_formatter(style.plain_ticks())


def _errors(log: pd.DataFrame, figure: Figure) -> None:
    axes, marker = figure.subplots(), _marker(log)
    lines = {
        label: axes.plot(log["iteration"], log[column], color=colour, marker=marker)[0]
        for column, (label, colour) in _ERRORS.items()
    }
    errors = log[list(_ERRORS)].to_numpy(float)
    positive = errors[errors > 0]
    if len(positive) and positive.max() > 10 * positive.min():
        axes.set_yscale("log", nonpositive="mask")
        axes.minorticks_off()
        few_decades = np.log10(positive.max() / positive.min()) < 2.5
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3) if few_decades else (1,)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.set(xlabel="Iteration", ylabel="Root mean square", xmargin=0.02)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1, steps=[1, 2, 5]))
    style.legend_above(axes, lines)


def _level(log: pd.DataFrame, figure: Figure) -> None:
    axes = figure.subplots()
    axes.plot(log["iteration"], log["mean_value"], color=style.BLUE, marker=_marker(log))
    axes.set(xlabel="Iteration", ylabel="Mean over the training rows", xmargin=0.02)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1, steps=[1, 2, 5]))
    axes.yaxis.set_major_formatter(style.plain_ticks())


def _marker(log: pd.DataFrame) -> str:
    return "." if len(log) <= 20 else ""
