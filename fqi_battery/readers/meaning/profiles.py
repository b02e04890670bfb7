"""From a file's channels to profiles: one quantity each, in kW or per kWh, on even steps."""

from dataclasses import dataclass, replace

import numpy as np

from fqi_battery.readers import vocabulary
from fqi_battery.readers.channel import POSITIVE_SIDE, POWERS, PRICES, Channel, Request
from fqi_battery.readers.document import Document
from fqi_battery.readers.meaning import counters
from fqi_battery.readers.meaning.soc import Levels, soc_shares
from fqi_battery.readers.meaning.steps import to_steps
from fqi_battery.readers.questions import Answer
from fqi_battery.readers.time import clock
from fqi_battery.readers.time.clock import Localized
from fqi_battery.readers.time.intervals import snapped
from fqi_battery.readers.time.stamps import Stamps
from fqi_battery.readers.vocabulary import Unit
from fqi_battery.runtime.compiled import Floats, Ints
from fqi_battery.series.forecasts import ISSUED
from fqi_battery.series.timeline import Series, offsets_in


@dataclass(frozen=True, eq=False)
class Profile:
    quantity: str
    series: Series
    """Its `value` is NaN in a gap. A flow that can reverse within a step also has `below_zero`."""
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

    def as_quantity(self, quantity: str, values: Floats) -> "Profile":
        return replace(self, quantity=quantity, series=self.series.with_columns(value=values))


def profiles_of(channels: list[Channel], request: Request) -> list[Profile]:
    channels = [
        c for c in channels if c.quantity in request.wanted and not np.isnan(c.values).all()
    ]
    units = [_unit(channel, request) for channel in channels]
    for at, (channel, unit) in enumerate(zip(channels, units, strict=True)):
        if (channel.nature, unit.kind) == (
            "states",
            "energy",
        ) and request.options.counter is not False:
            channels[at] = counters.with_statistics_at_their_end(channel)
    localized = {
        stamps: _localize(stamps, channels, request)
        for stamps in dict.fromkeys(channel.stamps for channel in channels)
    }
    counting = _counters(channels, units, localized, request)
    end_s = max((one.times_s[-1] for one in localized.values()), default=0)
    return [
        _profile(channel, unit, counts, localized[channel.stamps], end_s, request)
        for channel, unit, counts in zip(channels, units, counting, strict=True)
    ]


def _localize(stamps: Stamps, channels: list[Channel], request: Request) -> Localized:
    sharing = [
        channel.values
        for channel in channels
        if channel.stamps is stamps and channel.quantity != ISSUED
    ]
    has_reading = np.zeros(len(stamps.wall_s), bool)
    for values in sharing:
        has_reading |= (values > 0) | (values < 0)
    others = {one.stamps for one in channels if one.nature == "register"} - {stamps}
    options, document = request.options, request.document
    found = clock.localize(stamps, has_reading, options, document, list(others), request.is_log)
    return found if found.step_s else found._replace(times_s=snapped(found.times_s))


def _unit(channel: Channel, request: Request) -> Unit:
    quantity, label = channel.quantity, channel.name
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
        is_large = np.nanmean(np.abs(channel.values)) > 20
        units = ("W", "Wh", "kW", "kWh") if is_large else ("kWh", "kW", "Wh", "W")
        alone = Answer("--unit", f"{alias}={units[0]}", "this column's alone", is_example=True)
        answers = [*(Answer("--unit", one) for one in units), alone]
        raise request.document.question(f"the column {label} states no unit.", answers)
    if unit.kind not in kinds:
        raise request.document.error(
            f"the column {label} is in {unit.name}, which cannot be the {quantity}. "
            "Check --column and --unit."
        )
    return unit


def _counters(
    channels: list[Channel], units: list[Unit], localized: dict[Stamps, Localized], request: Request
) -> list[bool]:
    energy = [unit.kind == "energy" for unit in units]
    if request.options.counter is not None:
        return [is_energy and request.options.counter for is_energy in energy]

    def is_counter(channel: Channel) -> bool:
        values = channel.values[localized[channel.stamps].rows]
        return channel.nature == "states" or counters.looks_like_counter(channel.label, values)

    rising = [is_energy and is_counter(c) for c, is_energy in zip(channels, energy, strict=True)]
    # Beside other counters, one that stands still is a counter too.
    if not any(rising):
        return rising
    still = [np.nanmin(channel.values) == np.nanmax(channel.values) for channel in channels]
    return [r or bool(e and s) for r, e, s in zip(rising, energy, still, strict=True)]


def _profile(
    channel: Channel, unit: Unit, counts: bool, localized: Localized, end_s: float, request: Request
) -> Profile:
    document, timezone = request.document, request.options.timezone or channel.stamps.zone
    steps = to_steps(channel, unit, counts, localized, end_s, request)
    series = Series(
        document.path.stem, str(document.path), steps.start_s, steps.step_s, None, steps.columns
    )
    series = replace(series, offset_s=_offsets(series, localized, timezone))
    minutes = " and ".join(f"{step / 60:g}" for step in steps.found_s[:3])
    pace = f"every {minutes} min" if minutes else "at uneven times"
    description = f"{unit.name}{' counter' * counts}, {pace}"
    levels = None
    if channel.quantity == "soc" and request.keeps_battery:
        hold_until_s = end_s if channel.nature == "states" else None
        shares = soc_shares(channel, request)[localized.rows]
        levels = Levels(localized.times_s, shares, hold_until_s)
    return Profile(channel.quantity, series, channel, document, unit, description, levels)


def _offsets(series: Series, localized: Localized, timezone: str | None) -> Ints | None:
    if localized.offset_s is None:
        return None
    if timezone:
        return offsets_in(timezone, series.times_s)
    if localized.step_s == series.step_s and len(series) == len(localized.offset_s):
        return localized.offset_s
    latest = np.searchsorted(localized.times_s, series.times_s, side="right") - 1
    return localized.offset_s[np.maximum(latest, 0)]
