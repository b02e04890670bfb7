"""Pictures of one home: a week of it, and the learned value along its run."""

import textwrap
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from fqi_battery.compiled import Floats
from fqi_battery.report.figures import style
from fqi_battery.report.figures.style import Chart
from fqi_battery.report.habits import MONTH_DAYS, sample_month, sample_week
from fqi_battery.report.lineup import RECORDED, REFERENCE
from fqi_battery.report.results import Results
from fqi_battery.series.timeline import DAY_S, HOUR_S
from fqi_battery.simulation.site import Site


def week(results: Results) -> Chart:
    site = results.sites[0]
    title = f"{style.short(site.name)}, from {_date(site, sample_week(site).start)}"
    return Chart("week", title, partial(_week, results), 5.8, spans_page=True)


def values(results: Results) -> list[Chart]:
    site, learned = results.sites[0], results.values[results.agent]
    label = results.models[results.agent].policy.value_label.replace("{currency}", results.currency)
    title = f"Learned value from {_date(site, sample_month(site).start)}"
    month = partial(_month, learned.month, site.series.step_s, label)
    run = partial(_whole_run, learned.daily, label)
    return [
        Chart("value_month", title, month, 3.1),
        Chart("value_years", "Learned value over the whole run", run, 3.1),
    ]


def _date(site: Site, step: int) -> str:
    time = pd.Timestamp(int(site.series.local_s[step % len(site.series)]), unit="s")
    return f"{time.day} {time.month_name()} {time.year}"


def _month(series: Floats, step_s: int, label: str, figure: Figure) -> None:
    axes, edges = _value_axes(figure, len(series), step_s, label)
    _steps(axes, edges, series, style.BLUE, 0.9)


def _whole_run(daily: Floats, label: str, figure: Figure) -> None:
    axes, edges = _value_axes(figure, len(daily), DAY_S, label)
    if len(daily) < 2 * MONTH_DAYS:
        lines = {"Daily mean": _steps(axes, edges, daily, style.BLUE)}
    else:
        smooth = pd.Series(daily).rolling(MONTH_DAYS, center=True).mean().to_numpy()
        lines = {
            "Daily mean": _steps(axes, edges, daily, style.PALE_BLUE, 0.7),
            f"{MONTH_DAYS}-day mean": _steps(axes, edges, smooth, style.BLUE),
        }
    style.legend_above(axes, lines)


def _value_axes(figure: Figure, count: int, step_s: int, label: str) -> tuple[Axes, Floats]:
    """Labelled axes, and the edges of so many steps along them."""
    axes = figure.subplots()
    unit, unit_s = style.time_unit(count * step_s)
    axes.set(xlabel=unit, ylabel=textwrap.fill(label, 32))
    axes.yaxis.set_major_formatter(style.plain_ticks())
    return axes, np.arange(count + 1) * step_s / unit_s


def _week(results: Results, figure: Figure) -> None:
    site, agent = results.sites[0], results.agent
    steps = sample_week(site)
    inputs, step_s = site.inputs[steps], site.series.step_s
    first_s = int(site.series.local_s[steps.start])
    edges = (first_s % DAY_S + np.arange(len(inputs) + 1) * step_s) / HOUR_S
    power, soc, price = figure.subplots(3, sharex=True, height_ratios=(3, 2.4, 1.4))

    pv_kw = np.append(inputs["pv_kw"], inputs["pv_kw"][-1])
    flows = {
        "PV": power.fill_between(edges, pv_kw, step="post", color="#f7dd9c", linewidth=0),
        "Load": _steps(power, edges, inputs["load_kw"], style.MUTED, 0.8),
        "Battery (+ out)": _steps(power, edges, results.weeks[agent]["battery_kw"], style.BLUE),
    }
    colours, levels = style.colours(results.names, agent), {}
    if results.has_recordings:
        logged_kw = results.weeks[RECORDED]["battery_kw"]
        flows[RECORDED] = _steps(power, edges, logged_kw, colours[RECORDED], 0.9)
    style.legend_above(power, flows)
    power.set_ylabel("kW")

    for name in (agent, "MPC", RECORDED if results.has_recordings else REFERENCE):
        percents, width = 100 * results.weeks[name]["soc"], 2.0 if name == agent else 1.1
        (levels[name],) = soc.plot(edges[1:], percents, color=colours[name], linewidth=width)
    style.legend_above(soc, levels)
    soc.set(ylabel="SoC, %", ylim=(-3, 103))

    prices = {
        "Buy": _steps(price, edges, inputs["buy"], style.INK),
        "Sell": _steps(price, edges, inputs["sell"], style.GREEN),
    }
    style.legend_above(price, prices)
    price.set_ylabel(f"{results.currency}/kWh")
    price.margins(y=0.2)
    price.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5]))
    _clock(price, edges, first_s)
    figure.align_ylabels()


def _steps(axes: Axes, edges: Floats, means: Floats, colour: str, width: float = 1.2) -> Line2D:
    heights = np.append(means, means[-1])
    return axes.plot(edges, heights, drawstyle="steps-post", color=colour, linewidth=width)[0]


def _clock(axes: Axes, edges: Floats, first_s: int) -> None:
    """`edges` are hours since the first day's midnight."""
    every = 24 if edges[-1] - edges[0] > 48 else 12 if edges[-1] - edges[0] > 24 else 6
    hours = np.arange(np.ceil(edges[0] / every) * every, edges[-1], every)
    times = pd.Timestamp(first_s, unit="s").normalize() + pd.to_timedelta(hours, unit="h")
    labels = [time.day_name()[:3] if time.hour == 0 else f"{time.hour}:00" for time in times]
    axes.set_xticks(hours, labels, ha="left")
