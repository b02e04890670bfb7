"""Pictures of each model's training: its profit on held-out weeks, and how it converged."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator

from fqi_battery.evaluation.policies import TIMER_RULE, baseline_name
from fqi_battery.evaluation.results import Results
from fqi_battery.learning.holdout import HoldoutRecord
from fqi_battery.learning.log import HOLDOUT_PROFIT
from fqi_battery.report.figures import style
from fqi_battery.report.figures.style import Chart
from fqi_battery.runtime.plurals import counted
from fqi_battery.scenario.options import DEEP_METHODS


def training_curves(results: Results) -> dict[str, list[Chart]]:
    """The charts by their group: "holdout", "training" for FQI and "learning" for deep models."""
    held_out, fitted, deep = [], [], []
    for index, (name, model) in enumerate(results.models.items(), 1):
        suffix, whose = "" if index == 1 else f"_{index}", style.short(name)
        currency = model.conditions.scenario.tariff.currency
        if model.holdout and HOLDOUT_PROFIT in model.log:
            title = f"Profit on {counted(len(model.holdout.weeks), 'held-out week')}: {whose}"
            profits = partial(_held_out, name, model.log, model.holdout, currency)
            held_out.append(Chart(f"holdout{suffix}", title, profits, 3.8, spans_page=True))
        if model.info.method in DEEP_METHODS:
            returns = partial(_returns, model.log, currency)
            deep.append(Chart(f"learning{suffix}", f"Learning curve: {whose}", returns, 2.6))
        else:
            errors, level = partial(_errors, model.log), partial(_level, model.log)
            fitted.append(Chart(f"training{suffix}", f"Convergence: {whose}", errors, 3.1))
            fitted.append(
                Chart(f"training_value{suffix}", f"Mean fitted value: {whose}", level, 3.1)
            )
    return {"holdout": held_out, "training": fitted, "learning": deep}


def _held_out(
    name: str, log: pd.DataFrame, record: HoldoutRecord, currency: str, figure: Figure
) -> None:
    scored, zero = log.dropna(subset=HOLDOUT_PROFIT), record.profits[record.simple_rule]
    label = f"{currency} a week over {style.short(record.simple_rule)}"
    curve = _curve(figure, scored["iteration"], scored[HOLDOUT_PROFIT] - zero, label)
    curve.set(linewidth=2.2, marker=".", zorder=3)
    lines = {name: curve}
    for other, profit in sorted(record.profits.items(), key=lambda item: -item[1]):
        colour = style.BASELINE_COLOURS.get(other, style.MUTED)
        # A timer that has nothing to do earns what TunedRule does, and must not hide it.
        dashes = "--" if other == TIMER_RULE else "-"
        line = figure.gca().axhline(profit - zero, color=colour, linewidth=1.2, linestyle=dashes)
        lines[baseline_name(other, [name])] = line
    figure.gca().autoscale(axis="y")
    style.legend_below(figure, lines, 3 if figure.get_figwidth() <= style.PANEL_IN else 6)


def _returns(log: pd.DataFrame, currency: str, figure: Figure) -> None:
    _curve(figure, log["steps"], log["mean_return"], f"{currency} over resting")
    figure.gca().axhline(0, color=style.MUTED, linewidth=0.9, zorder=1)
    figure.gca().set_xlabel("Steps in the environment")


def _level(log: pd.DataFrame, figure: Figure) -> None:
    _curve(figure, log["iteration"], log["mean_value"], "Mean over the training rows")


def _errors(log: pd.DataFrame, figure: Figure) -> None:
    change = _curve(figure, log["iteration"], log["change"], "Root mean square")
    misfit = _curve(figure, log["iteration"], log["residual"], "Root mean square")
    misfit.set_color(style.AMBER)
    axes, errors = figure.gca(), log[["change", "residual"]].to_numpy(float)
    positive = errors[errors > 0]
    if len(positive) and positive.max() > 10 * positive.min():
        axes.set_yscale("log", nonpositive="mask")
        axes.minorticks_off()
        few_decades = np.log10(positive.max() / positive.min()) < 2.5
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3) if few_decades else (1,)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    style.legend_above(axes, {"Change": change, "Misfit": misfit})


def _curve(figure: Figure, counts: pd.Series, values: pd.Series, label: str) -> Line2D:
    axes = figure.gca()
    axes.set(xlabel="Iteration", ylabel=label, xmargin=0.02)
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1, steps=[1, 2, 5]))
    axes.xaxis.set_major_formatter(style.plain_ticks())
    axes.yaxis.set_major_formatter(style.plain_ticks())
    return axes.plot(counts, values, color=style.BLUE, marker="." if len(counts) <= 20 else "")[0]
