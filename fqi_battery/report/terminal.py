"""A report's answer and tables, for a terminal of 80 columns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from fqi_battery.evaluation.cycling import BANDS, DEEP_SOC
from fqi_battery.evaluation.forecast_errors import LEADS_H, SERIES
from fqi_battery.evaluation.intervals import LEVEL
from fqi_battery.evaluation.policies import NO_BATTERY
from fqi_battery.report.cells import summary_cells
from fqi_battery.report.certainty import TITLES, law_cells
from fqi_battery.report.contents import Report
from fqi_battery.report.payback import payback_cells
from fqi_battery.report.wording import FORECAST_TITLES, NOTHING, decimals_for, listed, number, rate

WIDEST_NAME = 14
_MISSED = "Missed: energy off the signal, as a share of what it asked for."
_CYCLES = "Cycles: full ones a year. Life: expected years from the start, at this run's pace."
_USE = {"cycles_per_year": "Cycles", "expected_life_years": "Life"}


@dataclass(frozen=True)
class _Grid:
    """A table's text, before it is fitted to the terminal. `rows` are by name."""

    corner: str
    titles: Sequence[str]
    rows: Mapping[str, Sequence[str]]
    bold: str | None = None
    widest_name: int = WIDEST_NAME


def print_report(report: Report, console: Console) -> None:
    """Everything is printed as `Text`, so that no name is taken for markup."""
    console.print(Text(report.headline, style="bold"))
    console.print(Text(f"\n{report.answer}\n\n{report.verdict}"))
    for grid, key in _tables(report):
        for table in _fitted(grid, console.width):
            console.print("", table)
        console.print(Text(f"\n{key}", style="dim"))
    if report.made_up:
        console.print(Text(report.made_up, style="bold yellow"))


def _tables(report: Report) -> Iterator[tuple[_Grid, str]]:
    """Each table that applies, with the key to its columns."""
    scenario, cells = report.scenario, summary_cells(report.summary, report.scenario)
    without, mine = cells.pop(NO_BATTERY), cells[report.agent]
    regulated = scenario.regulation.signal

    columns = {"profit": "Profit", "battery_cost": "Battery", "energy_profit": "Energy"}
    columns |= {"regulation_penalty": "Penalty"} if regulated else {"degradation": "Lost"}
    columns |= {"gain": "Gain", "lead": "Lead", "lead_interval": f"{LEVEL:.0%} interval"}
    fourth = "Penalty: for missing the signal" if regulated else "Lost: capacity"
    key = (
        f"Means per {scenario.site.kind}, in {report.currency}. {fourth}. Gain: profit over "
        f"the best simple rule, as a share of Hindsight's. Lead: {report.agent}'s profit less this "
        "policy's."
    )
    if "stored_energy_value" in mine:
        key += " Both count the charge that is gained or used up by the end."
    if hidden := [name for name in report.summary["policy"] if name not in cells]:
        key += f" OnlyGrid rests. {listed(hidden)} have nothing to follow here, and are left out."
    yield _by_policy(cells, columns, report.agent), key

    if len(report.payback):
        yield _payback(report)

    if scenario.site.kind == "market":
        columns = {"missed_share": "Missed", **_USE}
        key = f"{_MISSED} {_CYCLES}" if regulated else _CYCLES
        yield _by_policy(cells, columns, report.agent), key
    else:
        columns = {"savings": "Savings"}
        columns |= {"self_consumption": "PV used", "self_sufficiency": "Own load", **_USE}
        key = (
            f"With no battery, profit is {without['profit']}. Savings: on that bill, before "
            f"wear. PV used: self-consumption. Own load: self-sufficiency. {_CYCLES}"
        )
        if "curtailed_kwh" in mine:
            key += (
                f" Curtailed PV: {mine['curtailed_kwh']} kWh under {report.agent}, "
                f"{without['curtailed_kwh']} with no battery."
            )
        yield _by_policy({NO_BATTERY: without, **cells}, columns, report.agent), key

    if "bill" in mine:
        columns = {"kwh_charge": "kWh", "standing_charge": "Standing", "peak_charge": "Peak"}
        key = "The parts of the bill, which is Energy above. kWh: bought and sold."
        table = _by_policy({NO_BATTERY: without, **cells}, columns | {"bill": "Bill"}, report.agent)
        yield table, key
    if len(report.leads_by_law) > 1:
        yield _laws(report)
    if scenario.site.kind != "home" or scenario.shaping.applies:
        yield _cycling(cells, report.agent)
    if len(report.forecast_errors):
        yield _forecasts(report), "Mean absolute error in kW, so many hours ahead."


