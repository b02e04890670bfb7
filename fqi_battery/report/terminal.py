"""A report's answer and table, for a terminal of 80 columns."""

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fqi_battery.report.run import Report
from fqi_battery.report.statistics import LEVEL, Estimate
from fqi_battery.report.wording import decimals_for, interval, number, percent

WIDEST_NAME = 14


def print_report(report: Report, console: Console) -> None:
    """Everything is printed as `Text`, so that no name is taken for markup."""
    console.print(Text(report.answer, style="bold"))
    console.print("", _table(report), "")
    key = (
        f"Means per home, in {report.currency}. Lost: capacity. Gain: profit over the best simple "
        f"rule, as a share of Hindsight's. Lead: {report.agent}'s profit less this policy's."
    )
    console.print(Text(key, style="dim"))
    if report.made_up:
        console.print(Text(report.made_up, style="bold yellow"))


def _table(report: Report) -> Table:
    decimals = decimals_for(report.summary["profit"])
    table = Table(box=box.SIMPLE_HEAD, padding=0, show_edge=False)
    table.add_column("Policy", max_width=WIDEST_NAME, overflow="fold")
    for title in ("Profit", "Battery", "Energy", "Lost", "Gain", "Lead"):
        table.add_column(title, justify="right", no_wrap=True)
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
