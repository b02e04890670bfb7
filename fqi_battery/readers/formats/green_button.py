"""Green Button (NAESB ESPI): an Atom feed whose interval blocks link to their reading types."""

import io
import re
from collections import defaultdict
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from fqi_battery.readers import limits
from fqi_battery.readers.channel import Channel, Layout, Request
from fqi_battery.readers.document import Document
from fqi_battery.readers.time.stamps import Stamps
from fqi_battery.readers.vocabulary import Unit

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
    readings: dict[str, list[Element]] = defaultdict(list)
    for entry in entries:
        if found := list(entry.iter("IntervalReading")):
            meters = [link.partition("/IntervalBlock")[0] for link in _links(entry, "self", "up")]
            links = (link for meter in meters for link in related.get(meter, ()))
            linked = [link for link in links if link and link in types]
            if not linked and len(types) != 1:
                raise document.error("the readings have no ReadingType. Download them again.")
            readings[(linked or list(types))[0]] += found
    channels = [_channel(types[key], found, document) for key, found in readings.items()]
    electric = [channel for channel in channels if channel]
    if not electric:
        raise document.error("this XML has no Green Button readings of electricity. Give those.")
    if len({channel.quantity for channel in electric}) < len(electric):
        raise document.error("there are several meters in this file. Download one at a time.")
    offsets = [_number(one, "tzOffset", document, 0) for one in root.iter("LocalTimeParameters")]
    if offsets[:1] == [0] and not request.options.local_time:
        document.warn(
            "it says that its home is on UTC. Some utilities write local time as if it were UTC; "
            "if the days do not start at midnight, import it with --local-time and --timezone."
        )
    return electric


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


LAYOUT = Layout("Green Button", lambda request: request.document.head.lstrip()[:1] == "<", _read)
