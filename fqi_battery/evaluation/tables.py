"""The results as data frames, kpis.csv and laws.csv."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from fqi_battery.evaluation.economics import economics_by_home, mean_economics
from fqi_battery.evaluation.intervals import Estimate
from fqi_battery.evaluation.payback import Paybacks
from fqi_battery.evaluation.penalties import penalties_in
from fqi_battery.evaluation.policies import fitted_on_synthetic_data
from fqi_battery.evaluation.results import Results
from fqi_battery.evaluation.scores import CHARGES, KPIS, PENALTY, NoBattery, Score

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def kpi_table(results: Results) -> pd.DataFrame:
    """A row for each policy and home."""
    sites = results.sites
    fitted_on_synthetic = fitted_on_synthetic_data(results.models, results.own)
    frames = [
        pd.DataFrame(
            {
                "policy": name,
                "home": [site.name for site in sites],
                **{kpi: results.final(name, kpi) for kpi in KPIS},
                "capacity_kwh": [site.plant.pack.rated_kwh for site in sites],
                "years": [site.years for site in sites],
                "end_of_life_year": results.each(name, "life.end_year"),
                "unserved_kwh": results.each(name, "unserved_kwh"),
                "made_up": [site.synthetic or name in fitted_on_synthetic for site in sites],
            }
        )
        .join(economics_by_home(results, name))
        .join(_cycling_and_penalties(results, name))
        .join(_charges(results.scores[name]))
        .assign(stored_energy_value=results.each(name, "stored_energy_value"))
        for name in results.names
    ]
    return pd.concat(frames, ignore_index=True)


def summary_table(results: Results) -> pd.DataFrame:
    """A row for each policy: means over the homes, its gain, and the agent's lead over it."""
    agent, without = results.agent, {}
    for field in ("self_consumption", "self_sufficiency", "curtailed_kwh"):
        homes = pd.Series([getattr(home.solar, field) for home in results.no_battery])
        without[f"no_battery_{field}"] = homes.mean()
    return pd.DataFrame(
        {
            "policy": name,
            **{kpi: results.final(name, kpi).mean() for kpi in KPIS},
            **results.gain(name).as_columns("gain"),
            **(Estimate(np.nan) if name == agent else results.lead(agent, name)).as_columns("lead"),
            "ends_of_life": results.ends_of_life(name),
            **mean_economics(results, name),
            **results.over_no_battery(name).as_columns("net"),
            "curtailed_kwh": results.each(name, "solar.curtailed_kwh").mean(),
            **without,
            **_cycling_and_penalties(results, name).mean(),
            **_charges(results.scores[name]).mean(),
            **_charges(results.no_battery).mean().add_prefix("no_battery_"),
            "stored_energy_value": results.each(name, "stored_energy_value").mean(),
        }
        for name in results.names
    )


def law_table(results: Results) -> pd.DataFrame:
    """A row for each ageing law, policy and home."""
    frames = [
        pd.DataFrame(
            {
                "law": law,
                "policy": name,
                "home": [site.name for site in results.sites],
                **{kpi: one.final(name, kpi) for kpi in KPIS},
                "expected_life_years": one.each(name, "life.expected_years"),
                "stored_energy_value": one.each(name, "stored_energy_value"),
            }
        )
        for law, one in results.by_law.items()
        for name in results.names
    ]
    return pd.concat(frames, ignore_index=True)


def leads_by_law(results: Results, paybacks: Paybacks) -> pd.DataFrame:
    """A row for each ageing law: the agent against that law's best rule and planner."""
    agent, rows = results.agent, []
    for law, one in results.by_law.items():
        planner = one.best_planner_beside(agent)
        over_planner = Estimate(np.nan) if planner == agent else one.lead(agent, planner)
        rows.append(
            {
                "law": law,
                "best_rule": one.best_of_all_rules,
                **one.lead(agent, one.best_of_all_rules).as_columns("lead"),
                **over_planner.as_columns("planner_lead"),
                **one.over_no_battery(agent).as_columns("net"),
                "degradation": one.final(agent, "degradation").mean(),
                "expected_life_years": one.each(agent, "life.expected_years").mean(),
                **{x: paybacks[agent][law].mean(x) for x in ("cost", "life_years", "npv")},
            }
        )
    return pd.DataFrame(rows)


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    texts = {name: table[name].map(_as_text) for name in table.select_dtypes("str")}
    table.assign(**texts).to_csv(path, index=False, lineterminator="\n")


def _cycling_and_penalties(results: Results, name: str) -> pd.DataFrame:
    """For each site: the regulation penalty, the cycling, and the scenario's other penalties."""
    scores = results.scores[name]
    penalty = pd.DataFrame({PENALTY: results.final(name, PENALTY)})
    others = pd.DataFrame([score.penalties for score in scores])[penalties_in(results.scenario)]
    # Adding 0 turns a penalty of −0 into 0.
    return penalty.join([pd.DataFrame([score.cycling for score in scores]), others]) + 0.0


def _charges(scores: Sequence[Score | NoBattery]) -> pd.DataFrame:
    """For each site, the parts of `energy_profit` that are not for energy."""
    return pd.DataFrame([score.charges for score in scores])[list(CHARGES)] + 0.0


def _as_text(cell: str) -> str:
    return f"'{cell}" if cell.startswith(FORMULA_STARTS) else cell
