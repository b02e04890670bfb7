"""The command `fleet`."""

from pathlib import Path
from typing import Any

import click

from fqi_battery.cli import stages
from fqi_battery.cli.terminal import progress_bars


@click.command(short_help="Split a regulation signal over a fleet, with the least wear.")
@click.argument("settings", metavar="[FLEET.toml]", type=stages.PATH, required=False)
@click.option(
    "--signal",
    "signals",
    type=stages.PATH,
    multiple=True,
    help="A file with timestamp and fr_signal. The last is for testing.  [default: synthetic]",
)
@stages.out("reports/fleet")
@click.option("--trace", is_flag=True, help="Also write every step to trace.parquet.")
@stages.force
def fleet(settings: Path | None, out: str, **options: Any) -> None:
    """Train the fleet's policies, compare them on a signal, and write a report.

    FLEET.toml lists [[battery]] tables with capacity, max_charge and max_discharge, in whole units.
    """
    from fqi_battery.fleet.run import fleet

    with progress_bars() as progress:
        report = fleet(settings, out, progress=progress, **options)
    stages.show(report)