def _payback(report: Report) -> tuple[_Grid, str]:
    columns = {"saving_first_year": "Year 1", "life_years": "Life", "payback_years": "Payback"}
    columns |= {"npv": "NPV", "npv_interval": f"{LEVEL:.0%} interval"}
    if report.scenario.regulation.signal:
        columns["break_even_payment"], even = "Break-even", "payment per MW and hour"
    else:
        columns["break_even_per_kwh"], even = "Break-even", "battery price per kWh"
    key = (
        "Over the battery's life, against no battery. Year 1: the saving. Life and payback: years. "
        f"NPV: net present value at {rate(report.payback['discount_rate'].iloc[0])}, with no "
        f"installation cost or price change. Break-even: the {even} that makes it 0."
    )
    return _by_policy(payback_cells(report.payback), columns, report.agent), key


def _laws(report: Report) -> tuple[_Grid, str]:
    decimals = decimals_for([*report.summary["profit"], *report.summary["no_battery_profit"]])
    columns = [column for column in TITLES if column != "planner_lead"]
    cells = law_cells(report.leads_by_law, decimals)
    rows = {law: [row[column] for column in columns] for law, row in cells.items()}
    table = _Grid("Ageing law", [TITLES[column] for column in columns], rows)
    key = (
        f"How sure is this? {report.agent}'s figures, with the same decisions scored under each "
        "law that fits the battery. The other tables use the first law."
    )
    return table, key


def _cycling(cells: Mapping[str, Mapping[str, str]], agent: str) -> tuple[_Grid, str]:
    columns = {"depth_of_discharge": "Depth"}
    for band, (low, high) in BANDS.items():
        columns[f"cycling_share_{band}"] = f"{100 * low:g}–{100 * high:g}"
    columns["deep_discharge_h_per_day"] = "Deep h"
    key = (
        "Depth: the mean day's range of SoC. Then the share of throughput in each band of SoC. "
        f"Deep h: hours a day below {DEEP_SOC:.0%}."
    )
    shaping = {"soc_band_penalty": "SoC band", "forecast_error_penalty": "Forecast"}
    if titles := [title for column, title in shaping.items() if column in cells[agent]]:
        key += f" {listed(titles)}: penalties that only shape learning, and are not in profit."
    return _by_policy(cells, columns | shaping, agent), key


def _forecasts(report: Report) -> _Grid:
    titles = [f" {series} {lead} h" for series in SERIES.values() for lead in LEADS_H]
    rows = {
        FORECAST_TITLES.get(name, name): [number(error, 3) for error in errors]
        for name, *errors in report.forecast_errors.itertuples(index=False)
    }
    return _Grid("Forecast", titles, rows, widest_name=max(map(cell_len, rows)))


def _by_policy(
    cells: Mapping[str, Mapping[str, str]], titles: Mapping[str, str], agent: str
) -> _Grid:
    """`titles` are by column. A column that the cells lack is left out."""
    columns = [column for column in titles if column in cells[agent]]
    rows = {name: [row.get(column, NOTHING) for column in columns] for name, row in cells.items()}
    return _Grid("Policy", [titles[column] for column in columns], rows, bold=agent)


def _fitted(grid: _Grid, width: int) -> Iterator[Table]:
    """No figure is folded: the columns that do not fit go on in a table below."""
    room = width - min(max(map(cell_len, [grid.corner, *grid.rows])), grid.widest_name)
    widths = [1 + max(map(cell_len, x)) for x in zip(grid.titles, *grid.rows.values(), strict=True)]
    start = 0
    for index, title in enumerate(grid.titles):
        cut = index - 1 if "interval" in title else index  # An interval stays with its figure.
        if cut > start and sum(widths[start : index + 1]) > room:
            yield _table(grid, slice(start, cut))
            start = cut
    yield _table(grid, slice(start, None))


def _table(grid: _Grid, part: slice) -> Table:
    names = Column(grid.corner, max_width=grid.widest_name, overflow="fold")
    columns = (Column(title, justify="right", overflow="fold") for title in grid.titles[part])
    table = Table(names, *columns, box=box.SIMPLE_HEAD, padding=0, show_edge=False)
    for name, row in grid.rows.items():
        table.add_row(*map(Text, (name, *row[part])), style="bold" if name == grid.bold else None)
    return table
