"""The report's answer, which claims no more than the intervals allow."""

from collections.abc import Callable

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


def answer(results: Results) -> str:
    """Set the agent against any real battery, the best rule and the best planner."""
    subject = results.agent
    if (count := len(results.candidates)) > 1:
        subject += f" (the best of {count} {'policies' if results.own.policies else 'models'})"
    roles, verb, footnote = _rule_and_planner(results), "earns", ""
    if results.has_recordings:
        roles = {"what the battery really did": lambda _: RECORDED, **roles}
        verb = "would have earned"
        footnote = f" {_against_recorded(results)}"
    sites, laws = results.sites, len(results.by_law)
    clauses = [_clause(results, role, pick) for role, pick in roles.items()]
    scope = f", across {laws} ageing laws" if laws > 1 else ""
    if len(clauses) > 1:
        clauses[-1] = f"and {clauses[-1]}"
    caveat = "" if results.bootstrap.unit else "; there is too little data for an interval"
    return (
        f"Over {wording.run_length(sites)} on {wording.counted_sites(sites)}{scope}, {subject} "
        f"{verb} {', '.join(clauses)}{caveat}.{footnote}"
    )


def _rule_and_planner(results: Results) -> dict[str, _Pick]:
    """How to pick the baseline for each role. The agent may itself be a planner."""
    agent, rule = results.agent, rule_role(results) if results.is_market else "the best rule"
    roles: dict[str, _Pick] = {rule: lambda one: one.best_of_all_rules}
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
