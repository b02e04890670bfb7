"""Rich's output. Its own colours and cursor moves must pass, so its texts are filtered instead."""

from collections.abc import Iterable
from typing import TextIO

from rich.console import Console, ConsoleOptions, RenderableType
from rich.segment import Segment
from rich.text import Text

from fqi_battery.cli.escaping import printable


class EscapingConsole(Console):
    def __init__(self, stream: TextIO) -> None:
        super().__init__(file=getattr(stream, "unfiltered", stream), markup=False, emoji=False)

    def render(
        self, renderable: RenderableType, options: ConsoleOptions | None = None
    ) -> Iterable[Segment]:
        if isinstance(renderable, str):
            renderable = printable(renderable)
        elif isinstance(renderable, Text):
            renderable = renderable.copy()
            renderable.plain = printable(renderable.plain)
        return super().render(renderable, options)
