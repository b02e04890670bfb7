"""A dataset of what real batteries did."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from fqi_battery.dataset.episodes import EncodedShard, Rollout, encode_episode
from fqi_battery.dataset.manifest import LAYOUT
from fqi_battery.dataset.read import Dataset
from fqi_battery.dataset.writing import EpisodeTasks, Workers, write_dataset
from fqi_battery.policies.exploring import Explorer
from fqi_battery.runtime.compiled import Floats, Ints, Records, kernel
from fqi_battery.runtime.progress import Progress, silent, warn
from fqi_battery.scenario.files import validate
from fqi_battery.scenario.options import CollectOptions
from fqi_battery.scenario.paths import Paths
from fqi_battery.scenario.settings import Scenario
from fqi_battery.simulation.episode import simulate
from fqi_battery.simulation.meter import nearest_action
from fqi_battery.simulation.recorded import Recorded, log_sites, resolve_logs
from fqi_battery.simulation.step import followed_kw
from fqi_battery.sites.loading import notes_of
from fqi_battery.sites.plant import Plant
from fqi_battery.sites.site import Site
from fqi_battery.storage.output import check_free
from fqi_battery.storage.place import Location, Place

REAL = Explorer("a real battery's own control", Recorded(), exploration=0.0)


def dataset_from_logs(
    logs: Paths,
    out: Location,
    *,
    scenario: Scenario | str | Path | None = None,
    years: float = 8,
    force: bool = False,
    progress: Progress = silent,
) -> Dataset:
    """Make one episode of each log. `years` is the length of run that wear is priced for."""
    validate(CollectOptions, {"years": years}, "from-log")
    folder = Place.at(out)
    check_free(folder, LAYOUT, force)
    read, sites = resolve_logs(logs, scenario, years)
    conditions = sites[0].conditions
    time = conditions.scenario.time.model_copy(update={"repeat": False})
    once = replace(conditions, scenario=conditions.scenario.model_copy(update={"time": time}))
    played = log_sites(read, once, years)
    warn(notes_of(played))
    replays = [partial(_replay, site, index) for index, site in enumerate(played)]
    episodes = EpisodeTasks(replays.__getitem__, len(replays), seed=0, identity=REAL.name)
    return write_dataset(folder, read, sites, episodes, Workers(progress=progress), force)


def _replay(site: Site, index: int) -> EncodedShard:
    outcomes = simulate(site, Recorded())
    actions = _nearest_actions(site.plant, site.inputs, outcomes["battery_kw"].copy())
    rows = np.arange(site.steps + 1) % site.steps
    return encode_episode(site, Rollout(outcomes, actions, rows), REAL, index)


@kernel
def _nearest_actions(plant: Plant, inputs: Records, battery_kw: Floats) -> Ints:
    actions = np.empty(len(inputs), np.int8)
    for step, now in enumerate(inputs):
        net_kw = followed_kw(now.load_kw, now.pv_kw, plant)
        actions[step] = nearest_action(battery_kw[step], net_kw, plant.pack, plant.grid)
    return actions
