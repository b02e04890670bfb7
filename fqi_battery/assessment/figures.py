"""The pictures on the owner's page. Each is one panel wide, so that it can be read on a phone."""

import datetime as dt
import math
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fqi_battery.assessment import wording
from fqi_battery.assessment.results import (
    AGENT,
    ORDINARY,
    POLICIES,
    TIMER,
    Assessment,
    ExampleWeek,
)
from fqi_battery.assessment.wording import POLICY_TITLES
from fqi_battery.report.figures import style
from fqi_battery.report.figures.style import Chart
from fqi_battery.runtime.compiled import Floats
from fqi_battery.series.timeline import DAY_S, HOUR_S

COLOURS = {ORDINARY: "#8a94a3", TIMER: style.GREEN, AGENT: style.BLUE}
_TEXT_PT = 10.5
_MOST_LEVEL_LABELS = 7


def value_chart(assessment: Assessment) -> Chart:
    title = f"Savings over the battery's life, in {assessment.scenario.tariff.currency}"
    return Chart("value", title, partial(_draw_value, assessment), 3.4)


def cash_chart(assessment: Assessment) -> Chart:
    title = f"Savings so far less the price, in {assessment.scenario.tariff.currency}"
    return Chart("cash", title, partial(_draw_cash, assessment), 3.4)


def week_chart(week: ExampleWeek, assessment: Assessment) -> Chart:
    day = _date(_midnight_s(week))
    which = f"A {week.season} week," if week.season in ("summer", "winter") else "The week"
    title = f"{which} from {day.day} {day:%B}"
    height_in = 4.9 if _has_changing_price(assessment) else 3.9
    return Chart(week.season, title, partial(_draw_week, week, assessment), height_in)


def _midnight_s(week: ExampleWeek) -> int:
    """The one nearest to the week's start, which a clock change can move to the day before."""
    return round(week.local_s[0] / DAY_S) * DAY_S


def _money_axes(figure: Figure) -> Axes:
    axes = figure.subplots()
    axes.axhline(0, color=style.INK, linewidth=1)
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(style.plain_ticks())
    axes.tick_params(labelsize=_TEXT_PT)
    axes.grid(visible=False, axis="x")
    axes.spines[["left", "bottom"]].set_visible(False)
    return axes


def _draw_value(assessment: Assessment, figure: Figure) -> None:
    axes, quotes, best = _money_axes(figure), assessment.quotes, assessment.recommended
    places, width = np.arange(len(quotes)), 0.26
    legend: dict[str, Artist] = {}
    for shift, policy in enumerate(POLICIES, -1):
        saved = [assessment.result(quote, policy).appraisal.break_even_cost for quote in quotes]
        bars = axes.bar(places + shift * width, saved, 0.92 * width, color=COLOURS[policy])
        legend[POLICY_TITLES[policy]] = bars[0]
    costs = [quote.cost for quote in quotes]
    legend["Price"] = axes.hlines(costs, places - 0.44, places + 0.44, style.INK, linewidth=2.2)
    axes.margins(y=0.13)
    axes.set_xlim(-0.5, len(quotes) - 0.5)
    if quotes[1:]:
        chosen, word = quotes.index(best.quote), "Best" if assessment.pays else "Closest"
        axes.axvspan(chosen - 0.5, chosen + 0.5, color="#eef4fd", zorder=0)
        at_top = axes.get_xaxis_transform()
        axes.text(chosen, 0.98, word, transform=at_top, ha="center", va="top", weight="bold")
    titles = [wording.quote_title(quote, quotes).replace(" kWh", "") for quote in quotes]
    if len(quotes) > _MOST_LEVEL_LABELS:
        axes.set_xticks(places, titles, rotation=90)
    else:
        axes.set_xticks(places, [title.replace(" ", "\n", 1) for title in titles])
    axes.set_xlabel("Battery size in kWh", size=_TEXT_PT)
    style.legend_below(figure, legend, 4)


