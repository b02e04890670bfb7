"""Green Button (NAESB ESPI): an Atom feed whose interval blocks link to their reading types."""

import io
import re
from collections import defaultdict
from dataclasses import replace
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from fqi_battery.readers import limits
from fqi_battery.readers.channel import Channel, Layout, Request
from fqi_battery.readers.document import Document
from fqi_battery.readers.questions import ZONE
from fqi_battery.readers.time.stamps import Stamps
from fqi_battery.readers.vocabulary import Unit
from fqi_battery.runtime.compiled import Floats, Ints
from fqi_battery.series import timeline
from fqi_battery.series.timeline import HOUR_S

_DIRECTIONS = {1: "import", 19: "export", 4: "grid"}
_WATT_HOURS, _WATTS, _ELECTRICITY = 72, 38, (0, 1, 2)


def _parse(document: Document) -> Element:
    text, depth = re.sub(r"^\s*<\?xml .*?\?>", "", document.text, count=1), 0
    try:
        for event, element in iterparse(io.StringIO(text), ("start", "end"), forbid_dtd=True):
            depth += 1 if event == "start" else -1
            limits.check(document.path, "levels of nesting", depth, limits.NESTING)
            element.tag = element.tag.rpartition("}")[2]
    except DefusedXmlException:
        raise document.error(
            "this XML declares a document type or entities, which are never expanded. "
            "Remove its DOCTYPE, or download the readings again."
        ) from None
    except ParseError as error:
        raise document.error("the XML is damaged. Download it again.", error.position[0]) from None
    return element


def _number(element: Element, path: str, document: Document, default: int | None = None) -> float:
    text = element.findtext(path)
    if text is None and default is not None:
        return default
    if text is None or not re.fullmatch(r"-?[0-9]{1,15}(\.[0-9]+)?", text.strip()):
        raise document.error(f"a {element.tag} has no number in {path}. Download it again.")
    return float(text)


def _links(entry: Element, *relations: str) -> list[str]:
    return [link.get("href", "") for link in entry.iter("link") if link.get("rel") in relations]


def _read(request: Request) -> list[Channel]:
    document, root = request.document, _parse(request.document)
    entries = list(root.iter("entry")) or [root]
    types: dict[str, Element] = {}
    related: dict[str, list[str]] = {}
    for entry in entries:
        address = (_links(entry, "self") or [""])[0]
        types.update((address, kind) for kind in entry.iter("ReadingType"))
        if entry.find(".//MeterReading") is not None:
            related[address] = _links(entry, "related")
    readings: dict[tuple[str, str], list[Element]] = defaultdict(list)
    for entry in entries:
        if found := list(entry.iter("IntervalReading")):
            meters = [link.partition("/IntervalBlock")[0] for link in _links(entry, "self", "up")]
            links = (link for meter in meters for link in related.get(meter, ()))
            linked = [link for link in links if link and link in types]
            if not linked and len(types) != 1:
                raise document.error("the readings have no ReadingType. Download them again.")
            usage_point = "".join(meters[:1]).partition("/MeterReading")[0] * bool(linked)
            readings[usage_point, (linked or list(types))[0]] += found
    by_quantity: dict[str, list[tuple[float, str, Channel]]] = defaultdict(list)
    for (usage_point, key), found in readings.items():
        if channel := _channel(types[key], found, document):
            stated_s = int(_number(types[key], "intervalLength", document, 0))
            length_s = _number(found[0], "timePeriod/duration", document, stated_s)
            by_quantity[channel.quantity].append((length_s, usage_point, channel))
    if not by_quantity:
        raise document.error("this XML has no Green Button readings of electricity. Give those.")
    electric = [_finest(its, document) for its in by_quantity.values()]
    clock = root.find(".//LocalTimeParameters")
    if clock is None or request.options.local_time:
        return electric
    if _number(clock, "tzOffset", document, 0) == 0:
        document.warn(
            "it says that its home is on UTC. Some utilities write local time as if it were UTC; "
            "if the days do not start at midnight, import it with --local-time and --timezone."
        )
    if request.options.timezone:
        return electric
    return [replace(one, stamps=_on_clock(one.stamps, clock, document)) for one in electric]


