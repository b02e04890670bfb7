"""The command `import`."""

from pathlib import Path
from typing import Any

import click

from fqi_battery.cli.reading import reading_options
from fqi_battery.cli.stages import PATH, force
from fqi_battery.runtime.progress import warn


@click.command("import", short_help="Turn meter, inverter and price downloads into a clean file.")
@click.argument("files", nargs=-1, required=True, type=PATH)
@click.option("--out", type=PATH, help="A .csv or .parquet file. Without it, nothing is written.")
@click.option("--plot", is_flag=True, help="Draw it, into a .png beside --out.")
@reading_options
@force
def import_(files: tuple[Path, ...], out: Path | None, plot: bool, **options: Any) -> None:
    """Read FILES, join them, say what was understood, and write one clean file.

    Most files need no option but --timezone. If one is ambiguous, the error names the option
    that settles it.
    """
    from fqi_battery.readers.importing import import_files

    if plot and not out:
        raise click.UsageError("--plot draws beside the clean file, so it needs --out.")
    picture = out.with_suffix(".png") if plot and out and out.name else None
    if picture:
        from fqi_battery.readers.plot import require_replaceable
        from fqi_battery.scenario.paths import local_path

        require_replaceable(local_path(picture))
    imported = import_files(files, out, plot=picture, **options)
    click.echo(imported.summary)
    warn(imported.warnings)
    written = " and ".join(str(path) for path in (out, picture) if path)
    click.echo(f"Wrote {written}." if out else "Nothing was written; --out does that.")
