"""A picture of imported readings, in which a wrong zone, unit or period stands out."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from PIL import Image

from fqi_battery.runtime.compiled import Records
from fqi_battery.runtime.errors import InputError
from fqi_battery.series import gaps
from fqi_battery.series.timeline import DAY_S, HOUR_S, Series

MOST_POINTS = 2000
WIDTH_INCHES, DPI = 11, 110
_COLOURS = {
    "load_kw": "#333a45",
    "pv_kw": "#d98e04",
    "import_kw": "#1660c7",
    "export_kw": "#1a936f",
}


def draw(series: Series, names: Sequence[str], replaced: Records) -> bytes:
    """A PNG. For each column, its course on the left and its mean day on the right."""
    figure = Figure(figsize=(WIDTH_INCHES, 0.7 + 1.7 * len(names)), layout="constrained")
    rows = figure.subplots(len(names), 2, sharex="col", width_ratios=(4, 1), squeeze=False)
    by_day = len(series) > MOST_POINTS
    groups = series.local_s // DAY_S * DAY_S if by_day else series.local_s
    if by_day and len(series) * series.step_s < 60 * DAY_S:
        groups = series.local_s // HOUR_S * HOUR_S
    # The edge keeps a short period visible in a long course.
    shade: dict[str, Any] = {"color": "#d1495b", "alpha": 0.3, "lw": 0.8, "zorder": 0}
    edges = np.append(series.local_s, series.local_s[-1] + series.step_s).astype("M8[s]")
    periods = [(start, stop - start) for start, stop in edges[gaps.runs(replaced)]]
    for (course, day), name in zip(rows, names, strict=True):
        values, colour = pd.Series(series[name]), _COLOURS.get(name, "#7a4fc2")
        spread = values.groupby(groups).agg(["min", "mean", "max"])
        times = spread.index.to_numpy().astype("M8[s]")
        course.fill_between(
            times, spread["min"], spread["max"], color=colour, alpha=0.25, lw=0, step="post"
        )
        course.plot(times, spread["mean"], color=colour, lw=1, drawstyle="steps-post")
        course.set_ylabel(name)
        if periods:
            course.broken_barh(periods, (0, 1), transform=course.get_xaxis_transform(), **shade)
        hourly = values.groupby(series.hour_of_day).mean().reindex(range(24))
        day.stairs(hourly, np.arange(25), color=colour, fill=True, alpha=0.7)
        for axes in (course, day):
            axes.spines[["top", "right"]].set_visible(False)
            axes.grid(alpha=0.25)
    locator = AutoDateLocator()  # type: ignore[no-untyped-call]
    course.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    day.set(xticks=range(0, 25, 6), xlabel="Hour, local time")
    rows[0][0].set_title("Mean and range" if by_day else "Readings", loc="left")
    rows[0][0].set_title("Red rows are filled in" * bool(periods), loc="right", color="#d1495b")
    rows[0][1].set_title("The mean day", loc="left")
    sink = io.BytesIO()
    figure.savefig(sink, format="png", dpi=DPI)
    return sink.getvalue()


def require_replaceable(path: Path) -> None:
    """The user did not name this file, so only a picture that `draw` made may be replaced."""
    if not path.is_file():
        return
    try:
        with Image.open(path, formats=["PNG"]) as image:
            software, width = str(image.info.get("Software")), image.width
    except (OSError, ValueError, Image.DecompressionBombError):
        software, width = "", 0
    if not software.startswith("Matplotlib") or width != WIDTH_INCHES * DPI:
        raise InputError(
            f"{path}: the picture would replace this file, which import did not draw. "
            "Move it, or choose another --out."
        )
