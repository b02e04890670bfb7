"""The commands `collect`, `train`, `report`, `run` and `fleet`."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fqi_battery.cli.terminal import LocalPath, progress_bars
from fqi_battery.runtime.plurals import counted

if TYPE_CHECKING:
    from fqi_battery.dataset.read import Dataset
    from fqi_battery.fleet.run import FleetReport
    from fqi_battery.report.contents import Report

DATASET, MODEL, REPORT = "datasets/default", "models/default", "reports/default"
DEEP = ("dqn", "ddqn", "ddpg", "sac")
PATH = LocalPath()
COUNT = click.IntRange(min=1)

force = click.option("--force", is_flag=True, help="Replace an earlier output.")
seed = click.option("--seed", default=0, show_default=True, help="The same seed, the same result.")
years = click.option("--years", default=8.0, show_default=True, help="Length of each run.")
scenario = click.option("--scenario", type=PATH, help="A TOML file.  [default: the thesis's]")
jobs = click.option("--jobs", type=COUNT, help="Episodes at once.  [default and most: all cores]")
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Work on this Dask cluster.")


def out(default: str) -> Callable[[Any], Any]:
    return click.option("--out", metavar="FOLDER|URL", default=default, show_default=True)


@click.command(short_help="Simulate homes under a random policy, into a dataset.")
@click.argument("homes", nargs=-1, type=PATH)
@out(DATASET)
@scenario
@click.option("--episodes", type=COUNT, default=100, show_default=True, help="Homes take turns.")
@years
@seed
@click.option(
    "--policy",
    metavar="NAME|MODEL",
    default="random",
    show_default=True,
    help="Or OnlyGrid, OnlyBattery, SoC20-80, MPC, or a model, which brings its scenario.",
)
@click.option(
    "--exploration",
    default=0.2,
    show_default=True,
    help="The share of that policy's actions that are drawn at random.",
)
@click.option("--mix", is_flag=True, help="Give each episode other PV, prices and battery size.")
@click.option("--simulate-forecasts", is_flag=True, help="Add PV forecasts where there are none.")
@jobs
@scheduler
@force
def collect(homes: tuple[Path, ...], out: str, **options: Any) -> None:
    """Simulate HOMES under a random policy, and write the transitions to Parquet.

    A home is a file with timestamp, load_kw and pv_kw, or any that `import` reads unaided; a
    folder means its files. Without HOMES, synthetic ones are used. If it is stopped, the same
    command goes on from there.
    """
    from fqi_battery.pipeline.behaviour_policy import collect

    with progress_bars() as progress:
        dataset = collect(homes, out, progress=progress, **options)
    click.echo(f"Wrote {dataset.place}: {contents(dataset)}")


@click.command(short_help="Learn a controller by fitted Q-iteration or a deep method.")
@click.argument("datasets", nargs=-1)
@out(MODEL)
@click.option(
    "--method",
    type=click.Choice(["value", "classic", *DEEP]),
    default="value",
    show_default=True,
    help="value uses the known battery model; classic is model-free; the rest are deep.",
)
@click.option("--iterations", type=COUNT, default=200, show_default=True, help="FQI iterations.")
@seed
@click.option("--rows", type=COUNT, help="Rows to sample.  [default: by method]")
@click.option(
    "--preset",
    type=click.Choice(["default", "thesis", "kwon-zhu", "dispatch", "kim-shin"]),
    default="default",
    help="A paper's set-up: thesis for classic, which is far slower, or one for a deep method.",
)
@click.option("--steps", type=COUNT, help="Steps of a deep method.  [default: by method]")
@click.option("--across-laws", is_flag=True, help="Price wear by every law that fits the cell.")
@scenario
@click.option("--homes", type=PATH, multiple=True, help="For a deep method.  [default: synthetic]")
@scheduler
@force
def train(datasets: tuple[str, ...], out: str, **options: Any) -> None:
    """Run fitted Q-iteration on DATASETS (default: datasets/default), and write a model.

    A deep method learns online instead: at the sites of DATASETS or, without any, at --homes
    under --scenario.

    If it is stopped, the same command goes on from there. A deep method uses no scheduler.
    """
    from fqi_battery.learning.train import train

    default = [] if options["method"] in DEEP else [DATASET]
    with progress_bars() as progress:
        model = train(datasets or default, out, progress=progress, **options)
    info, last = model.info, model.log.iloc[-1]
    if info.steps:
        click.echo(
            f"Wrote a {info.method} model to {model.place}: {info.steps:,} steps and "
            f"{last.updates:,.0f} updates.{_synthetic(info.made_up)}\n"
            "Its training.csv has the learning curve."
        )
        return
    click.echo(
        f"Wrote a {info.method} model to {model.place}: {info.iterations} iterations on "
        f"{info.rows:,} rows.{_synthetic(info.made_up)}\nThe last iteration changed the fit by "
        f"{last.change:.2g}; its training.csv has the log."
    )


@click.command(short_help="Compare models with rules, MPC and hindsight.")
@click.argument("models", nargs=-1)
@out(REPORT)
@click.option("--no-model", is_flag=True, help="Score the baselines alone.")
@click.option("--homes", type=PATH, multiple=True, help="A file or folder.  [default: synthetic]")
@click.option("--log", "logs", type=PATH, multiple=True, help="A real battery's, as the home.")
@click.option("--scenario", type=PATH, help="A TOML file.  [default: the model's own]")
@years
@click.option("--rate", default=0.03, show_default=True, help="The yearly discount rate.")
@click.option("--trace", is_flag=True, help="Also write every step to trace.parquet.")
@scheduler
@force
def report(models: tuple[str, ...], out: str, no_model: bool, **options: Any) -> None:
    """Score MODELS (default: models/default) and the baselines on the same homes."""
    from fqi_battery.report.run import report

    if no_model and models:
        raise click.UsageError("Give MODELS or --no-model, not both.")
    with progress_bars() as progress:
        result = report([] if no_model else models or [MODEL], out, progress=progress, **options)
    show(result)


@click.command(short_help="Do all three, as a pipeline file says.")
@click.argument("pipeline", default="demo")
@click.option("--out", metavar="FOLDER|URL", help="[default: runs/NAME]")
@click.option("--train-homes", type=PATH, multiple=True, help="In place of the pipeline's.")
@click.option("--test-homes", type=PATH, multiple=True, help="In place of the pipeline's.")
@scheduler
@force
def run(pipeline: str, out: str | None, **options: Any) -> None:
    """Collect, train and report as PIPELINE says, skipping stages whose inputs are unchanged.

    PIPELINE is a TOML file or the name of a shipped one, such as demo (the default) or thesis.
    """
    from fqi_battery.pipeline.run import run
    from fqi_battery.storage.place import Place

    with progress_bars() as progress:
        result = run(pipeline, out, progress=progress, **options)
    if result.report:
        show(result.report)
    else:
        click.echo(f"The report is up to date: {Place.at(result.folder) / 'report' / 'index.html'}")


@click.command(short_help="Split a regulation signal over a fleet, with the least wear.")
@click.argument("settings", metavar="[FLEET.toml]", type=PATH, required=False)
@click.option(
    "--signal",
    "signals",
    type=PATH,
    multiple=True,
    help="A file with timestamp and fr_signal. The last is for testing.  [default: synthetic]",
)
@out("reports/fleet")
@click.option("--trace", is_flag=True, help="Also write every step to trace.parquet.")
@force
def fleet(settings: Path | None, out: str, **options: Any) -> None:
    """Train the fleet's policies, compare them on a signal, and write a report.

    FLEET.toml lists [[battery]] tables with capacity, max_charge and max_discharge, in whole units.
    """
    from fqi_battery.fleet.run import fleet

    with progress_bars() as progress:
        report = fleet(settings, out, progress=progress, **options)
    show(report)


def contents(dataset: "Dataset") -> str:
    manifest = dataset.manifest
    episodes = counted(len(manifest.shards), "episode")
    homes = counted(len(manifest.homes), manifest.scenario.site.kind)
    notice = _synthetic(manifest.made_up)
    return f"{manifest.rows:,} transitions in {episodes}, from {homes}.{notice}"


def show(result: "Report | FleetReport") -> None:
    from fqi_battery.cli.console import EscapingConsole
    from fqi_battery.fleet.run import FleetReport, print_fleet_report
    from fqi_battery.report.terminal import print_report

    if isinstance(result, FleetReport):
        print_fleet_report(result, EscapingConsole(sys.stdout))
    else:
        print_report(result, EscapingConsole(sys.stdout))


def _synthetic(is_synthetic: bool) -> str:
    return " The data are synthetic." if is_synthetic else ""
