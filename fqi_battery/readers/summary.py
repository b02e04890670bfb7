"""What `import` understood, in words."""

from collections.abc import Iterator, Sequence

import numpy as np

from fqi_battery.readers.channel import column_name
from fqi_battery.readers.read import FileRead, Reading
from fqi_battery.runtime.compiled import Records
from fqi_battery.series.forecasts import IRRADIANCE, ISSUED
from fqi_battery.series.timeline import DAY_S, HOUR_S, Series

MOST_FILES = 6


def summarise(reading: Reading, names: Sequence[str], timezone: str | None) -> str:
    series, files = reading.series, reading.files
    lines = [line for file in files[:MOST_FILES] for line in _about(file)]
    if len(files) > MOST_FILES:
        lines.append(f"And {len(files) - MOST_FILES} more files.")
    lines += [
        "Result",
        f"  Span: {series.span()} ({len(series) * series.step_s / DAY_S:.1f} days)",
        f"  Step: {series.step_s / 60:g} min ({len(series):,} rows)",
        f"  Zone: {_zone(series, timezone)}",
        *(f"  {name}: {_amount(series, name, name)}" for name in names),
        *(f"  {fact}" for fact in reading.facts),
    ]
    if reading.replaced.any():
        lines.append(
            f"  {real_share(reading.replaced, series.step_s)} The column `filled` marks them."
        )
    elif not series.notes:
        lines.append("  No gaps, repairs or suspect readings.")
    return "\n".join(lines)


def real_share(replaced: Records, step_s: int) -> str:
    # Rounded down, so that a few filled rows do not pass for none.
    percent = 1000 * int((~replaced).sum()) // len(replaced) / 10
    hours = round(int(replaced.sum()) * step_s / HOUR_S, 2)
    return f"{percent:g}% of the rows are real readings, and {hours:,g} h are filled in."


def _about(file: FileRead) -> Iterator[str]:
    yield f"{file.document.path.name} ({file.layout})"
    for profile in file.profiles:
        name, label = column_name(profile.quantity), profile.channel.name
        if profile.quantity in ("soc", "battery"):
            yield f"  a battery, from {label}"
        else:
            amount = _amount(profile.series, "value", name)
            yield f"  {name} from {label} ({profile.description}), before repairs: {amount}"
    for fact in dict.fromkeys(file.document.facts):
        yield f"  {fact}"


def _amount(series: Series, column: str, name: str) -> str:
    """`name` is the column's name in a clean file."""
    values, hours = series[column], series.step_s / HOUR_S
    known = np.flatnonzero(~np.isnan(values))
    if column == "soc":
        amount = f"{np.nanmin(values):.0%} to {np.nanmax(values):.0%}"
    elif column == "battery_kw":
        into, out = (np.nansum(np.maximum(way * values, 0)) * hours for way in (-1, 1))
        amount = f"{into:,.3f} kWh in, {out:,.3f} kWh out"
    elif not len(known):
        return "none"
    elif name == ISSUED:
        lead_h = (series.times_s - values) / HOUR_S
        amount = f"{np.nanmin(lead_h):.3g} to {np.nanmax(lead_h):.3g} hours ahead"
    elif name == IRRADIANCE:
        amount = f"peak {np.nanmax(values):.4g} W/m²"
    elif name.endswith("_kw"):
        kwh = np.nansum(values) * hours
        amount = f"{kwh:,.3f} kWh, peak {np.nanmax(np.abs(values)):.4g} kW"
    elif name in ("ambient_c", "fr_signal"):
        amount = f"{np.nanmin(values):.3g} to {np.nanmax(values):.3g}"
    else:
        amount = f"mean {np.nanmean(values):.5g} per kWh"
    if column == "value" or known[-1] - known[0] + 1 == len(series):
        return amount
    return f"{amount}; only {series.rows(known[0], known[-1] + 1).span()}"


def _zone(series: Series, timezone: str | None) -> str:
    if series.offset_s is None:
        return "unknown"
    offsets = " and ".join(f"UTC{offset / HOUR_S:+g}" for offset in np.unique(series.offset_s))
    return f"{timezone} ({offsets})" if timezone else f"{offsets}, from the files"
