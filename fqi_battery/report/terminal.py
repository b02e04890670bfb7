"""A report's answer and tables, for a terminal of 80 columns."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fqi_battery.report.forecast_errors import LEADS_H, SERIES
from fqi_battery.report.run import Report
from fqi_battery.report.statistics import LEVEL, Estimate
from fqi_battery.report.wording import (
    NOTHING,
    battery_price,
    decimals_for,
    interval,
    number,
    percent,
)

WIDEST_NAME = 14


def print_report(report: Report, console: Console) -> None:
    """Everything is printed as `Text`, so that no name is taken for markup."""
    console.print(Text(report.answer, style="bold"))
    console.print(Text(f"\n{report.verdict}"))
    console.print("", _profits(report), "")
    key = (
        f"Means per home, in {report.currency}. Lost: capacity. Gain: profit over the best simple "
        f"rule, as a share of Hindsight's. Lead: {report.agent}'s profit less this policy's."
    )
    console.print(Text(key, style="dim"))
    console.print("", _worth(report), "")
    console.print(Text(_worth_key(report), style="dim"))
    if len(report.forecast_errors):
        console.print("", _forecasts(report), "")
        console.print(Text("Mean absolute error in kW, so many hours ahead.", style="dim"))
    if report.made_up:
        console.print(Text(report.made_up, style="bold yellow"))


def _table(names: str, titles: Sequence[str], widest: int | None = WIDEST_NAME) -> Table:
    table = Table(box=box.SIMPLE_HEAD, padding=0, show_edge=False)
    table.add_column(names, max_width=widest, overflow="fold")
    for title in titles:
        table.add_column(title, justify="right", no_wrap=True)
    return table


def _decimals(report: Report) -> int:
    return decimals_for([*report.summary["profit"], *report.summary["no_battery_profit"]])


def _profits(report: Report) -> Table:
    decimals = _decimals(report)
    table = _table("Policy", ("Profit", "Battery", "Energy", "Lost", "Gain", "Lead"))
    table.add_column(f"{LEVEL:.0%} interval", justify="right", overflow="fold")
    for row in report.summary.itertuples():
        cells = (
            row.policy,
            *(number(x, decimals) for x in (row.profit, row.battery_cost, row.energy_profit)),
            percent(row.degradation, 1),
            percent(row.gain),
            number(row.lead, decimals, "+"),
            interval(Estimate(row.lead, row.lead_low, row.lead_high), decimals),
        )
        table.add_row(*map(Text, cells), style="bold" if row.policy == report.agent else None)
    return table


def _worth(report: Report) -> Table:
    decimals, first = _decimals(report), report.summary.iloc[0]
    titles = ("Savings", "Net", "Break-even", "PV used", "Own load", "Cycles", "Life")
    table = _table("Policy", titles)
    shares = map(percent, (first.no_battery_self_consumption, first.no_battery_self_sufficiency))
    table.add_row("No battery", *3 * [NOTHING], *shares, *2 * [NOTHING])
    for row in report.summary.itertuples():
        cells = (
            row.policy,
            number(row.savings, decimals),
            number(row.net, decimals, "+"),
            battery_price(row.break_even_per_kwh),
            percent(row.self_consumption),
            percent(row.self_sufficiency),
            number(row.cycles_per_year, 0),
            number(row.expected_life_years, 1),
        )
        table.add_row(*map(Text, cells), style="bold" if row.policy == report.agent else None)
    return table


def _worth_key(report: Report) -> str:
    mine = report.summary.set_index("policy").loc[report.agent]
    key = (
        f"With no battery, profit is {number(mine.no_battery_profit, _decimals(report))}. Savings: "
        "on that bill. Net: after wear. Break-even: battery price per kWh, with the policy held "
        "fixed and no interest, installation or price change. PV used: self-consumption. "
        "Own load: self-sufficiency. Cycles: full ones a year. Life: expected years from the start."
    )
    if mine.curtailed_kwh or mine.no_battery_curtailed_kwh:
        key += (
            f" Curtailed PV: {number(mine.curtailed_kwh, 1)} kWh under {report.agent}, "
            f"{number(mine.no_battery_curtailed_kwh, 1)} with no battery."
        )
    return key


def _forecasts(report: Report) -> Table:
    titles = [f" {series} {lead} h" for series in SERIES.values() for lead in LEADS_H]
    table = _table("Forecast", titles, widest=None)
    for name, *errors in report.forecast_errors.itertuples(index=False):
        table.add_row(Text(name), *(number(error, 3) for error in errors))
    return table
