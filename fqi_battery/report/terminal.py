"""A report's answer and tables, for a terminal of 80 columns."""

from collections.abc import Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fqi_battery.evaluation.cycling import BANDS, DEEP_SOC
from fqi_battery.evaluation.forecast_errors import LEADS_H, SERIES, TITLES
from fqi_battery.evaluation.intervals import LEVEL, Estimate
from fqi_battery.evaluation.penalties import penalties_in
from fqi_battery.evaluation.policies import left_out
from fqi_battery.report.run import Report
from fqi_battery.report.wording import (
    NOTHING,
    battery_price,
    decimals_for,
    interval,
    listed,
    number,
    percent,
)

WIDEST_NAME = 14
_BREAK_EVEN = (
    "Break-even: battery price per kWh, with the policy held fixed and no interest, installation "
    "or price change."
)
_LIFE = "Cycles: full ones a year. Life: expected years from the start."


def print_report(report: Report, console: Console) -> None:
    """Everything is printed as `Text`, so that no name is taken for markup."""
    console.print(Text(report.answer, style="bold"))
    console.print(Text(f"\n{report.verdict}"))
    scenario = report.scenario
    parts = [(_profits(report), _profits_key(report))]
    if scenario.site.kind == "market":
        parts.append((_trading(report), _trading_key(report)))
    else:
        parts.append((_worth(report), _worth_key(report)))
    if scenario.site.kind != "home" or scenario.shaping.applies:
        parts.append((_cycling(report), _cycling_key(report)))
    for table, key in parts:
        console.print("", table, "")
        console.print(Text(key, style="dim"))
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


def _rows(report: Report) -> list[Any]:
    hidden = left_out(report.scenario)
    return [row for row in report.summary.itertuples() if row.policy not in hidden]


def _add(table: Table, cells: Sequence[str], report: Report) -> None:
    """The first cell is a policy's name."""
    table.add_row(*map(Text, cells), style="bold" if cells[0] == report.agent else None)


def _profits(report: Report) -> Table:
    decimals, regulated = _decimals(report), report.scenario.regulation.signal
    fourth = "Penalty" if regulated else "Lost"
    table = _table("Policy", ("Profit", "Battery", "Energy", fourth, "Gain", "Lead"))
    table.add_column(f"{LEVEL:.0%} interval", justify="right", overflow="fold")
    for row in _rows(report):
        cells = (
            row.policy,
            *(number(x, decimals) for x in (row.profit, row.battery_cost, row.energy_profit)),
            number(row.regulation_penalty, decimals) if regulated else percent(row.degradation, 1),
            percent(row.gain),
            number(row.lead, decimals, "+"),
            interval(Estimate(row.lead, row.lead_low, row.lead_high), decimals),
        )
        _add(table, cells, report)
    return table


def _profits_key(report: Report) -> str:
    scenario, hidden = report.scenario, left_out(report.scenario)
    fourth = "Penalty: for missing the signal" if scenario.regulation.signal else "Lost: capacity"
    key = (
        f"Means per {scenario.site.kind}, in {report.currency}. {fourth}. Gain: profit over the "
        f"best simple rule, as a share of Hindsight's. Lead: {report.agent}'s profit less this "
        "policy's."
    )
    if hidden:
        key += f" OnlyGrid rests. {listed(hidden)} have nothing to follow here, and are left out."
    return key


def _trading(report: Report) -> Table:
    regulated = report.scenario.regulation.signal
    table = _table("Policy", ("Missed" if regulated else "Break-even", " Cycles", " Life"))
    for row in _rows(report):
        first = percent(row.missed_share, 1) if regulated else battery_price(row.break_even_per_kwh)
        life = number(row.cycles_per_year, 0), number(row.expected_life_years, 1)
        _add(table, (row.policy, first, *life), report)
    return table


def _trading_key(report: Report) -> str:
    missed = "Missed: energy off the signal, as a share of what it asked for."
    return f"{missed if report.scenario.regulation.signal else _BREAK_EVEN} {_LIFE}"


def _shaping(report: Report) -> dict[str, str]:
    """The titles of the shaping penalties that the scenario has, by their columns."""
    titles = {"soc_band_penalty": " SoC band", "forecast_error_penalty": " Forecast"}
    return {name: title for name, title in titles.items() if name in penalties_in(report.scenario)}


def _cycling(report: Report) -> Table:
    shaping, decimals = _shaping(report), _decimals(report)
    bands = [f" {100 * low:g}–{100 * high:g}" for low, high in BANDS.values()]
    table = _table("Policy", ("Depth", *bands, " Deep h", *shaping.values()))
    for row in _rows(report):
        cells = (
            row.policy,
            percent(row.depth_of_discharge),
            *(percent(getattr(row, f"cycling_share_{band}")) for band in BANDS),
            number(row.deep_discharge_h_per_day, 1),
            *(number(getattr(row, name), decimals) for name in shaping),
        )
        _add(table, cells, report)
    return table


def _cycling_key(report: Report) -> str:
    key = (
        "Depth: the mean day's range of SoC. Then the share of throughput in each band of SoC. "
        f"Deep h: hours a day below {DEEP_SOC:.0%}."
    )
    if titles := [title.strip() for title in _shaping(report).values()]:
        key += f" {listed(titles)}: penalties that only shape learning, and are not in profit."
    return key


def _worth(report: Report) -> Table:
    decimals, first = _decimals(report), report.summary.iloc[0]
    titles = ("Savings", "Net", "Break-even", "PV used", "Own load", "Cycles", "Life")
    table = _table("Policy", titles)
    shares = map(percent, (first.no_battery_self_consumption, first.no_battery_self_sufficiency))
    table.add_row("No battery", *3 * [NOTHING], *shares, *2 * [NOTHING])
    for row in _rows(report):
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
        _add(table, cells, report)
    return table


def _worth_key(report: Report) -> str:
    mine = report.summary.set_index("policy").loc[report.agent]
    key = (
        f"With no battery, profit is {number(mine.no_battery_profit, _decimals(report))}. Savings: "
        f"on that bill. Net: after wear. {_BREAK_EVEN} PV used: self-consumption. "
        f"Own load: self-sufficiency. {_LIFE}"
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
        table.add_row(Text(TITLES.get(name, name)), *(number(error, 3) for error in errors))
    return table
