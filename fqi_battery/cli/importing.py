"""The command `import`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fqi_battery.cli.asking import Dialogue, Options, can_ask
from fqi_battery.cli.home_assistant import home_assistant, with_download
from fqi_battery.cli.reading import checked_reading, reading_options, save_reading
from fqi_battery.cli.stages import PATH, force
from fqi_battery.runtime.progress import warn

if TYPE_CHECKING:
    from fqi_battery.readers.importing import Imported


@click.command("import", short_help="Turn meter, inverter and price downloads into a clean file.")
@click.argument("files", nargs=-1, type=PATH)
@home_assistant
@click.option("--out", type=PATH, help="A .csv or .parquet file. Without it, nothing is written.")
@click.option("--plot", is_flag=True, help="Draw it, into a .png beside --out.")
@reading_options
@force
def import_(out: Path | None, plot: bool, **given: Any) -> None:
    """Read FILES, join them, say what was understood, and write one clean file.

    Most files need no option but --timezone. If one leaves something open, a terminal shows its
    first rows and asks; elsewhere, the error gives the whole command.
    """
    if not (given["files"] or given["home_assistant"]):
        raise click.UsageError(
            "Missing argument 'FILES...'. Name a file, or give --home-assistant."
        )
    if plot and not out:
        raise click.UsageError("--plot draws beside the clean file, so it needs --out.")
    picture = out.with_suffix(".png") if plot and out and out.name else None
    if picture:
        from fqi_battery.readers.plot import require_replaceable
        from fqi_battery.scenario.paths import local_path

        require_replaceable(local_path(picture))
    dialogue = Dialogue(
        checked_reading, lambda options: _import(options, out=None, save_recipe=None), can_ask()
    )
    imported = dialogue.run(lambda options: _import(options, out=out, plot=picture))
    click.echo(imported.summary)
    warn(imported.warnings)
    paths = (out, picture, dialogue.options(dialogue.arguments)["save_recipe"])
    written = " and ".join(str(path) for path in paths if path)
    click.echo(f"Wrote {written}." if written else "Nothing was written; --out does that.")
    dialogue.offer_recipe(save_reading)


def _import(options: Options, plot: Path | None = None, **targets: Path | None) -> "Imported":
    from fqi_battery.readers.importing import import_files

    given: Options = with_download(options) | targets | {"plot": plot}
    return import_files(**given)
