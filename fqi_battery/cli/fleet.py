"""fleet."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fqi_battery.cli import options
from fqi_battery.cli.terminal import progress_bars, say

if TYPE_CHECKING:
    from fqi_battery.fleet.run import FleetReport


@click.command(short_help="Split a regulation signal over a fleet, with the least wear.")
@click.argument("settings", metavar="[FLEET.toml]", type=options.PATH, required=False)
@click.option(
    "--signal",
    "signals",
    type=options.PATH,
    multiple=True,
    help="A file with timestamp and fr_signal. The last is for testing.  [default: made up]",
)
@options.out("reports/fleet")
@click.option("--trace", is_flag=True, help="Also write every step to trace.parquet.")
@options.force
def fleet(settings: Path | None, out: str, **more: Any) -> None:
    """Train the fleet's policies, compare them on a signal, and write a report.

    FLEET.toml lists [[battery]] tables with capacity, max_charge and max_discharge, in whole units.
    """
    from fqi_battery.fleet.run import fleet

    with progress_bars() as progress:
        show(fleet(settings, out, progress=progress, **more))


def show(report: "FleetReport") -> None:
    from rich.console import Console
    from rich.table import Table

    from fqi_battery.fleet.figures import MILLIONTHS
    from fqi_battery.storage.place import Place

    table = Table("Policy", box=None)
    for title in ("Total wear, millionths", "Energy unmet"):
        table.add_column(title, justify="right")
    for row in report.summary.itertuples():
        table.add_row(row.policy, f"{MILLIONTHS * row.degradation:,.0f}", f"{row.unmet_share:.2%}")
    Console().print(table)
    say(f"{report.answer}\nThe report is {Place.at(report.folder) / 'index.html'}")
