"""From a file's channels to tracks: one quantity each, in kW or per kWh, on even steps."""

from dataclasses import dataclass, replace

import numpy as np

from fqi_battery.readers import vocabulary
from fqi_battery.readers.channel import POSITIVE_SIDE, POWERS, PRICES, Channel, Request
from fqi_battery.readers.document import Document, shown
from fqi_battery.readers.meaning import counters
from fqi_battery.readers.meaning.levels import Levels, levels_of
from fqi_battery.readers.meaning.steps import to_steps
from fqi_battery.readers.time import clock
from fqi_battery.readers.time.clock import Placed
from fqi_battery.readers.time.intervals import snapped
from fqi_battery.readers.vocabulary import Unit
from fqi_battery.runtime.compiled import Floats, Ints
from fqi_battery.series.timeline import Series, offsets_in


@dataclass(frozen=True, eq=False)
class Track:
    quantity: str
    series: Series
    """Its `value` is NaN in a gap. A flow that can turn within a step also has `below_zero`."""
    channel: Channel
    document: Document
    unit: Unit
    description: str
    """The unit and step, in words."""
    levels: Levels | None = None
    """A SoC's own readings, if they are wanted."""

    @property
    def values(self) -> Floats:
        return self.series["value"]

    @property
    def is_modelled(self) -> bool:
        return self.channel.nature in ("model", "typical year")

    def as_quantity(self, quantity: str, values: Floats) -> "Track":
        return replace(self, quantity=quantity, series=self.series.with_columns(value=values))


def tracks_of(channels: list[Channel], request: Request) -> list[Track]:
    document = request.document
    channels = [
        c for c in channels if c.quantity in request.wanted and not np.isnan(c.values).all()
    ]
    placed: dict[int, Placed] = {}
    for channel in channels:
        if id(channel.stamps) not in placed:
            sharing = [c.values for c in channels if c.stamps is channel.stamps]
            has_reading = np.logical_or.reduce([(values > 0) | (values < 0) for values in sharing])
            found = clock.place(channel.stamps, has_reading, request.options, document)
            found = found if found.step_s else found._replace(times_s=snapped(found.times_s))
            placed[id(channel.stamps)] = found
    units = [_unit(channel, request) for channel in channels]
    counting = _counters(channels, units, placed, request)
    end_s = max((one.times_s[-1] for one in placed.values()), default=0)
    return [
        _track(channel, unit, counts, placed[id(channel.stamps)], end_s, request)
        for channel, unit, counts in zip(channels, units, counting, strict=True)
    ]


def _unit(channel: Channel, request: Request) -> Unit:
    quantity, label = channel.quantity, repr(shown(channel.label))
    if quantity not in POWERS | PRICES:
        return vocabulary.AS_WRITTEN
    kinds = ("price",) if quantity in PRICES else ("power", "energy")
    alias = POSITIVE_SIDE.get(quantity, quantity)
    given = {key: vocabulary.unit_in(text) for key, text in request.options.units if key}
    for_all = [vocabulary.unit_in(text) for key, text in request.options.units if not key]
    unit = given.get(alias) or channel.unit  # type: ignore[call-overload]
    unit = unit or next((one for one in for_all if one and one.kind in kinds), None)
    if unit and quantity in PRICES and unit.kind == "energy":
        unit = vocabulary.unit_in(f"per {unit.name}")
    if unit is None and quantity in PRICES:
        return vocabulary.AS_WRITTEN
    if unit is None:
        raise request.document.error(
            f"the column {label} states no unit. Give it, for example --unit W or --unit kWh, "
            f"or --unit {alias}=kWh for this column alone."
        )
    if unit.kind not in kinds:
        raise request.document.error(
            f"the column {label} is in {unit.name}, which cannot be the {quantity}. "
            "Check --column and --unit."
        )
    return unit


def _counters(
    channels: list[Channel], units: list[Unit], placed: dict[int, Placed], request: Request
) -> list[bool]:
    energy = [unit.kind == "energy" for unit in units]
    if request.options.counter is not None:
        return [is_energy and request.options.counter for is_energy in energy]
    rising = [
        is_energy
        and (
            channel.nature == "states"
            or counters.looks_like_counter(
                channel.label, channel.values[placed[id(channel.stamps)].rows]
            )
        )
        for channel, is_energy in zip(channels, energy, strict=True)
    ]
    # Beside other counters, one that stands still is a counter too.
    if not any(rising):
        return rising
    still = [np.nanmin(channel.values) == np.nanmax(channel.values) for channel in channels]
    return [r or bool(e and s) for r, e, s in zip(rising, energy, still, strict=True)]


def _track(
    channel: Channel, unit: Unit, counts: bool, placed: Placed, end_s: float, request: Request
) -> Track:
    document, timezone = request.document, request.options.timezone or channel.stamps.zone
    steps = to_steps(channel, unit, counts, placed, end_s, request)
    series = Series(
        document.path.stem, str(document.path), steps.start_s, steps.step_s, None, steps.columns
    )
    series = replace(series, offset_s=_offsets(series, placed, timezone))
    minutes = " and ".join(f"{step / 60:g}" for step in steps.found_s[:3])
    pace = f"every {minutes} min" if minutes else "at uneven times"
    description = f"{unit.name}{' counter' * counts}, {pace}"
    is_level = channel.quantity == "soc" and request.keeps_battery
    levels = levels_of(channel, placed, end_s, request) if is_level else None
    return Track(channel.quantity, series, channel, document, unit, description, levels)


def _offsets(series: Series, placed: Placed, timezone: str | None) -> Ints | None:
    if placed.offset_s is None:
        return None
    if timezone:
        return offsets_in(timezone, series.times_s)
    if placed.step_s == series.step_s and len(series) == len(placed.offset_s):
        return placed.offset_s
    latest = np.searchsorted(placed.times_s, series.times_s, side="right") - 1
    return placed.offset_s[np.maximum(latest, 0)]
