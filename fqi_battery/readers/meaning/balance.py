"""The home's own load, where only the meter's flows were recorded."""

from collections.abc import Mapping

import numpy as np

from fqi_battery.readers.channel import FLOWS
from fqi_battery.readers.meaning import physics
from fqi_battery.readers.meaning.profiles import Profile
from fqi_battery.readers.questions import Answer, Question
from fqi_battery.runtime.compiled import Floats
from fqi_battery.runtime.errors import InputError
from fqi_battery.series.timeline import Series

IDLE_KW, IDLE_SHARE = 0.02, 0.3
"""A meter that is this still for this share of the nights has a battery behind it."""
_BATTERY = ("charge", "discharge", "battery", "soc")


def settled(profile: Profile, everything: list[Profile]) -> Profile:
    """A lone consumption stays the import, unless the other files show that it is the load."""
    others = {p.quantity: p for p in everything if not (p.channel.may_be_load or p.is_modelled)}
    sun = others.get("export") or others.get("pv")
    if not profile.channel.may_be_load or "load" in others or not (sun or "import" in others):
        return profile
    if sun and "import" not in others:
        own, its = (physics.hourly(one.series.times_s, one.values) for one in (profile, sun))
        gives_way = physics.gives_way(own, its)
        if gives_way or (gives_way is None and "pv" not in others):
            return profile
        profile.document.warn(
            f"{profile.channel.name} is taken for the whole load, as it does not stop while the "
            "sun shines. If it is only what was bought, give --column import=NAME."
        )
    return profile.as_quantity("load", profile.values)


def lone_loads(profiles: list[Profile]) -> list[Profile]:
    """With no other flow, a consumption is both the import and the load."""
    flows = [p for p in profiles if p.quantity in FLOWS and not p.is_modelled]
    is_alone = all(p.channel.may_be_load and p.quantity == "import" for p in flows)
    return [p.as_quantity("load", p.values) for p in flows if is_alone]


def with_load(
    series: Series, pv_is_modelled: bool, no_battery: bool, names: Mapping[str, str]
) -> tuple[Series, list[str]]:
    """The series without the battery's columns, and with `load` wherever it follows from them.

    `names` are those by which an option can choose each quantity's column.
    """
    flows = series.columns
    rest = series.without_columns(_BATTERY)
    has_battery = any(np.nanmax(np.abs(flows[name])) > 0 for name in _BATTERY if name in flows)
    if "load" in flows or "import" not in flows:
        note = "The home has a battery; its load and PV are used, not its meter."
        return rest, [note] if has_battery and "load" in flows else []

    nothing = np.zeros(len(series))
    net = flows["import"] - flows.get("export", nothing)
    if has_battery:
        net = net + _battery_kw(series, net, names)
    elif not no_battery:
        _refuse_hidden_battery(series, net)
    if pv_is_modelled:
        note = "The load is the import, and the PV is modelled."
        if np.nansum(flows.get("export", nothing)) > 0:
            raise InputError(
                f"{series.origin}: the home exports, so it has PV already, and its import is not "
                "its load. Leave out the modelled PV, or give the real PV's readings."
            )
        return rest.with_columns(load=net), [note]
    if "pv" in flows:
        if "export" not in flows:
            answers = [
                Answer("--column", f"load={names['import']}", "if that is the whole load"),
                Answer("--column", f"export={names['pv']}", "if that is only what is sent out"),
            ]
            hours = (physics.hourly(series.times_s, flows[name]) for name in ("import", "pv"))
            raise Question(
                f"{series.origin}: there are import and PV, but the load also needs the export. "
                "Add its file.",
                answers[::-1] if physics.gives_way(*hours) else answers,
            )
        if np.nansum(np.minimum(net + flows["pv"], 0)) < -np.nansum(flows["export"]) / 2:
            raise Question(
                f"{series.origin}: the export is far more than the PV, so the load does not "
                "follow from them. Check their units.",
                [Answer("--ignore", names["pv"], "leaves the PV out")],
            )
        note = f"The load is PV + import − export{' + discharge − charge' * has_battery}."
        return rest.with_columns(load=np.maximum(net + flows["pv"], 0.0)), [note]
    if has_battery or no_battery:
        note = "Load and PV are the two sides of the net load; PV used at once is in neither."
        return rest.with_columns(load=np.maximum(net, 0.0), pv=np.maximum(0.0 - net, 0.0)), [note]
    return rest, []


def _battery_kw(series: Series, grid_kw: Floats, names: Mapping[str, str]) -> Floats:
    """Positive when discharging."""
    flows = series.columns
    if "charge" in flows and "discharge" in flows:
        return flows["discharge"] - flows["charge"]
    if "battery" in flows and not np.nan_to_num(flows["battery"]).any():
        return flows["battery"]
    if "battery" in flows and "pv" in flows:
        # With the wrong sign, the load would often be negative.
        load_kw = [grid_kw + flows["pv"] + sign * flows["battery"] for sign in (1, -1)]
        below = [np.nansum(np.minimum(one, 0)) for one in load_kw]
        if min(below) < 10 * max(below) - 0.5:
            return flows["battery"] * (1 if below[0] > below[1] else -1)
    issue = f"{series.origin}: the home has a battery, so its grid flows are not its net load."
    if "battery" not in flows:
        raise InputError(f"{issue} Add the load, or the battery's charge and discharge.")
    ways = ("discharge", "charge")
    answers = [Answer("--column", f"{way}={names['battery']}", "is positive") for way in ways]
    raise Question(f"{issue} The sign of the battery's power is open.", answers)


def _refuse_hidden_battery(series: Series, net_kw: Floats) -> None:
    hour = series.hour_of_day
    nights = net_kw[((hour >= 21) | (hour < 4)) & ~np.isnan(net_kw)]
    idle = float(np.mean(np.abs(nights) < IDLE_KW)) if len(nights) else 0.0
    if idle > IDLE_SHARE:
        raise Question(
            f"{series.origin}: the meter stands still for {idle:.0%} of the nights, as it does "
            "when a battery covers the load. Its flows are then not the net load. Add the load or "
            "the battery's readings.",
            [Answer("--no-battery", words="if there is none")],
        )