def _finest(readings: list[tuple[float, str, Channel]], document: Document) -> Channel:
    """A meter, which is a UsagePoint, may give the same energy by the hour and by the day."""
    (_, meter, finest), *others = sorted(readings, key=lambda one: one[0])
    for length_s, its_meter, other in others:
        if its_meter != meter or (length_s, other.unit) == (
            min(r[0] for r in readings),
            finest.unit,
        ):
            raise document.error("there are several meters in this file. Download one at a time.")
        note = f"the {other.quantity} over {length_s / 60:g} min is left out for finer readings."
        if np.ptp(other.stamps.wall_s) > np.ptp(finest.stamps.wall_s) and length_s <= HOUR_S:
            document.warn(f"{note} Those cover less time.")
        else:
            document.facts.append(note.capitalize())
    return finest


def _on_clock(stamps: Stamps, clock: Element, document: Document) -> Stamps:
    """From UTC to the home's clock, which gains dstOffset between the two summer-time rules."""
    standard_s, gain_s = (_number(clock, name, document, 0) for name in ("tzOffset", "dstOffset"))
    rules = [clock.findtext(name, "").strip() for name in ("dstStartRule", "dstEndRule")]
    if abs(standard_s) + abs(gain_s) > 15 * HOUR_S:
        raise document.question("its LocalTimeParameters are no time zone.", [ZONE])
    offsets = np.full(len(stamps.wall_s), standard_s)
    if all(re.fullmatch(r"(?i)[1-9A-C][0-9A-F]{7}", rule) for rule in rules):
        local_s = stamps.wall_s + standard_s
        start_s, end_s = (_rule_s(int(rule, 16), local_s) for rule in rules)
        offsets += gain_s * ((local_s >= start_s) ^ (local_s >= end_s - gain_s) ^ (start_s > end_s))
    return replace(stamps, wall_s=stamps.wall_s + offsets, offset_s=offsets)


def _rule_s(rule: int, local_s: Floats) -> Ints:
    """The clock time at which one of ESPI's DstRuleType takes effect, in each time's year."""
    month, operator, day, weekday = rule >> 28, rule >> 25 & 7, rule >> 20 & 31, rule >> 17 & 7
    months = local_s.astype("M8[s]").astype("M8[Y]").astype("M8[M]") + (month - 1)
    # The operator: 0 on the day, 1 the weekday from then on, 2 to 6 its first to fifth, 7 its last.
    first, last_week = months.astype("M8[D]"), (months + 1).astype("M8[D]") - 7
    days = last_week if operator == 7 else first + (day - 1 if operator < 2 else 7 * (operator - 2))
    midnights_s = days.astype("M8[s]").astype(np.int64)
    wait = (weekday - 1 - timeline.weekday(midnights_s)) % 7 * (operator > 0)
    return midnights_s + wait * timeline.DAY_S + (rule >> 12 & 31) * HOUR_S + (rule & 0xFFF)


def _channel(kind: Element, readings: list[Element], document: Document) -> Channel | None:
    measure = _number(kind, "uom", document, 0)
    quantity = _DIRECTIONS.get(int(_number(kind, "flowDirection", document, 1)))
    is_electric = _number(kind, "commodity", document, 1) in _ELECTRICITY
    if measure not in (_WATT_HOURS, _WATTS) or not quantity or not is_electric:
        return None
    exponent = float(np.clip(_number(kind, "powerOfTenMultiplier", document, 0), -12, 12))
    name = ("Wh" if measure == _WATT_HOURS else "W") + (f" × 1e{exponent:g}" if exponent else "")
    unit = Unit(name, "energy" if measure == _WATT_HOURS else "power", 10**exponent / 1000)
    starts, values = (
        np.array([_number(reading, path, document) for reading in readings])
        for path in ("timePeriod/start", "value")
    )
    stamps = Stamps(starts, np.zeros(len(starts)), np.zeros(len(starts), int), mark="start")
    return Channel(quantity, "IntervalReading", unit, stamps, values)


LAYOUT = Layout(
    "Green Button",
    lambda request: request.document.head.lstrip()[:1] == "<" and not request.table,
    _read,
)
