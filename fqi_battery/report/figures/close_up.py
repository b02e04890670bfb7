"""Pictures of one site: a week, some hours of its signal, and the learned value along its run."""

import textwrap
from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from fqi_battery.evaluation import samples
from fqi_battery.evaluation.policies import RECORDED, RESTING
from fqi_battery.evaluation.results import Results
from fqi_battery.evaluation.samples import MONTH_DAYS, Trajectory, as_shown, shown_step_s
from fqi_battery.report.figures import style
from fqi_battery.report.figures.style import Chart
from fqi_battery.runtime.compiled import Floats
from fqi_battery.series.timeline import DAY_S, HOUR_S
from fqi_battery.sites.site import Site

SUN = "#f7dd9c"
SPIKE = 10
"""A price of so many times the usual would flatten all others on a linear axis."""


def week(results: Results) -> Chart:
    site = results.sites[0]
    title = f"{style.short(site.name)}, from {_date(site, samples.sample_week(site).start)}"
    return Chart("week", title, partial(_week, results), 5.8, spans_page=True)


def tracking(results: Results) -> list[Chart]:
    if not results.is_regulated:
        return []
    site = results.sites[0]
    title = f"Following the signal on {_date(site, samples.sample_hours(site).start)}"
    return [Chart("tracking", title, partial(_tracking, results), 4.8, spans_page=True)]


def values(results: Results) -> list[Chart]:
    if results.agent not in results.values:
        return []
    site, learned = results.sites[0], results.values[results.agent]
    label = learned.label.replace("{currency}", results.currency)
    title = f"Learned value from {_date(site, samples.sample_month(site).start)}"
    month = partial(_month, learned.month, shown_step_s(site), label)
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
    weeks = {name: sample.week for name, sample in results.samples.items()}
    steps = samples.sample_week(site)
    load_kw, pv_kw, buy, sell = (
        as_shown(site, site.series[name][steps]) for name in ("load_kw", "pv_kw", "buy", "sell")
    )
    first_s = int(site.series.local_s[steps.start])
    edges = _edges_h(first_s, len(buy), shown_step_s(site))
    flows: dict[str, Artist] = {}
    if results.is_market:
        price, power, soc = figure.subplots(3, sharex=True)
    else:
        power, soc, price = figure.subplots(3, sharex=True, height_ratios=(3, 2.4, 1.4))
        heights = np.append(pv_kw, pv_kw[-1])
        flows["PV"] = power.fill_between(edges, heights, step="post", color=SUN, linewidth=0)
        flows["Load"] = _steps(power, edges, load_kw, style.MUTED, 0.8)

    width = 0.7 if results.is_market else 1.2
    flows["Battery (+ out)"] = _steps(power, edges, weeks[agent].battery_kw, style.BLUE, width)
    if results.has_recordings:
        colour = style.BASELINE_COLOURS[RECORDED]
        flows[RECORDED] = _steps(power, edges, weeks[RECORDED].battery_kw, colour, 0.9)
    style.legend_above(power, flows)
    power.set_ylabel("kW")

    _levels(soc, edges, weeks, results)
    soc.set_ylim(-3, 103)

    if results.is_market and np.array_equal(buy, sell):
        prices = {"Price": _steps(price, edges, buy, style.INK, 0.9)}
    else:
        prices = {
            "Buy": _steps(price, edges, buy, style.INK),
            "Sell": _steps(price, edges, sell, style.GREEN),
        }
    style.legend_above(price, prices)
    price.set_ylabel(f"{results.currency}/kWh")
    price.margins(y=0.2)
    usual = float(np.quantile(np.abs(buy), 0.75))
    if results.is_market and np.abs(buy).max() > SPIKE * usual > 0:
        price.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(usual)), linscale=0.5)
        price.set_ylabel(f"{results.currency}/kWh, log scale")
        price.yaxis.set_major_formatter(style.plain_ticks())
        price.margins(y=0.05)
    else:
        price.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5]))
    _clock(price, edges, first_s)
    figure.align_ylabels()


def _tracking(results: Results, figure: Figure) -> None:
    site, steps = results.sites[0], samples.sample_hours(results.sites[0])
    hours = {name: sample.hours for name, sample in results.samples.items()}
    asked_kw = site.series["fr_signal"][steps] * site.plant.contract.capacity_kw
    first_s = int(site.series.local_s[steps.start])
    edges = _edges_h(first_s, len(asked_kw), site.series.step_s)
    power, soc = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    heights = np.append(asked_kw, asked_kw[-1])
    flows = {
        "Asked for": power.fill_between(edges, heights, step="post", color=SUN, linewidth=0),
        "Battery (+ out)": _steps(power, edges, hours[results.agent].battery_kw, style.BLUE, 0.7),
    }
    style.legend_above(power, flows)
    power.set_ylabel("kW")
    _levels(soc, edges, hours, results)
    _clock(soc, edges, first_s)
    figure.align_ylabels()


def _levels(axes: Axes, edges: Floats, runs: Mapping[str, Trajectory], results: Results) -> None:
    """The SoC under the agent, MPC and a rule."""
    agent, levels = results.agent, {}
    colours = style.colours(results.names, agent)
    rule = RECORDED if results.has_recordings else results.reference
    for name in dict.fromkeys([agent, "MPC", rule]):
        if name != RESTING:
            percents, width = 100 * runs[name].soc, 2.0 if name == agent else 1.1
            (levels[name],) = axes.plot(edges[1:], percents, color=colours[name], linewidth=width)
    style.legend_above(axes, levels)
    axes.set_ylabel("SoC, %")


def _edges_h(first_s: int, count: int, step_s: int) -> Floats:
    return (first_s % DAY_S + np.arange(count + 1) * step_s) / HOUR_S


def _steps(axes: Axes, edges: Floats, means: Floats, colour: str, width: float = 1.2) -> Line2D:
    heights = np.append(means, means[-1])
    return axes.plot(edges, heights, drawstyle="steps-post", color=colour, linewidth=width)[0]


def _clock(axes: Axes, edges: Floats, first_s: int) -> None:
    """`edges` are hours since the first day's midnight."""
    span = edges[-1] - edges[0]
    every = 24 if span > 48 else 12 if span > 24 else 6 if span > 6 else 1
    hours = np.arange(np.ceil(edges[0] / every) * every, edges[-1], every)
    times = pd.Timestamp(first_s, unit="s").normalize() + pd.to_timedelta(hours, unit="h")
    labels = [time.day_name()[:3] if time.hour == 0 else f"{time.hour}:00" for time in times]
    axes.set_xticks(hours, labels, ha="left")
