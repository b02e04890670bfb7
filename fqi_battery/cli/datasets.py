"""The commands `dataset info`, `verify`, `extend` and `from-log`."""

from pathlib import Path
from typing import Any

import click

from fqi_battery.cli import stages
from fqi_battery.cli.stages import COUNT, DATASET, PATH
from fqi_battery.cli.terminal import progress_bars

folder = click.argument("folder", metavar="[DATASET]", default=DATASET)


@click.group(short_help="Look into a dataset, check it, extend it, or make one from a log.")
def dataset() -> None:
    """DATASET is a folder or a URL, by default datasets/default."""


@dataset.command(short_help="What it holds, how it was made, and what it covers.")
@folder
def info(folder: str) -> None:
    """Say what DATASET holds, how it was made, and how well it covers states and actions."""
    from fqi_battery.dataset.describe import describe
    from fqi_battery.dataset.read import load_dataset

    click.echo(describe(load_dataset(folder)))


@dataset.command(short_help="Check every file against its checksum.")
@folder
def verify(folder: str) -> None:
    """Read all of DATASET, and name each file that is missing or altered."""
    from fqi_battery.dataset.read import load_dataset

    found = load_dataset(folder)
    with progress_bars() as progress:
        found.verify(progress)
    click.echo(
        f"{found.place} is intact: {len(found.manifest.files())} files match its manifest, "
        f"whose SHA-256 is {found.sha256}."
    )


@dataset.command(short_help="Add episodes.")
@folder
@click.option("--episodes", type=COUNT, required=True, help="The total after extending.")
@click.option("--policy", metavar="NAME|MODEL", help="As for collect.  [default: as before]")
@click.option("--exploration", type=float, help="As for collect.  [default: as before]")
@stages.jobs
@stages.scheduler
def extend(folder: str, episodes: int, **options: Any) -> None:
    """Add episodes to DATASET, on the homes and the scenario that it holds."""
    from fqi_battery.pipeline.behaviour_policy import extend_dataset

    with progress_bars() as progress:
        extended = extend_dataset(folder, episodes, progress=progress, **options)
    click.echo(f"{extended.place} now has {stages.contents(extended)}")


@dataset.command("from-log", short_help="Make one from a real battery's log.")
@click.argument("logs", nargs=-1, type=PATH, required=True)
@stages.out(DATASET)
@stages.scenario
@click.option("--years", default=8.0, show_default=True, help="Years to price wear over.")
@stages.force
def from_log(logs: tuple[Path, ...], out: str, **options: Any) -> None:
    """Turn LOGS into a dataset, an episode each, with wear computed by the ageing model.

    A log has timestamp, load_kw, pv_kw, battery_kw and soc; a folder means its files.
    """
    from fqi_battery.dataset.from_logs import dataset_from_logs

    with progress_bars() as progress:
        made = dataset_from_logs(logs, out, progress=progress, **options)
    click.echo(f"Wrote {made.place}: {stages.contents(made)}")
