"""The `collect` stage: simulate homes under a behaviour policy, and store the transitions."""

import uuid
from pathlib import Path
from typing import Protocol

from fqi_battery.dataset.manifest import LAYOUT, Variety
from fqi_battery.dataset.read import Dataset, open_dataset
from fqi_battery.dataset.writing import EpisodeTasks, Workers, add_episodes, write_dataset
from fqi_battery.policies.exploring import Explorer
from fqi_battery.policies.planning.mpc import MPC
from fqi_battery.policies.rules import BASELINES
from fqi_battery.runtime.cluster import connect
from fqi_battery.runtime.errors import InputError
from fqi_battery.runtime.progress import Progress, silent, warn
from fqi_battery.scenario.files import validate
from fqi_battery.scenario.options import EXPLORATION, CollectOptions
from fqi_battery.scenario.paths import Paths
from fqi_battery.scenario.replacing import replace_scenario
from fqi_battery.scenario.settings import Scenario
from fqi_battery.simulation.episode import Policy
from fqi_battery.sites.conditions import Conditions
from fqi_battery.sites.homes import TRAINING_SEEDS
from fqi_battery.sites.loading import AnyScenario, notes_of, resolve_homes
from fqi_battery.storage.output import check_free
from fqi_battery.storage.place import Location, Place

RANDOM = Explorer()
NAMED: dict[str, Policy] = {**BASELINES, "MPC": MPC()}
POLICY_NAMES = {name.lower(): name for name in (RANDOM.name, *NAMED)}


class TrainedModel(Protocol):
    """What collecting needs of a model, so that this folder need not know how one is made."""

    @property
    def policy(self) -> Policy: ...
    @property
    def conditions(self) -> Conditions: ...
    @property
    def place(self) -> Place | None: ...
    @property
    def sha256(self) -> str | None: ...


def collect(
    homes: Paths,
    out: Location,
    *,
    scenario: Scenario | str | Path | None = None,
    episodes: int = 100,
    years: float = 8,
    seed: int = 0,
    policy: TrainedModel | Location = RANDOM.name,
    exploration: float = EXPLORATION,
    mix: bool = False,
    simulate_forecasts: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> Dataset:
    """Simulate the homes in turn; without homes, synthetic ones.

    `policy` is "random", a rule's name, "MPC" or a model, whose scenario is then the default.
    `exploration` is the share of its actions that are drawn at random instead.

    With `mix`, each episode has the PV of another home or year, another year's prices if their
    file has several, and a battery of another size. With `simulate_forecasts`, an episode whose
    PV has no forecast gets a simulated one, so that a model learns to use real ones.

    The same seed gives the same rows on any number of `jobs` (by default all cores) and on the
    workers of a Dask `scheduler`. An interrupted run goes on when it is called again.
    """
    given = {"episodes": episodes, "years": years, "seed": seed, "jobs": jobs}
    switches = {"mix": mix, "simulate_forecasts": simulate_forecasts}
    validate(CollectOptions, given | switches | {"exploration": exploration}, "collect")
    folder = Place.at(out)
    check_free(folder, LAYOUT, force)
    chosen = find_policy(policy)
    setting: AnyScenario = scenario
    if not isinstance(chosen, str):
        setting = chosen.conditions
        if scenario is not None:
            setting, notes = replace_scenario([setting.scenario], scenario)
            warn(notes)
    sources, sites = resolve_homes(homes, setting, years, TRAINING_SEEDS[:episodes])
    warn(notes_of(sites))
    if episodes < len(sites):
        warn([f"Only the first {episodes} of {len(sites)} homes get an episode. Raise --episodes."])
    explorer, variety = _explorer(chosen, exploration), Variety(**switches)
    tasks = EpisodeTasks.simulated(sites, explorer, episodes, seed, variety)
    with connect(scheduler) as cluster:
        workers = Workers(jobs, cluster, progress)
        return write_dataset(folder, sources[:episodes], sites, tasks, workers, force)


def extend_dataset(
    dataset: Dataset | Location,
    episodes: int,
    *,
    policy: TrainedModel | Location | None = None,
    exploration: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Dataset:
    """Add episodes until there are this many in all, on the dataset's own homes and scenario.

    The policy and its exploration default to those of the last episode.
    """
    folder = dataset.place if isinstance(dataset, Dataset) else Place.at(dataset)
    shards = open_dataset(folder).manifest.shards
    if exploration is None:
        exploration = shards[-1].exploration if policy is None else EXPLORATION
    given = {"episodes": episodes, "jobs": jobs, "exploration": exploration}
    validate(CollectOptions, given, "extend")
    if episodes < len(shards):
        raise InputError(
            f"{folder} already has {len(shards)} episodes. Give the number that it is to have in "
            f"all, such as --episodes {len(shards) + episodes}."
        )
    if policy is None and shards[-1].policy not in POLICY_NAMES.values():
        raise InputError(
            f"{folder} was logged under {shards[-1].policy}, which it does not hold. "
            "Name the policy for the new episodes with --policy."
        )
    explorer = _explorer(find_policy(policy or shards[-1].policy), exploration)
    with connect(scheduler) as cluster:
        return add_episodes(folder, explorer, episodes, Workers(jobs, cluster, progress))


def find_policy(policy: TrainedModel | Location) -> TrainedModel | str:
    if not isinstance(policy, Location):
        return policy
    if isinstance(policy, str) and policy.lower() in POLICY_NAMES:
        return POLICY_NAMES[policy.lower()]
    raise InputError(
        f"{Place.at(policy)} is no policy. Give a model's folder, or one of "
        f"{', '.join(POLICY_NAMES.values())}."
    )


def _explorer(policy: TrainedModel | str, exploration: float) -> Explorer:
    if not isinstance(policy, str):
        name = f"the model {policy.place.name if policy.place else 'in memory'}"
        return Explorer(name, policy.policy, exploration, policy.sha256 or uuid.uuid4().hex)
    return Explorer(policy, NAMED[policy], exploration) if policy in NAMED else RANDOM
