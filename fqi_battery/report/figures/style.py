"""The look of every picture, and how a drawing becomes a small PNG.

A picture is one panel, sized to be read on a phone; the page sets them side by side where there
is room. One that spans the page is drawn a second time for phones.
"""

import io
import textwrap
import warnings
from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter
from numpy.typing import NDArray
from PIL import Image

from fqi_battery.series.timeline import DAY_S, HOUR_S, YEAR_S

INK, MUTED, FAINT, ALERT = "#1b2430", "#5b6675", "#e6e9ee", "#a8480a"
BLUE, PALE_BLUE, AMBER, GREEN = "#1259c9", "#b3cbf0", "#e09b12", "#2a9d6f"
BASELINE_COLOURS = {
    "OnlyGrid": "#8a94a3",
    "OnlyBattery": "#d1495b",
    "SoC20-80": AMBER,
    "TunedRule": GREEN,
    "TimerRule": "#6f7d1c",
    "MPC": "#b565c9",
    "ScenarioMPC": "#6a2c91",
    "Hindsight": INK,
    "Recorded": "#8c3b0a",
    "Follow": AMBER,
}
MODEL_COLOURS = (
    "#19b2d6",
    "#0b6b6b",
    "#c4c400",
    "#f07fa8",
    "#23307a",
    "#f2641b",
    "#7fd37a",
    "#8a0f52",
    "#9fa8ff",
    "#b89470",
    "#3d5a14",
)
PANEL_IN, PAGE_IN = 4.4, 9.0
DPI = 180
LONGEST_NAME = 18

_RC: dict[str, Any] = {
    "text.parse_math": False,
    "font.size": 9.5,
    "text.color": INK,
    "figure.titlesize": 10.5,
    "figure.titleweight": "bold",
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.labelcolor": MUTED,
    "axes.edgecolor": "#b9c0ca",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.xmargin": 0.0,
    "axes.formatter.useoffset": False,
    "grid.color": FAINT,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "lines.linewidth": 1.4,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "legend.handlelength": 1.3,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.1,
    "legend.borderpad": 0.0,
}


class Chart(NamedTuple):
    """A picture that is yet to be drawn."""

    name: str
    """The file's stem."""
    title: str
    draw: Callable[[Figure], None]
    height_in: float = 3.5
    spans_page: bool = False


class Picture(NamedTuple):
    title: str
    png: bytes
    narrow_png: bytes | None
    """For phones, if the picture spans the page."""


def paint(chart: Chart, stamp: str) -> Picture:
    """`stamp`, unless empty, is printed on the picture, so that it travels with it."""
    panel = _png(chart, PANEL_IN, stamp)
    if chart.spans_page:
        return Picture(chart.title, _png(chart, PAGE_IN, stamp), panel)
    return Picture(chart.title, panel, None)


def _png(chart: Chart, width_in: float, stamp: str) -> bytes:
    with matplotlib.style.context(["default", _RC]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((width_in, chart.height_in), dpi=DPI, layout="constrained")
        figure.suptitle(textwrap.fill(chart.title, int(10.5 * width_in)), x=0.012, ha="left")
        chart.draw(figure)
        parts = [figure, _footer(stamp, width_in)] if stamp else [figure]
        image = Image.fromarray(np.vstack([_pixels(part) for part in parts])).convert("RGB")
    file = io.BytesIO()
    image.quantize(256, Image.Quantize.MAXCOVERAGE).save(file, "png")
    return file.getvalue()


def _footer(stamp: str, width_in: float) -> Figure:
    lines = textwrap.wrap(stamp, int(14 * width_in))
    footer = Figure((width_in, 0.2 * len(lines)), dpi=DPI)
    footer.text(0.012, 0.5, "\n".join(lines), color=ALERT, size=9, va="center")
    return footer


def _pixels(figure: Figure) -> NDArray[np.uint8]:
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())


def colours(names: Sequence[str], agent: str) -> dict[str, str]:
    spare = cycle(MODEL_COLOURS)
    fixed = BASELINE_COLOURS | {agent: BLUE}
    return {name: fixed.get(name) or next(spare) for name in names}


def short(name: str) -> str:
    """Both ends stay, since names that begin alike often differ at the end."""
    half = LONGEST_NAME // 2
    return name if len(name) <= LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"


def _legend(owner: Figure | Axes, entries: Mapping[str, Artist], **placing: Any) -> None:
    # The names are set afterwards, or one that begins with an underscore would be dropped.
    box = owner.legend(list(entries.values()), ["name"] * len(entries), **placing)
    for text, name in zip(box.get_texts(), entries, strict=True):
        text.set_text(short(name))


def legend_above(axes: Axes, entries: Mapping[str, Artist]) -> None:
    _legend(axes, entries, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.2, ncols=3)


def legend_below(figure: Figure, entries: Mapping[str, Artist], columns: int) -> None:
    _legend(figure, entries, loc="outside lower center", ncols=columns)


def time_unit(seconds: float) -> tuple[str, int]:
    """The name and length of the unit that suits an axis of this span."""
    if seconds > 1.5 * YEAR_S:
        return "Years", YEAR_S
    return ("Days", DAY_S) if seconds > 3 * DAY_S else ("Hours", HOUR_S)


def plain_ticks() -> FuncFormatter:
    """Tick labels without exponents, which need the maths typesetting that is switched off."""
    return FuncFormatter(lambda value, _: f"{round(value, 12) + 0:,.10g}".replace("-", "−"))
