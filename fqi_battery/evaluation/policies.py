"""Who takes part in a report, and under which names."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from fqi_battery.learning.model import Model
from fqi_battery.policies.following import Follow
from fqi_battery.policies.planning.hindsight import Hindsight
from fqi_battery.policies.planning.mpc import MPC
from fqi_battery.policies.rules import BASELINES
from fqi_battery.scenario.settings import Scenario
from fqi_battery.simulation.episode import Policy
from fqi_battery.simulation.recorded import Recorded
from fqi_battery.sites.site import Site

AGENT, HINDSIGHT = "Agent", "Hindsight"
RECORDED, RESTING, FOLLOW = "Recorded", "OnlyGrid", "Follow"
NET_LOAD_RULES = ("OnlyBattery", "SoC20-80", "TunedRule")
RIVALS = (*BASELINES, FOLLOW, "TunedRule", "MPC")
"""The policies that could run a real battery, in one scenario or another."""
DEEP_TITLES = {
    "dqn": "A deep Q-network (DQN)",
    "ddqn": "A double deep Q-network (Double DQN)",
    "ddpg": "Deep deterministic policy gradient (DDPG)",
    "sac": "Soft actor-critic (SAC)",
}


def left_out(scenario: Scenario) -> tuple[str, ...]:
    """The rules that have nothing to follow here. They are scored, but not shown."""
    return NET_LOAD_RULES if scenario.site.kind == "market" else ()


def simple_rules(scenario: Scenario) -> list[str]:
    """Those that need no fitting. The last is the usual rule of thumb."""
    names = [name for name in BASELINES if name not in left_out(scenario)]
    return [*names, FOLLOW] if scenario.regulation.signal else names


def rivals(scenario: Scenario) -> list[str]:
    """The policies that could run a real battery here."""
    names = (*simple_rules(scenario), "TunedRule", "MPC")
    return [name for name in names if name not in left_out(scenario)]


def model_names(folders: Sequence[Path]) -> list[str]:
    """`Agent`, or else the folders' names; where those clash, with the parent's or a number."""
    if len(folders) == 1:
        return [AGENT]
    folders = [folder.absolute() for folder in folders]
    fixed = (*RIVALS, HINDSIGHT, RECORDED)
    uses = Counter([*fixed, *(folder.name for folder in folders)])
    names: list[str] = []
    for folder in folders:
        stem = folder.name if uses[folder.name] == 1 else f"{folder.parent.name}/{folder.name}"
        name, number = stem, 1
        while name in names:
            number += 1
            name = f"{stem} ({number})"
        names.append(name)
    return names


def policies_to_score(models: Mapping[str, Model], sites: Sequence[Site] = ()) -> dict[str, Policy]:
    """The models, then the rivals and the yardstick. What those fit comes from the first model.

    If all the sites have recordings, what their batteries really did follows the models.
    """
    first = next(iter(models.values()))
    are_logs = bool(sites) and all(site.recording for site in sites)
    regulated = any(site.conditions.scenario.regulation.signal for site in sites)
    return {
        **{name: model.policy for name, model in models.items()},
        **({RECORDED: Recorded()} if are_logs else {}),
        **BASELINES,
        **({FOLLOW: Follow()} if regulated else {}),
        "TunedRule": first.tuned_rule,
        "MPC": MPC(first.forecaster),
        HINDSIGHT: Hindsight(),
    }


def fitted_on_synthetic_data(models: Mapping[str, Model]) -> list[str]:
    """The names of the policies that were."""
    first = next(iter(models.values()))
    names = [name for name, model in models.items() if model.info.made_up]
    if first.info.made_up:
        scenario = first.conditions.scenario
        is_learned = scenario.forecast.method in ("xgboost", "vmd-lstm")
        fits_a_forecast = is_learned and scenario.site.kind != "market"
        names += ["TunedRule", "MPC"] if fits_a_forecast else ["TunedRule"]
    return names
