"""Which quantity each column stands for. Each is used, known to be something else, or named."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fqi_battery.readers import vocabulary
from fqi_battery.readers.channel import (
    FILLED,
    FLOWS,
    FORECASTS,
    POSITIVE_SIDE,
    POWERS,
    Channel,
    Column,
    Request,
    column_name,
    named_by_user,
)
from fqi_battery.readers.document import listed
from fqi_battery.readers.meaning import checks, physics
from fqi_battery.readers.meaning.guesses import answers, guess_flows, having, is_unknown
from fqi_battery.readers.meaning.physics import Trace
from fqi_battery.readers.naming import matching
from fqi_battery.readers.questions import Answer
from fqi_battery.readers.vocabulary import plain

_NUMBER = re.compile(r"(?<!\d )(?<!\d)\d(?! ?\d)")


def assign_roles(columns: list[Column], request: Request) -> list[Channel]:
    marks = [column.channel(FILLED) for column in columns if column.label == FILLED]
    columns = [column for column in columns if column.label != FILLED]
    labels = {column.position: column.label for column in columns}
    traces = _by_name(columns, labels, request)
    wants_flows = "import" in request.wanted
    if wants_flows:
        guess_flows(traces, labels, request)
    used: list[Trace] = []
    for role in sorted(request.wanted):
        candidates = [one for one in traces if one.role == role]
        used += [one for one in candidates if one.is_stated] or _choose(candidates, labels, request)
    if not used and not request.options.columns:
        used = _only_column(traces, labels, request)
    if wants_flows:
        checks.infer_units(having(used, *FLOWS), traces, request)
        used = checks.with_signs(used, request)
    checks.check_physics(used, labels, request)
    _account([one for one in traces if one not in used], used, request)
    used.sort(key=lambda one: one.column.position)
    return marks + [_channel(one, used, request) for one in used]


def _by_name(columns: list[Column], labels: Mapping[int, str], request: Request) -> list[Trace]:
    named, traces, options = named_by_user(labels, request), [], request.options
    ignored = {at for name in options.ignore for at in matching(name, labels)} - named.keys()
    for column in (column for column in columns if column.position not in ignored):
        role = named.get(column.position) or vocabulary.meaning(column.label)
        if not role and column.unit and column.unit.kind == "price":
            role = None if vocabulary.is_no_reading(column.label) else "price"
        is_clean = role not in named.values() and column.label == column_name(role or "?")
        is_stated = is_clean or column.position in named
        traces.append(Trace(column, role, column.unit, options.timezone, is_stated))
    if "buy" not in request.wanted and not any(one.role == "price" for one in traces):
        for one in having(traces, "buy"):
            one.role = "price"
    return traces


def _only_column(traces: list[Trace], labels: Mapping[int, str], request: Request) -> list[Trace]:
    role = min(set(request.wanted) - (FORECASTS - POWERS))
    if len(traces) == 1 and not set(request.wanted) & FLOWS:
        traces[0].role = role
        return traces
    roles = ["load", "import", "export", "pv"] if "load" in request.wanted else [role]
    roles += ["price"] * ("price" in request.wanted and role != "price")
    issue = f"no column is known by its name: {listed(labels.values()) or 'there are only stamps'}."
    offered = answers(roles, [one for one in traces if is_unknown(one)] or traces, labels)
    raise request.document.question(issue, offered) if offered else request.document.error(issue)


def _choose(candidates: list[Trace], labels: Mapping[int, str], request: Request) -> list[Trace]:
    """Registers and phases add up. Of one reading given twice, the finer is taken."""
    role = str(candidates[0].role) if candidates else ""
    if role == "soc":
        shares = [one for one in candidates if not one.unit] or candidates
        candidates = shares[: None if request.keeps_battery else 1]
    if len(candidates) > 1:
        candidates = [c for c in candidates if not _is_idle(c, candidates)] or candidates[:1]
    clean = [one for one in candidates if plain(one.column.label) == plain(column_name(role))]
    if len(candidates) < 2 or len(clean) == 1:
        return clean or candidates
    groups = sorted(_groups(candidates), key=_fineness, reverse=True)
    groups = [g for g in groups if any(one.varies or one.column.fault for one in g)] or groups
    best = next((group for group in groups if _adds_up(group)), None)
    others = (group for group in groups if group is not best)
    if best and role in FLOWS and all(physics.units_if_same(best, group) for group in others):
        return best
    role = POSITIVE_SIDE.get(role, role)
    offered = answers([role], candidates, labels)
    if role in FLOWS:
        offered.append(Answer("--column", tuple(str(one.value) for one in offered), "their sum"))
    names = listed(one.column.label for one in candidates)
    raise request.document.question(f"several columns could be the {role}: {names}.", offered)


def _is_idle(trace: Trace, candidates: list[Trace]) -> bool:
    """Whether it is empty, or zero only where another has readings."""
    if trace.column.fault or trace.known.any():
        return False
    lively = (one.known.index for one in candidates if one.known.any())
    return trace.known.empty or any(trace.known.index.isin(times).all() for times in lively)


def _groups(candidates: list[Trace]) -> list[list[Trace]]:
    """Those together whose names differ only in a register, a phase or a number."""
    groups: dict[object, list[Trace]] = {}
    texts = [plain(one.column.label) for one in candidates]
    for one, text in zip(candidates, texts, strict=True):
        stem = _NUMBER.sub("#", vocabulary.REGISTER.sub("#", text))
        groups.setdefault(stem if texts.count(text) == 1 else one, []).append(one)
    return list(groups.values())


def _adds_up(group: list[Trace]) -> bool:
    """Numbered columns may be two homes, unless they take turns."""
    if len({vocabulary.REGISTER.sub("#", plain(one.column.label)) for one in group}) == 1:
        return True
    busy = np.concatenate([one.hours.index[one.hours != 0] for one in group])
    return len(busy) >= physics.FEWEST_HOURS and len(np.unique(busy)) > 0.9 * len(busy)


def _fineness(group: list[Trace]) -> tuple[int, bool, bool, bool, int]:
    first, times = group[0], np.concatenate([one.known.index for one in group])
    is_energy = bool(first.unit and first.unit.kind == "energy")
    return len(np.unique(times)), not first.counts, bool(first.unit), is_energy, -len(group)


def _account(left: list[Trace], used: list[Trace], request: Request) -> None:
    if names := listed(one.column.label for one in left if one.column.label):
        request.document.facts.append(f"Columns left out: {names}.")
    flows = having(used, *FLOWS)
    rivals = having(left, *{str(one.role) for one in flows})
    copies = (g for g in _groups(rivals) if physics.units_if_same(g, having(used, str(g[0].role))))
    rivals = list(set(rivals).difference(*copies))
    unknown = [one for one in left if is_unknown(one) or (one in rivals and one.varies)]
    unknown = unknown if flows and not request.is_live else []
    # Only so many are worked through, as a table may have thousands.
    unknown = [
        one for at, one in enumerate(unknown) if at > 30 or not physics.follows_from(one, flows)
    ]
    if unknown:
        request.document.warn(
            f"these columns are not understood, and are left out: "
            f"{listed(one.column.label for one in unknown)}. If one is a flow of the home, name "
            "it with --column; otherwise --ignore ends this warning."
        )


def _channel(trace: Trace, used: list[Trace], request: Request) -> Channel:
    column, role = trace.column, str(trace.role)
    if role == "soc" and not request.keeps_battery:
        return Channel(role, column.label, None, column.stamps, np.ones(len(column.values)))
    channel = replace(column.channel(role), unit=trace.unit)
    words = plain(column.label)
    is_meters = vocabulary.METER_WORDS.search(words) or not vocabulary.meaning(column.label)
    is_alone = all(one.role == "load" for one in having(used, *FLOWS))
    is_open = not (trace.is_stated or request.is_live or vocabulary.WHOLE_HOME.search(words))
    if role == "load" and is_meters and is_alone and is_open and "import" in request.wanted:
        return replace(channel, quantity="import", may_be_load=True)
    return channel
