"""What each column seems to be: by its words, and then by its shape over the day."""

from collections.abc import Mapping

from fqi_battery.readers import vocabulary
from fqi_battery.readers.channel import FLOWS, Request
from fqi_battery.readers.document import listed
from fqi_battery.readers.meaning.physics import Trace, gives_way, total, units_if_same
from fqi_battery.readers.naming import name_for
from fqi_battery.readers.questions import Answer
from fqi_battery.readers.vocabulary import plain


def having(traces: list[Trace], *roles: str) -> list[Trace]:
    return [one for one in traces if one.role in roles and len(one.known)]


def is_unknown(trace: Trace) -> bool:
    """Whether it could be a flow that has no role yet. Ids and parts of dates cannot."""
    if trace.role or vocabulary.is_no_reading(trace.column.label) or not trace.varies:
        return False
    known = trace.known
    is_small = known.max() - known.min() <= 60 or known.diff().abs().max() == 1
    is_appliance = known.max() > 1 and known.median() == 0
    return bool(trace.unit or (known % 1).any() or is_appliance or not is_small)


def answers(roles: list[str], traces: list[Trace], labels: Mapping[int, str]) -> list[Answer]:
    names = [name_for(one.column.position, labels) for one in traces[:20]]
    return [Answer("--column", f"{role}={name}") for name in names for role in roles]


def guess_flows(traces: list[Trace], labels: Mapping[int, str], request: Request) -> None:
    """Change the roles that the labels gave, where the rest of the file shows better."""
    _bare_battery_flows(traces)
    _by_sign(traces)
    free = [one for one in traces if not one.is_stated]
    # Zeros stand for what an inverter cannot measure, or for the unused twin of a stated column.
    unmeasured = {vocabulary.meaning(t.column.label) or "" for t in traces if t.is_stated}
    unmeasured |= {"load", "grid"} if any(t.varies for t in having(traces, "pv")) else set()
    unmeasured -= {str(one.role) for one in free if one.known.any()}
    for one in having(free, *unmeasured & FLOWS) if not request.is_live else ():
        one.role = None
    # Beside flows with units, a constant without one is a setting or a power factor.
    for one in having(free, *FLOWS) if any(t.unit for t in having(traces, *FLOWS)) else ():
        one.role = one.role if one.unit or one.varies else None
    unknown = [one for one in free if is_unknown(one)]
    is_nameless = not having(traces, *FLOWS)
    for one in unknown if is_nameless else having(free, "load", "import"):
        _by_context(one, is_nameless)
    for one in having(free, "load", "import", "grid") + unknown:
        if (
            one.role in (None, "load", "import", "grid")
            and one.is_sunny
            and not _is_part(one, free)
        ):
            _by_sun(one, traces, labels, request)
    _meter_pair(traces, labels, request)
    unknown = [one for one in unknown if not one.role]
    unknown = [one for one in unknown if one.unit] or unknown
    exports = having(traces, "export")
    if not unknown or having(traces, "import", "load", "grid"):
        return
    if exports and gives_way(total(unknown), total(exports)):
        role, reason = "import", "it stops during the export"
    elif exports and all(_is_bare(one) and one.unit and not one.is_sunny for one in unknown):
        role, reason = "import", "it stands beside the export"
    elif not having(traces, *FLOWS) and all(_is_bare(t) and t.day.night > 0.2 for t in unknown):
        role, reason = "load", "it does not follow the sun"
    else:
        return
    names = listed(one.column.label for one in unknown)
    for one in unknown:
        one.role = role
        one.doubts.append(f"{names}: taken for the import, as {reason}. If not, give --column.")


def _is_part(trace: Trace, traces: list[Trace]) -> bool:
    """A tariff register may count only by day."""
    others = having(traces, str(trace.role))
    is_register = vocabulary.REGISTER.search(plain(trace.column.label))
    return bool(is_register and not all(one.is_sunny for one in others))


def _is_bare(trace: Trace) -> bool:
    """Named only by a unit, as a value or as active energy, and never negative."""
    rest = vocabulary.VALUE.sub("", plain(trace.column.label)).split()
    is_bare = all(vocabulary.unit_in(one) or vocabulary.ACTIVE.match(one) for one in rest)
    is_bare &= not any(map(_speaks_of_no_flow, trace.column.context.splitlines()))
    return is_bare and trace.known.min() >= 0


def _speaks_of_no_flow(line: str) -> bool:
    return vocabulary.is_no_reading(line) or vocabulary.meaning(line) not in {None, *FLOWS}


def _bare_battery_flows(traces: list[Trace]) -> None:
    """A charge and a discharge, in power or energy, whose names do not mention the battery."""
    patterns = {"charge": vocabulary.BARE_CHARGE, "discharge": vocabulary.BARE_DISCHARGE}
    found = {
        one: side
        for side, pattern in patterns.items()
        for one in traces
        if one.role in (None, "load") and not one.is_stated
        if pattern.match(plain(one.column.label)) and not vocabulary.is_no_reading(one.column.label)
    }
    if sorted(found.values()) == sorted(patterns) and not having(traces, *patterns):
        for one, side in found.items():
            one.role = side


