"""Split signed flows, so that each direction is a positive quantity of its own."""

import numpy as np

from fqi_battery.readers.channel import FLOWS, OPPOSITE
from fqi_battery.readers.document import shown
from fqi_battery.readers.meaning.profiles import Profile
from fqi_battery.readers.questions import Answer

_WAYS = ("export", "import")


def directed(profiles: list[Profile]) -> list[Profile]:
    """Split one file's signed columns, unless other columns already give the directions."""
    stated = {profile.quantity for profile in profiles}
    result = []
    for profile in profiles:
        if profile.quantity == "grid":
            if "import" not in stated:
                result += _grid(profile, "export" in stated)
            elif "export" not in stated and np.nanmin(profile.values) < 0:
                result += _grid(profile, False)[1:]
        elif profile.quantity == "battery":
            result += [] if stated >= {"charge", "discharge"} else [profile]
        else:
            result += _positive(profile, OPPOSITE.get(profile.quantity) in stated)
    return result


def _positive(profile: Profile, has_opposite: bool) -> list[Profile]:
    values, label = profile.values, profile.channel.name
    if profile.quantity not in FLOWS or "below_zero" not in profile.series.columns:
        return [profile]
    if np.nanmax(values) <= 0 and (has_opposite or np.nanmin(values) < -0.1):
        profile.document.warn(f"{label} is never positive, so its sign is turned round.")
        return [profile.as_quantity(profile.quantity, 0.0 - values)]
    if profile.quantity in OPPOSITE and not has_opposite:
        return _split(profile, profile.quantity)
    if has_opposite and np.nansum(values) < 0.8 * np.nansum(np.abs(values)):
        profile.document.warn(f"{label} has both signs, so it may be a net flow. See --column.")
    return [profile]


def _split(profile: Profile, positive: str) -> list[Profile]:
    negative, label = OPPOSITE[positive], profile.channel.name
    profile.document.facts.append(f"In {label}, {positive} is positive and {negative} negative.")
    below = profile.series.columns.get("below_zero", 0.0 * profile.values)
    return [
        profile.as_quantity(positive, profile.values + below),
        profile.as_quantity(negative, below),
    ]


def _grid(profile: Profile, has_export: bool) -> list[Profile]:
    """Import is positive by custom. The night can show otherwise, as no PV is exported then."""
    if has_export and np.nanmin(profile.values) >= 0:
        return [profile.as_quantity("import", profile.values)]
    hour = profile.series.hour_of_day
    night, noon = (
        np.nansum(profile.values[(hour >= a) & (hour < b)]) for a, b in ((0, 4), (10, 14))
    )
    if night < 0 and night < noon:
        label = shown(profile.channel.label)
        raise profile.document.question(
            f"the column {label!r} is negative at night, so its direction is open.",
            [Answer("--column", f"{way}={label}", f"{way} is positive") for way in _WAYS],
        )
    return _split(profile, "import")[: 1 if has_export else 2]
