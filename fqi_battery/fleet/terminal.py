"""A fleet's report, in brief, for the terminal."""

from rich.console import Console
from rich.table import Table

from fqi_battery.fleet.figures import MILLIONTHS
from fqi_battery.fleet.run import FleetReport
from fqi_battery.report.folder import LAYOUT
from fqi_battery.storage.place import Place


def print_fleet_report(report: FleetReport, console: Console) -> None:
    table = Table("Policy", box=None)
    for title in ("Total wear, millionths", "Energy unmet"):
        table.add_column(title, justify="right")
    for row in report.summary.itertuples():
        table.add_row(row.policy, f"{MILLIONTHS * row.degradation:,.0f}", f"{row.unmet_share:.2%}")
    console.print(table)
    page = Place.at(report.folder) / LAYOUT.marker
    console.print(
        f"{report.answer}\nThe report is {page}", markup=False, highlight=False, soft_wrap=True
    )
