"""Who takes part in a report, and under which names."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from fqi_battery.learning.model import Model
from fqi_battery.policies.planning import MPC, Hindsight
from fqi_battery.policies.rules import BASELINES
from fqi_battery.simulation.episode import Policy
from fqi_battery.simulation.recorded import Recorded
from fqi_battery.simulation.site import Site

AGENT, REFERENCE, YARDSTICK = "Agent", "SoC20-80", "Hindsight"
RECORDED = "Recorded"
RIVALS = (*BASELINES, "TunedRule", "MPC")
"""The policies that could run in a real home."""


def model_names(folders: Sequence[Path]) -> list[str]:
    """`Agent`, or else the folders' names; where those clash, with the parent's or a number."""
    if len(folders) == 1:
        return [AGENT]
    folders = [folder.absolute() for folder in folders]
    fixed = (*RIVALS, YARDSTICK, RECORDED)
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


def line_up(models: Mapping[str, Model], sites: Sequence[Site] = ()) -> dict[str, Policy]:
    """The models, then the rivals and the yardstick. What those fit comes from the first model.

    If all the sites have recordings, what their batteries really did follows the models.
    """
    first = next(iter(models.values()))
    are_logs = bool(sites) and all(site.recording for site in sites)
    return {
        **{name: model.policy for name, model in models.items()},
        **({RECORDED: Recorded()} if are_logs else {}),
        **BASELINES,
        "TunedRule": first.tuned_rule,
        "MPC": MPC(first.forecaster),
        YARDSTICK: Hindsight(),
    }


def fitted_on_made_up_data(models: Mapping[str, Model]) -> list[str]:
    """The names of the policies that were."""
    first = next(iter(models.values()))
    names = [name for name, model in models.items() if model.info.made_up]
    if first.info.made_up:
        fits_a_forecast = first.conditions.scenario.forecast.method == "xgboost"
        names += ["TunedRule", "MPC"] if fits_a_forecast else ["TunedRule"]
    return names
