"""The report's answer, which claims no more than the intervals allow."""

from collections.abc import Callable, Sequence

from fqi_battery.evaluation.intervals import LEVEL, Estimate
from fqi_battery.evaluation.policies import RECORDED
from fqi_battery.evaluation.results import Results
from fqi_battery.report import wording
from fqi_battery.report.certainty import compare_across

_Pick = Callable[[Results], str]


def money_decimals(results: Results) -> int:
    return wording.decimals_for(results.bootstrap.means)


def money_unit(results: Results) -> str:
    return results.currency + (f" per {results.kind}" if len(results.sites) > 1 else "")


def rule_role(results: Results) -> str:
    only_rests = results.is_market and not results.is_regulated
    return "the battery at rest" if only_rests else "the best simple rule"


def headline(results: Results) -> str:
    """The answer without its figures."""
    roles_by_verb: dict[tuple[str, str], list[str]] = {}
    for role, pick in _roles(results).items():
        leads = list(results.leads_by_law(pick).values())
        roles_by_verb.setdefault(_standing(leads, money_decimals(results)), []).append(role)
    *first, last = (
        f"{verb} {wording.listed(roles)}{scope}" for (verb, scope), roles in roles_by_verb.items()
    )
    claims = ", ".join([*first, f"and {last}"]) if first else last
    return f"{'In simulation, ' if results.has_recordings else ''}{results.agent} {claims}."


def _standing(leads: Sequence[Estimate], decimals: int) -> tuple[str, str]:
    """A verb for the lead, given under each ageing law, and the laws that it is true for."""
    unequal = [lead for lead in leads if round(lead.value, decimals)]
    clear = [lead for lead in unequal if not lead.holds_zero]
    if not clear:
        return "cannot be told apart from" if unequal else "ties with", ""
    wins = sum(lead.value > 0 for lead in clear)
    verb, count = ("beat", wins) if wins else ("trail", len(clear))
    scope = f" under {count} of {len(leads)} ageing laws" if count < len(leads) else ""
    return f"{verb}s" if clear[0].has_interval else f"seems to {verb}", scope


def answer(results: Results) -> str:
    """Set the agent against any real battery, the best rule and the best planner."""
    return " ".join(answer_sentences(results))


def answer_sentences(results: Results) -> list[str]:
    """One for each comparison, and then any caveats."""
    subject = results.agent
    if (count := len(results.candidates)) > 1:
        subject += f" (the best of {count} {'policies' if results.own.policies else 'models'})"
    verb = "would have earned" if results.has_recordings else "earns"
    sites, laws = results.sites, len(results.by_law)
    first, *others = (_clause(results, role, pick) for role, pick in _roles(results).items())
    scope = f", across {laws} ageing laws" if laws > 1 else ""
    sentences = [
        f"Over {wording.run_length(sites)} on {wording.counted_sites(sites)}{scope}, {subject} "
        f"{verb} {first}.",
        *(f"It {verb} {clause}." for clause in others),
    ]
    if not results.bootstrap.unit:
        sentences.append("There is too little data for an interval.")
    if results.has_recordings:
        sentences.append(_against_recorded(results))
    return sentences


def _roles(results: Results) -> dict[str, _Pick]:
    """How to pick the baseline for each role. The agent may itself be a planner."""
    agent, rule = results.agent, rule_role(results) if results.is_market else "the best rule"
    roles: dict[str, _Pick] = {}
    if results.has_recordings:
        roles["what the battery really did"] = lambda _: RECORDED
    roles[rule] = lambda one: one.best_of_all_rules
    if results.best_planner_beside(agent) != agent:
        planner = "the other planner" if results.best_planner == agent else "the best planner"
        roles[planner] = lambda one: one.best_planner_beside(agent)
    return roles


def _clause(results: Results, role: str, pick: _Pick) -> str:
    leads, unit, decimals = results.leads_by_law(pick), money_unit(results), money_decimals(results)
    if not results.under_other_laws:
        return compare(next(iter(leads.values())), pick(results), role, unit, decimals)
    names = dict.fromkeys(map(pick, results.by_law.values()))
    return compare_across(leads, " or ".join(names) + _aside(role), unit, decimals)


def _against_recorded(results: Results) -> str:
    """Give the bill and the wear apart, since only the bill can be checked against a meter."""
    agent, decimals = results.agent, money_decimals(results)

    def change(kpi: str) -> str:
        saved = float((results.final(agent, kpi) - results.final(RECORDED, kpi)).mean())
        if round(saved, decimals) == 0:
            return "the same"
        return f"{wording.number(abs(saved), decimals)} {'lower' if saved > 0 else 'higher'}"

    left = [results.each(name, "stored_energy_value").mean() for name in (agent, RECORDED)]
    charge = ""
    if more := round(left[0] - left[1], decimals):
        worth = f"{wording.number(abs(more), decimals)} {'more' if more > 0 else 'less'}"
        charge = f" The charge that it ends with is worth {worth}."
    return (
        f"{agent}'s side is simulated: against {RECORDED}, its bill is {change('energy_profit')} "
        f"and the cost of modelled wear {change('battery_cost')}.{charge}"
    )


def compare(lead: Estimate, other: str, role: str, unit: str, decimals: int) -> str:
    """Say how much more or less than the other policy this is. Its `role` may be empty."""
    if round(lead.value, decimals) == 0:
        return f"the same as {other}{_aside(role)}"
    amount = f"{wording.number(abs(lead.value), decimals)} {unit}"
    spread = f"{LEVEL:.0%} interval {wording.interval(lead, decimals)}" if lead.has_interval else ""
    claim = f"{amount} {'more' if lead.value > 0 else 'less'} than {other}{_aside(role, spread)}"
    return f"{claim}, which could be chance" if lead.holds_zero else claim


def _aside(*remarks: str) -> str:
    return f" ({'; '.join(filter(None, remarks))})" if any(remarks) else ""
