"""Agent's lead under each ageing law: python benchmarks/ageing_laws.py data/us

For a flat and a time-of-use tariff, it trains on the `home-lfp` preset's own law and across all the
LFP laws, and scores the same decisions under each. Choose settings with --validate, which trains on
two thirds of the training homes and scores the rest.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from fqi_battery import api
from fqi_battery.evaluation.intervals import bootstrap
from fqi_battery.evaluation.laws import wear_by_law
from fqi_battery.evaluation.stored_energy import stored_energy_value
from fqi_battery.learning.model import Model
from fqi_battery.policies.idle import SIMPLE_RULES
from fqi_battery.policies.planning import across_laws
from fqi_battery.simulation.episode import Policy, simulate
from fqi_battery.simulation.money import earnings
from fqi_battery.sites.loading import resolve_homes
from fqi_battery.sites.site import Site

PIPELINES = Path(__file__).parent / "pipelines"
TARIFFS = {"flat": "high-price.toml", "time-of-use": "us-time-of-use.toml"}
YEARS = 8


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder that holds train and test")
    parser.add_argument("--tariffs", nargs="+", choices=list(TARIFFS), default=list(TARIFFS))
    parser.add_argument("--episodes", type=int, default=100)
    parser.add_argument("--iterations", type=int, default=200)
    parser.add_argument("--validate", action="store_true")
    parser.add_argument("--optimism", type=float, default=across_laws.OPTIMISM)
    arguments = parser.parse_args()
    across_laws.OPTIMISM = arguments.optimism
    train, test = (sorted((arguments.data / part).glob("*.csv")) for part in ("train", "test"))
    if arguments.validate:
        train, test = [home for home in train if home not in train[::3]], train[::3]
    print("| Tariff | Trained on | Scored under | Best rule | Lead | 95% interval | Life, years |")
    print("|---" * 7 + "|")
    for tariff in arguments.tariffs:
        scenario = with_home_lfp(PIPELINES / TARIFFS[tariff])
        with TemporaryDirectory() as folder:
            collecting = {"episodes": arguments.episodes, "years": YEARS, "mix": True}
            dataset = api.collect(train, Path(folder, "dataset"), scenario=scenario, **collecting)
            models = {
                name: api.train(dataset, None, iterations=arguments.iterations, across_laws=across)
                for name, across in (("one law", False), ("all laws", True))
            }
        sites = resolve_homes(test, scenario, YEARS, ()).sites
        rules = rule_scores(sites, models["one law"])
        for name, model in models.items():
            print_leads(f"{tariff} | {name}", scores(sites, model.policy), rules)


def with_home_lfp(pipeline: Path) -> api.Scenario:
    """The preset's inverter takes the place of any fixed efficiencies."""
    table = api.read_scenario(pipeline).model_dump(exclude_unset=True)
    power = {key: value for key, value in table.get("battery", {}).items() if key == "max_c_rate"}
    return api.Scenario(**table | {"battery": {"preset": "home-lfp", **power}})


def rule_scores(sites: list[Site], model: Model) -> dict[str, pd.DataFrame]:
    rules = SIMPLE_RULES | {"TunedRule": model.tuned_rule, "TimerRule": model.timer_rule}
    return {name: scores(sites, rule) for name, rule in rules.items()}


def scores(sites: list[Site], policy: Policy) -> pd.DataFrame:
    """A row for each home and law."""
    rows = []
    for site in sites:
        outcomes = simulate(site, policy)
        before_wear = earnings(outcomes).sum() + stored_energy_value(site, outcomes)
        for law, wear in wear_by_law(site, outcomes).items():
            rows.append((law, before_wear + wear.battery_cost, wear.expected_life_years))
    return pd.DataFrame(rows, columns=["law", "profit", "life"])


def print_leads(label: str, agent: pd.DataFrame, rules: dict[str, pd.DataFrame]) -> None:
    for law, mine in agent.groupby("law", sort=False):
        theirs = {name: table.profit[mine.index] for name, table in rules.items()}
        best = max(theirs, key=lambda name: theirs[name].mean())
        by_home = np.column_stack([mine.profit, theirs[best]])
        lead = bootstrap(by_home, np.empty((0, 2))).difference(0, 1)
        figures = f"{lead.value:+,.0f} | {lead.low:+,.0f} to {lead.high:+,.0f}".replace("-", "−")
        print(f"| {label} | {law} | {best} | {figures} | {mine.life.mean():.1f} |", flush=True)


if __name__ == "__main__":
    try:
        main()
    except api.InputError as error:
        raise SystemExit(f"Error: {error}") from None