def _draw_cash(assessment: Assessment, figure: Figure) -> None:
    axes, best = _money_axes(figure), assessment.recommended
    legend: dict[str, Artist] = {}
    for policy in POLICIES:
        appraisal = assessment.result(best.quote, policy).appraisal
        # The first lines are wider, so that they still show where a later one lies on them.
        (legend[POLICY_TITLES[policy]],) = axes.plot(
            appraisal.years,
            appraisal.cumulative_cash,
            color=COLOURS[policy],
            linewidth=4.5 if policy == ORDINARY else 2.2,
            alpha=0.6 if policy == ORDINARY else 1,
            linestyle=(0, (2, 1.2)) if policy == TIMER else "-",
            zorder=3 if policy == TIMER else 2,
        )
    payback = best.appraisal.payback_years
    if not math.isnan(payback):
        axes.plot(payback, 0, "o", color=COLOURS[best.policy], mec="white", ms=10, zorder=4)
        is_late = payback > 0.42 * best.appraisal.life_years
        axes.annotate(
            f"Paid back in\n{wording.years(payback)}",
            (payback, 0),
            (-6, 6) if is_late else (14, -6),
            textcoords="offset points",
            ha="right" if is_late else "left",
            va="bottom" if is_late else "top",
            weight="bold",
        )
    low, high = axes.get_ylim()
    room = 0.2 * (high - low) * (not math.isnan(payback))
    axes.set_ylim(min(low, -room), max(high, room))
    axes.margins(x=0.02)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.set_xlabel("Years after buying", size=_TEXT_PT)
    style.legend_below(figure, legend, 3)


def _has_changing_price(assessment: Assessment) -> bool:
    return any(np.ptp(week.buy) > 0 for week in assessment.weeks)


def _date(local_s: int) -> dt.date:
    return dt.date(1970, 1, 1) + dt.timedelta(days=int(local_s) // DAY_S)


def _draw_week(week: ExampleWeek, assessment: Assessment, figure: Figure) -> None:
    """All weeks share their scales, so that the seasons can be compared."""
    weeks, has_price = assessment.weeks, _has_changing_price(assessment)
    heights = [3, 1.5, 3] if has_price else [1, 1]
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    midnight = _midnight_s(week)
    step_s = float(np.median(np.diff(week.local_s)))
    days = (week.local_s[0] - midnight + step_s * np.arange(len(week.local_s))) / DAY_S

    def hourly(values: Floats) -> Floats:
        per_hour = max(round(HOUR_S / step_s), 1)
        return values[: len(values) // per_hour * per_hour].reshape(-1, per_hour).mean(axis=1)

    power, charge = panels[0], panels[-1]
    is_metered = assessment.home.metering == "import and export"
    used, made = ("Bought", "Sold") if is_metered else ("Home use", "Solar")
    legend: dict[str, Artist] = {}
    (legend[used],) = power.plot(hourly(days), hourly(week.load_kw), color=style.INK, linewidth=1)
    if has_pv := any(one.pv_kw.any() for one in weeks):
        legend[made] = power.fill_between(
            hourly(days), hourly(week.pv_kw), color="#f5c453", linewidth=0
        )
    highest = max(hourly(values).max() for one in weeks for values in (one.load_kw, one.pv_kw))
    power.set_ylim(0, 1.05 * highest or 1)
    _title_panel(power, "Without a battery, kW" if is_metered else "Power, kW", legend)

    if has_price:
        panels[1].step(days, week.buy, where="post", color=style.ALERT, linewidth=1.1)
        prices = np.concatenate([one.buy for one in weeks])
        panels[1].set_ylim(1.1 * min(prices.min(), 0), 1.1 * max(prices.max(), 0))
        currency = assessment.scenario.tariff.currency
        _title_panel(panels[1], f"Price of a kWh, {currency}", {})

    other = TIMER if assessment.recommended.policy == TIMER else AGENT
    legend = {}
    if has_pv:
        legend[POLICY_TITLES[ORDINARY]] = charge.fill_between(
            days, 100 * week.soc[ORDINARY], color="#c9cfd8", linewidth=0
        )
    (legend[POLICY_TITLES[other]],) = charge.plot(days, 100 * week.soc[other], color=COLOURS[other])
    _title_panel(charge, "Battery", legend)
    charge.set_yticks([0, 50, 100], ["Empty", "Half", "Full"])
    charge.set_xticks(range(8), [""] * 8)
    names = [f"{_date(midnight + day * DAY_S):%a}" for day in range(7)]
    charge.set_xticks(np.arange(7) + 0.5, names, minor=True)
    charge.set(xlim=(days[0], days[0] + 7), ylim=(-3, 104))


def _title_panel(axes: Axes, title: str, legend: dict[str, Artist]) -> None:
    axes.set_title(title, color=style.MUTED, size=_TEXT_PT)
    axes.tick_params(which="both", labelsize=_TEXT_PT, length=0)
    axes.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(style.plain_ticks())
    if legend:
        axes.legend(
            legend.values(),
            legend.keys(),
            ncols=2,
            loc="lower right",
            bbox_to_anchor=(1, 1),
            borderaxespad=0.3,
        )
