"""How far the result depends on the ageing law, in words and as the text of a table."""

from collections.abc import Mapping

import pandas as pd

from fqi_battery.evaluation.intervals import LEVEL, Estimate
from fqi_battery.report import wording

TITLES = {
    "rule": "Best rule",
    "lead": "Lead",
    "lead_interval": f"{LEVEL:.0%} interval",
    "planner_lead": "Over planner",
    "npv": "NPV",
    "degradation": "Lost",
    "life_years": "Life",
}


def depends_on_law(leads: Mapping[str, Estimate], decimals: int) -> bool:
    """Whether the laws disagree on who is ahead."""
    shown = [round(lead.value, decimals) for lead in leads.values()]
    return len({(value > 0) - (value < 0) for value in shown}) > 1


def compare_across(leads: Mapping[str, Estimate], other: str, unit: str, decimals: int) -> str:
    """Say how much more or less than `other` this is, in words that hold under every law."""
    values = [round(lead.value, decimals) for lead in leads.values()]
    low, high = min(values), max(values)
    if depends_on_law(leads, decimals):
        ends = [
            f"{wording.number(abs(end), decimals)} {unit} {'more' if end > 0 else 'less'}"
            for end in (low, high)
            if end
        ]
        span = f"from {ends[0]} to {ends[1]}" if len(ends) > 1 else f"up to {ends[0]}"
        return f"{span} than {other}, so who is ahead depends on the law"
    if not low:
        return f"the same as {other}"
    sizes = dict.fromkeys(wording.number(size, decimals) for size in sorted(map(abs, (low, high))))
    claim = f"{' to '.join(sizes)} {unit} {'more' if low > 0 else 'less'} than {other}"
    if unsure := [law for law, lead in leads.items() if lead.holds_zero]:
        where = f" under {wording.listed(unsure)}" if len(unsure) < len(leads) else ""
        return f"{claim}, which could be chance{where}"
    return claim


def law_cells(leads: pd.DataFrame, decimals: int) -> dict[str, dict[str, str]]:
    """The text of `Report.leads_by_law`, by law and by the keys of `TITLES`."""
    return {
        row["law"]: {
            "rule": row["best_rule"],
            **{x: wording.number(row[x], decimals, "+") for x in ("lead", "planner_lead")},
            "npv": wording.number(row["npv"], wording.npv_decimals(row["cost"], row["npv"]), "+"),
            "lead_interval": wording.interval(
                Estimate(row["lead"], row["lead_low"], row["lead_high"]), decimals
            ),
            "degradation": wording.percent(row["degradation"], 1),
            "life_years": wording.number(row["life_years"], 1),
        }
        for row in leads.to_dict("records")
    }
