"""What every page shares: the templates, their escaping, and pictures that are built in."""

import base64
import re
import struct
from collections.abc import Mapping, Sequence
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from fqi_battery import __version__
from fqi_battery.report import wording
from fqi_battery.report.figures.style import Chart, Picture, paint
from fqi_battery.runtime.plurals import counted
from fqi_battery.runtime.progress import Progress
from fqi_battery.series.timeline import step_in_words

_COMMAND = re.compile(r"`(fqi-battery [^`]+)`")


def with_commands(message: str) -> Markup:
    """Set our commands as code. Any other backtick is from a user's name, and stays as it is."""
    parts = _COMMAND.split(message)
    code = Markup("<code>{}</code>").format
    return Markup().join(code(part) if index % 2 else part for index, part in enumerate(parts))


def render(template: str, **context: object) -> str:
    """A template that extends shell.html needs `answer`, `made_up` and `warnings`."""
    environment = Environment(
        loader=PackageLoader("fqi_battery.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        data_url=lambda png: f"data:image/png;base64,{base64.b64encode(png).decode()}",
        png_size=lambda png: struct.unpack(">II", png[16:24]),
        counted=counted,
        listed=wording.listed,
        number=wording.number,
        percent=wording.percent,
        step_length=step_in_words,
        with_commands=with_commands,
    )
    return environment.get_template(template).render(version=__version__, **context)


def save_pictures(
    sections: Mapping[str, Sequence[Chart]], folder: Path, stamp: str, progress: Progress
) -> dict[str, list[Picture]]:
    """Paint the charts of each section of a page into `folder`."""
    folder.mkdir(exist_ok=True)
    charts = [(section, chart) for section in sections for chart in sections[section]]
    pictures: dict[str, list[Picture]] = {section: [] for section in sections}
    for done, (section, chart) in enumerate(charts, 1):
        pictures[section].append(paint(chart, stamp))
        (folder / f"{chart.name}.png").write_bytes(pictures[section][-1].png)
        progress("Drawing", done, len(charts))
    return pictures
