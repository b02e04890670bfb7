"""collect, train, report and run."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fqi_battery.cli.terminal import progress_bars

if TYPE_CHECKING:
    from fqi_battery.report.run import Report

DATASET, MODEL, REPORT = "datasets/default", "models/default", "reports/default"
PATH = click.Path(path_type=Path)
COUNT = click.IntRange(min=1)

force = click.option("--force", is_flag=True, help="Replace an earlier output.")
seed = click.option("--seed", default=0, show_default=True, help="The same seed, the same result.")
years = click.option("--years", default=8.0, show_default=True, help="Length of each run.")


def out(default: str) -> Callable[[Any], Any]:
    return click.option("--out", type=PATH, default=default, show_default=True, help="A folder.")


@click.command(short_help="Simulate homes under a random policy, into a dataset.")
@click.argument("homes", nargs=-1, type=PATH)
@out(DATASET)
@click.option("--scenario", type=PATH, help="A TOML file.  [default: the thesis's scenario]")
@click.option("--episodes", type=COUNT, default=100, show_default=True, help="Homes take turns.")
@years
@seed
@click.option("--jobs", type=COUNT, help="Episodes at once.  [default: all cores]")
@force
def collect(homes: tuple[Path, ...], out: Path, **options: Any) -> None:
    """Simulate HOMES under a random policy, and write the transitions to Parquet.

    A home is a file with timestamp, load_kw and pv_kw, or any that `import` reads unaided; a
    folder means its files. Without HOMES, made-up ones are used.
    """
    from fqi_battery.dataset.collect import collect

    with progress_bars() as progress:
        manifest = collect(homes, out, progress=progress, **options).manifest
    click.echo(
        f"Wrote {manifest.rows:,} transitions to {out}: episodes {len(manifest.shards)}, "
        f"homes {len(manifest.homes)}.{_made_up(manifest.made_up)}"
    )


@click.command(short_help="Learn a controller from a dataset, by fitted Q-iteration.")
@click.argument("dataset", type=PATH, default=DATASET)
@out(MODEL)
@click.option(
    "--method",
    type=click.Choice(["value", "classic"]),
    default="value",
    show_default=True,
    help="value uses the known battery model; classic is model-free.",
)
@click.option("--iterations", type=COUNT, default=200, show_default=True)
@seed
@click.option("--rows", type=COUNT, help="Rows to sample.  [default: docs/learners.md]")
@click.option(
    "--preset",
    type=click.Choice(["default", "thesis"]),
    default="default",
    help="XGBoost's hyperparameters for classic. The thesis's are far slower.",
)
@force
def train(dataset: Path, out: Path, **options: Any) -> None:
    """Run fitted Q-iteration on DATASET (default: datasets/default), and write a model."""
    from fqi_battery.learning.train import train

    with progress_bars() as progress:
        model = train(dataset, out, progress=progress, **options)
    info, last = model.info, model.log.iloc[-1]
    click.echo(
        f"Wrote a {info.method} model to {out}: {info.iterations} iterations on {info.rows:,} "
        f"rows.{_made_up(info.made_up)}\nThe last iteration changed the fit by {last.change:.2g}; "
        f"{out / 'training.csv'} has the log."
    )


@click.command(short_help="Compare models with rules, MPC and hindsight.")
@click.argument("models", nargs=-1, type=PATH)
@out(REPORT)
@click.option("--homes", type=PATH, multiple=True, help="A file or folder.  [default: made up]")
@click.option("--scenario", type=PATH, help="A TOML file.  [default: the model's own]")
@years
@click.option("--trace", is_flag=True, help="Also write every step to trace.parquet.")
@force
def report(models: tuple[Path, ...], out: Path, **options: Any) -> None:
    """Score MODELS (default: models/default) and their rivals on the same homes."""
    from fqi_battery.report.run import report

    with progress_bars() as progress:
        result = report(models or [MODEL], out, progress=progress, **options)
    _show(result)


@click.command(short_help="Do all three, as a pipeline file says.")
@click.argument("pipeline", default="demo")
@click.option("--out", type=PATH, help="A folder.  [default: runs/NAME]")
@click.option("--train-homes", type=PATH, multiple=True, help="In place of the pipeline's.")
@click.option("--test-homes", type=PATH, multiple=True, help="In place of the pipeline's.")
@force
def run(pipeline: str, out: Path | None, **options: Any) -> None:
    """Collect, train and report as PIPELINE says, skipping stages whose inputs are unchanged.

    PIPELINE is a TOML file or the name of a shipped one, such as demo (the default) or thesis.
    """
    from fqi_battery.pipeline.run import run

    with progress_bars() as progress:
        result = run(pipeline, out, progress=progress, **options)
    if result.report:
        _show(result.report)
    else:
        click.echo(f"The report is up to date: {result.folder / 'report' / 'index.html'}")


def _show(result: "Report") -> None:
    from rich.console import Console

    from fqi_battery.report.terminal import print_report

    print_report(result, Console())


def _made_up(made_up: bool) -> str:
    return " The data are made up." if made_up else ""
