"""Signs. Every flow leaves here as a positive quantity of its own."""

import numpy as np

from fqi_battery.readers.channel import FLOWS
from fqi_battery.readers.document import shown
from fqi_battery.readers.meaning.tracks import Track
from fqi_battery.series.timeline import DAY_S, HOUR_S

_OPPOSITES = {"import": "export", "export": "import", "charge": "discharge", "discharge": "charge"}


def directed(tracks: list[Track]) -> list[Track]:
    """One file's tracks. A signed column gives way to columns that state their direction."""
    stated = {track.quantity for track in tracks}
    result = []
    for track in tracks:
        if track.quantity == "grid":
            if "import" not in stated:
                result += _grid(track, "export" in stated)
        elif track.quantity == "battery":
            result += [] if stated >= {"charge", "discharge"} else [track]
        else:
            result += _positive(track, _OPPOSITES.get(track.quantity) in stated)
    return result


def _positive(track: Track, has_opposite: bool) -> list[Track]:
    values, label = track.values, repr(shown(track.channel.label))
    if track.quantity not in FLOWS or "below_zero" not in track.series.columns:
        return [track]
    if np.nanmax(values) <= 0 and (has_opposite or np.nanmin(values) < -0.1):
        track.document.warn(f"{label} is never positive, so its sign is turned round.")
        return [track.as_quantity(track.quantity, 0.0 - values)]
    if track.quantity in _OPPOSITES and not has_opposite:
        return _split(track, track.quantity)
    return [track]


def _split(track: Track, positive: str) -> list[Track]:
    negative, label = _OPPOSITES[positive], repr(shown(track.channel.label))
    track.document.facts.append(f"In {label}, {positive} is positive and {negative} negative.")
    below = track.series.columns.get("below_zero", 0.0 * track.values)
    return [track.as_quantity(positive, track.values + below), track.as_quantity(negative, below)]


def _grid(track: Track, has_export: bool) -> list[Track]:
    """Import is positive by custom. The night can show otherwise, as no PV is exported then."""
    if has_export and np.nanmin(track.values) >= 0:
        return [track.as_quantity("import", track.values)]
    hour = track.series.local_s % DAY_S // HOUR_S
    night, noon = (np.nansum(track.values[(hour >= a) & (hour < b)]) for a, b in ((0, 4), (10, 14)))
    if night < 0 and night < noon:
        label = shown(track.channel.label)
        raise track.document.error(
            f"the column {label!r} is negative at night, so its direction is open. Say what "
            f'positive means: --column export="{label}" or --column import="{label}".'
        )
    return _split(track, "import")[: 1 if has_export else 2]
