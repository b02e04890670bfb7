"""The chosen columns against physics: their units, their signs, and whether they fit together."""

import re
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from fqi_battery.readers import vocabulary
from fqi_battery.readers.channel import FLOWS, POSITIVE_SIDE, PRICES, Request
from fqi_battery.readers.document import listed
from fqi_battery.readers.meaning.guesses import answers, having
from fqi_battery.readers.meaning.physics import Trace, gives_way, misfit, total, units_if_same
from fqi_battery.readers.vocabulary import Unit, plain
from fqi_battery.series.timeline import HOUR_S

HOME_PEAK_KW = 0.1, 40
"""The highest hourly mean of a home's flows. W and kW cannot both put it in this range."""
PRICE_PER_KWH = 0.002, 5
_SMALL_CURRENCY = re.compile(r"\b(?:huf|ft|jpy|yen|krw|isk|inr|czk|kc|rub|rsd|uah)\b")


def infer_units(flows: list[Trace], traces: list[Trace], request: Request) -> None:
    """Give the flows without a unit the only one that the file and a home's size allow."""
    given = {str(key): vocabulary.unit_in(text) for key, text in request.options.units}
    for one in flows:
        one.unit = given.get(POSITIVE_SIDE.get(role := str(one.role), role)) or one.unit
    bare = [one for one in flows if not one.unit]
    for text in (text for key, text in request.options.units if not key):
        if (unit := vocabulary.unit_in(text)) and unit.kind != "price":
            # A unit of power is not meant for the counters beside the powers.
            meant = [one for one in bare if unit.kind == "energy" or not one.counts] or bare
            bare = [one for one in bare if one not in meant]
            for one in meant:
                one.unit = unit
    for counts in (False, True):
        lively = [one for one in bare if one.varies and one.counts == counts]
        if not lively or max(len(one.hours) for one in lively) < 20:
            continue
        units = [u for u in lively[0].units if all(u in _allowed(t, traces) for t in lively)]
        low, high = HOME_PEAK_KW
        peaks = {u: [t.hours.abs().max() * t.to_kw(u) for t in lively] for u in units}
        units = [u for u in units if low < max(peaks[u]) < high and min(peaks[u]) > low / 10]
        # For hourly rows, kW and kWh are the same.
        if len({lively[0].to_kw(unit) for unit in units}) == 1:
            still = [one for one in bare if not one.varies and not one.unit]
            for one in lively + still:
                one.unit = units[0]
                one.doubts.append(
                    f"no unit is stated for {listed(t.column.label for t in lively)}. Only "
                    f"{units[0].name} fits a home, so that is taken. If it is wrong, give --unit."
                )


def _allowed(trace: Trace, traces: list[Trace]) -> list[Unit]:
    """By a copy in another unit, by a counter of it, or else by its words."""
    label, units = trace.column.label, trace.units
    for other in traces[:50]:
        if other is not trace and other.varies and (same := units_if_same([trace], [other])):
            units = [unit for unit in units if unit in same]
    kinds = {"power": vocabulary.POWER, "energy": vocabulary.ENERGY}
    said = [kind for kind, pattern in kinds.items() if pattern.search(plain(label))]
    if code := vocabulary.obis(label) or vocabulary.obis(trace.column.context):
        said = [code[1]]
    elif trace.column.nature == "states":
        said = ["power"]
    return [unit for unit in units if [unit.kind] == said] or units


def with_signs(used: list[Trace], request: Request) -> list[Trace]:
    """Turn a signed grid column round if the other flows say so. It replaces coarse counters."""
    for signed, sides in (("grid", ("import", "export")), ("battery", ("discharge", "charge"))):
        own, parts = having(used, signed), having(used, *sides)
        if not own:
            continue
        if {one.role for one in parts} == set(sides):
            sums = [_net(used, *sides)]
        elif signed == "grid" and having(used, "load") and having(used, "pv"):
            sums = _meter_by_balance(used)
        else:
            continue
        kept, turned = (min(misfit(sign * total(own), net) for net in sums) for sign in (1, -1))
        if turned < 0.4 < kept:
            for one in own:
                one.column = replace(one.column, values=0.0 - one.column.values)
                del one.known, one.hours
            names = listed(one.column.label for one in own)
            request.document.facts.append(f"By the other flows, {names} is turned round.")
        elif kept > 0.4 and not request.is_live:
            own[0].doubts.append(f"{listed([own[0].column.label])} does not fit the other flows.")
        is_coarse = all(t.counts and t.known.nunique() < len(own[0].known) / 2 for t in parts)
        if min(kept, turned) < 0.4 and is_coarse and not any(t.is_stated for t in parts):
            used = [one for one in used if one not in parts]
    return used


