"""The report's answer, which claims no more than the intervals allow."""

from fqi_battery.evaluation.intervals import LEVEL, Estimate
from fqi_battery.evaluation.policies import RECORDED
from fqi_battery.evaluation.results import Results
from fqi_battery.report import wording


def money_decimals(results: Results) -> int:
    return wording.decimals_for(results.bootstrap.means)


def money_unit(results: Results) -> str:
    return results.currency + (f" per {results.kind}" if len(results.sites) > 1 else "")


def baseline_role(results: Results) -> str:
    only_rests = results.is_market and not results.is_regulated
    return "the battery at rest" if only_rests else "the best simple rule"


def answer(results: Results) -> str:
    """The best model against the real battery or the best simple rule, and its strongest rival."""
    agent, baseline, rival = results.agent, results.best_baseline, results.best_rival
    subject = agent
    if len(results.models) > 1:
        subject = f"{agent} (the best of {len(results.models)} models)"
    first, verb, footnote = {baseline: baseline_role(results)}, "earns", ""
    if results.has_recordings:
        first, verb = {RECORDED: "what the battery really did"}, "would have earned"
        footnote = f" {_against_recorded(results)}"
    rivals = first | {rival: "its strongest simulated rival" if footnote else "its strongest rival"}
    sites, decimals, unit = results.sites, money_decimals(results), money_unit(results)
    clauses = [
        compare(results.lead(agent, name), name, role, unit, decimals)
        for name, role in rivals.items()
    ]
    caveat = "" if results.bootstrap.unit else "; there is too little data for an interval"
    return (
        f"Over {wording.run_length(sites)} on {wording.counted_sites(sites)}, {subject} {verb} "
        f"{', and '.join(clauses)}{caveat}.{footnote}"
    )


def _against_recorded(results: Results) -> str:
    """The bill and the wear apart, since only one of them can be checked against a meter."""
    agent, decimals = results.agent, money_decimals(results)

    def change(kpi: str) -> str:
        saved = float((results.final(agent, kpi) - results.final(RECORDED, kpi)).mean())
        if round(saved, decimals) == 0:
            return "the same"
        return f"{wording.number(abs(saved), decimals)} {'lower' if saved > 0 else 'higher'}"

    return (
        f"{agent}'s side is simulated: against {RECORDED}, its bill is {change('energy_profit')} "
        f"and the cost of modelled wear {change('battery_cost')}."
    )


def compare(lead: Estimate, rival: str, role: str, unit: str, decimals: int) -> str:
    """So much more or less than the rival, whose `role` may be empty."""
    if round(lead.value, decimals) == 0:
        return f"the same as {rival}{_aside(role)}"
    amount = f"{wording.number(abs(lead.value), decimals)} {unit}"
    spread = f"{LEVEL:.0%} interval {wording.interval(lead, decimals)}" if lead.has_interval else ""
    claim = f"{amount} {'more' if lead.value > 0 else 'less'} than {rival}{_aside(role, spread)}"
    return f"{claim}, which could be chance" if lead.holds_zero else claim


def _aside(*remarks: str) -> str:
    return f" ({'; '.join(filter(None, remarks))})" if any(remarks) else ""