def _by_sign(traces: list[Trace]) -> None:
    """Among several of one name, a negative one is the export, and a signed one their sum."""
    names = {one: one.column.label.partition(" (block ")[0] for one in traces}
    for one in having(traces, "import", "load"):
        alike = [other for other in traces if names[other] == names[one]]
        if not one.is_stated and any(t.known.min() >= 0 for t in alike) and one.known.min() < 0:
            one.role = "grid" if one.known.max() > 0 else "export"


def _said_in(context: str) -> set[str | None]:
    lines = [line for line in context.splitlines() if not vocabulary.PERSONAL.search(plain(line))]
    return set(map(vocabulary.meaning, lines)) & {"import", "export", "load", "pv"}


def _by_context(trace: Trace, is_nameless: bool) -> None:
    """An OBIS code outweighs a header that serves both directions. Other words only fill in."""
    context = trace.column.context
    codes = {code[0] for code in map(vocabulary.obis, context.splitlines()) if code}
    said = codes or (_said_in(context) - {"pv"} if is_nameless else set())
    if len(said) == 1 and not vocabulary.obis(trace.column.label):
        trace.role = said.pop() or trace.role


def _by_sun(one: Trace, traces: list[Trace], labels: Mapping[int, str], request: Request) -> None:
    """It is dark at night and peaks near noon, so it is no demand, whatever its name."""
    column = one.column
    name, said = listed([column.label]), _said_in(column.context)
    words = plain(column.label), *map(plain, column.context.splitlines())
    beside = [t for t in having(traces, *FLOWS) if not t.is_sunny and t.varies]
    if one.known.min() < -0.05 * one.known.max() or (beside and one.role in (None, "grid")):
        if not one.role and not having(traces, "export", "pv", "grid"):
            imports = having(traces, "import")
            one.role = "export" if gives_way(total(imports), one.hours) else None
            one.doubts.append(f"{name} is taken for the export, as the import stops for it.")
        return
    if not one.role and any(not other.doubts for other in having(traces, "pv", "export")):
        return
    is_inverters = any(vocabulary.INVERTER.search(plain(text)) for text in labels.values())
    if one.role in (None, "grid") and (is_inverters or "pv" in said):
        one.role = "pv"
    elif "export" in said or any(map(vocabulary.TWO_WAY.search, words)):
        for other in having(beside, "export"):
            if vocabulary.TWO_WAY.search(plain(other.column.label)):
                other.role = "import"
        one.role = "export"
    elif not one.role and gives_way(total(_unknown_demands(traces)), one.hours):
        one.role = "export"
    elif having(traces, "battery", "charge", "soc") and one.role == "import":
        return
    else:
        raise request.document.question(
            f"the column {name} is zero at night and peaks near noon, which its name does not "
            "explain. What is it?",
            answers(["export", "pv", "import", "load"], [one], labels),
        )
    one.doubts.append(f"{name} follows the sun, so it is taken for the {one.role}. See --column.")


def _unknown_demands(traces: list[Trace]) -> list[Trace]:
    return [one for one in traces if is_unknown(one) and one.day.night > 0.2]


def _meter_pair(traces: list[Trace], labels: Mapping[int, str], request: Request) -> None:
    """A consumption that stops while the home gives power away is a meter's import."""
    loads = [one for one in having(traces, "load") if not one.is_stated]
    suns = having(traces, "export") or having(traces, "pv")
    for net in having(traces, "grid") if loads and not suns else ():
        if not net.is_stated and units_if_same([net], loads):
            net.role = None
    if loads and having(traces, "import") and gives_way(total(loads), total(suns)):
        for one in loads:
            one.role = "import"
    if not loads or not suns or having(traces, "import"):
        return
    stops, words = gives_way(total(loads), total(suns)), plain(loads[0].column.label)
    by_name = vocabulary.METER_WORDS.search(words) and not having(traces, "pv", "grid")
    if not stops and not by_name:
        return
    if stops is False or (
        suns[0].role == "pv" and vocabulary.SOLAR.search(plain(suns[0].column.label))
    ):
        raise request.document.question(
            f"the column {listed([loads[0].column.label])} {'stops' if stops else 'goes on'} "
            f"while the {suns[0].role} is high. Is it the whole load, or what was bought?",
            answers(["import", "load"], loads[:1], labels),
        )
    for one in loads + [sun for sun in suns if not sun.is_stated]:
        one.role = "import" if one in loads else "export"
    names = listed(one.column.label for one in loads + suns)
    request.document.facts.append(f"These are a meter's two directions: {names}.")
