"""JSON from SolarEdge's monitoring API: energy, power, energyDetails or powerDetails."""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from fqi_battery.readers import limits, vocabulary
from fqi_battery.readers.channel import Channel, Layout, Request
from fqi_battery.readers.containers.numbers import parse_numbers
from fqi_battery.readers.document import Document
from fqi_battery.readers.time.stamps import parse_stamps

_METERS = {"Production": "pv", "Consumption": "load", "Purchased": "import", "FeedIn": "export"}


def _parse(document: Document) -> Any:
    outside_text = re.sub(r'"(?:[^"\\]++|\\.)*+"?', "", document.text)
    brackets = np.frombuffer(re.sub(r"[^][{}]+", "", outside_text).encode(), np.uint8)
    depths = np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1))
    limits.check(document.path, "levels of nesting", depths.max(initial=0), limits.NESTING)
    try:
        return json.loads(document.text, parse_int=str, parse_float=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise document.error("the JSON is damaged. Download it again.", error.lineno) from None


def _read(request: Request) -> list[Channel]:
    document, content = request.document, _parse(request.document)
    try:
        (body,) = content.values()
        meters = body.get("meters") or [{"type": "Production", "values": body["values"]}]
        unit = vocabulary.unit_in(body["unit"])
        found = {
            meter["type"]: (
                pa.array([entry["date"].strip() for entry in meter["values"]], pa.string()),
                pa.array([entry.get("value") or "" for entry in meter["values"]], pa.string()),
            )
            for meter in meters
            if meter["type"] in _METERS and meter["values"]
        }
    except (AttributeError, KeyError, TypeError, ValueError):
        raise document.error(
            "this JSON is not SolarEdge's energy or power, with a unit and dated values. "
            "Convert it to CSV."
        ) from None
    channels = []
    for name, (times, cells) in found.items():
        lines = np.zeros(len(times), int)
        stamps = replace(parse_stamps(times, lines, request.options, document), mark="start")
        values, _ = parse_numbers(cells, ".", name, lines, document)
        channels.append(Channel(_METERS[name], name, unit, stamps, values))
    return channels


LAYOUT = Layout(
    "SolarEdge API",
    lambda request: bool(re.match(r'\s*(?:\{|\[\s*[\[{"\]])', request.document.head)),
    _read,
)