def _net(used: list[Trace], plus: str, minus: str) -> pd.Series:
    """A direction may be written as a negative number."""
    one, other = (total(having(used, role)) for role in (plus, minus))
    return (one if one.max() > 0 else -one).sub(other if other.max() > 0 else -other, fill_value=0)


def _meter_by_balance(used: list[Trace]) -> list[pd.Series]:
    """The net import that load, PV and battery leave, for each sign of the battery's power."""
    battery = _net(used, "discharge", "charge")
    battery = total(having(used, "battery")) if battery.empty else battery
    return [_net(used, "load", "pv").sub(sign * battery, fill_value=0) for sign in (1, -1)]


def check_physics(used: list[Trace], labels: Mapping[int, str], request: Request) -> None:
    """Warn of what does not fit. Ask if a name is at fault that the user did not give."""
    document, has_battery = request.document, having(used, "battery", "charge", "soc")
    for doubt in dict.fromkeys(doubt for one in used for doubt in one.doubts):
        document.warn(doubt)
    if request.is_live or all(one.column.label.endswith("_kw") for one in having(used, *FLOWS)):
        used = having(used, *PRICES)
    for one in used:
        name, words = listed([one.column.label]), plain(one.column.label)
        is_solar = one.role == "pv" or (one.role == "export" and not has_battery)
        if is_solar and one.is_lit_at_night:
            issue = f"{name} is high at night, which PV cannot be."
            if vocabulary.SOLAR.search(words) and not one.is_stated and one.is_like_a_load:
                roles = ["pv", "load", "import"]
                raise document.question(f"{issue} What is it?", answers(roles, [one], labels))
            document.warn(f"{issue} Unless it is wind, CHP or a battery, check it and the clock.")
        elif one.role in ("load", "import") and one.is_stated and one.is_sunny:
            document.warn(f"{name} follows the sun, which a home's {one.role} does not.")
        elif one.unit and one.unit.kind == "price" and not _SMALL_CURRENCY.search(words):
            usual = one.known.abs().quantile(0.75) * one.unit.factor
            if usual > PRICE_PER_KWH[1] or 0 < usual < PRICE_PER_KWH[0]:
                document.warn(f"{name} is about {usual:.3g} per kWh. Check its unit: see --unit.")
        elif one.unit and one.unit.kind == "energy" and one.step_s < HOUR_S and not one.counts:
            peak = one.hours.max() * one.to_kw(one.unit)
            if one.role in FLOWS and peak > HOME_PEAK_KW[1]:
                document.warn(f"{name} peaks at {peak:.0f} kW. If it is a power, give --unit.")
    imports, exports = having(used, "import"), having(used, "export")
    if not exports or not all(one.unit for one in having(used, *FLOWS)):
        return
    sent, made = (total(exports).abs()).align(total(having(used, "pv")).abs(), join="inner")
    if not has_battery and sent.sum() > 1.1 * made.sum() > 0:
        document.warn("more is exported than the PV makes. Check their columns and units.")
    if not imports:
        return
    if having(used, "load") and having(used, "pv"):
        net, size = _net(used, "import", "export"), total(having(used, "load", "pv")).mean()
        if (off := min((net - one).abs().mean() for one in _meter_by_balance(used))) > size / 10:
            document.warn(
                f"load, PV and the meter's flows are out of balance by {off:.2g} kW on average. A "
                "battery or a load may be missing, or a column is not what its name says."
            )
    elif misfit(total(imports), total(exports)) < 0.3 and not gives_way(
        total(imports), total(exports)
    ):
        document.warn("import and export are high at the same times. Check their columns.")
