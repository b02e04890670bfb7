"""The command line. Commands import their library function late, to keep --help quick."""

import click

from fqi_battery import __version__
from fqi_battery.cli import assess, datasets, decide, importing, serve, stages
from fqi_battery.cli.terminal import Commands


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="fqi-battery")
def main() -> None:
    """Learn a battery controller that weighs savings against wear, and see whether it pays.

    For your own home, start with `fqi-battery assess`. For research, `fqi-battery run` does all
    three stages on synthetic homes.
    """


for command in (
    assess.assess,
    stages.collect,
    stages.train,
    stages.report,
    stages.run,
    datasets.dataset,
    decide.decide,
    serve.serve,
    stages.fleet,
    importing.import_,
):
    main.add_command(command)
