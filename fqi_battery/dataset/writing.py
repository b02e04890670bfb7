"""Writing episodes into a dataset, so that an interrupted run goes on where it stopped."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Self

import numpy as np
from joblib import delayed
from pydantic import ValidationError

from fqi_battery import __version__
from fqi_battery.dataset import schema
from fqi_battery.dataset.checks import check_quickly
from fqi_battery.dataset.episodes import EncodedShard, simulate_episode
from fqi_battery.dataset.manifest import LAYOUT, Manifest, Shard, Variety
from fqi_battery.dataset.mixing import mixed_site
from fqi_battery.dataset.read import Dataset, open_dataset, sites_of
from fqi_battery.dataset.simulated_forecasts import with_simulated_forecast
from fqi_battery.dataset.stored_series import StoredSeries, write_signals
from fqi_battery.policies.exploring import Explorer
from fqi_battery.runtime.errors import InputError
from fqi_battery.runtime.parallel import Cluster, in_order
from fqi_battery.runtime.progress import Progress, inform, silent, warn
from fqi_battery.scenario.settings import Ageing
from fqi_battery.series.forecasts import IRRADIANCE, ISSUED
from fqi_battery.series.publication import SHIFT_COLUMNS
from fqi_battery.series.timeline import Series
from fqi_battery.simulation.tested_range import range_warnings
from fqi_battery.sites.site import Site
from fqi_battery.storage.index import DamageError, index_bytes
from fqi_battery.storage.output import add_to, digest, produce
from fqi_battery.storage.place import MissingError, Place
from fqi_battery.storage.work import Work


@dataclass(frozen=True)
class EpisodeTasks:
    """A function for each episode, which makes it alike whenever and wherever it is called."""

    task: Callable[[int], Callable[[], EncodedShard]]
    count: int
    seed: int
    identity: str
    """A digest of all that the episodes depend on, beside the sites and the seed."""
    variety: Variety = field(default_factory=Variety)

    @classmethod
    def simulated(
        cls, sites: Sequence[Site], explorer: Explorer, count: int, seed: int, variety: Variety
    ) -> Self:
        stored = sites[:count]

        def task(index: int) -> Callable[[], EncodedShard]:
            # The site is mixed here, so that a worker is sent one site and not all of them.
            site, rng = stored[index % len(stored)], np.random.default_rng([seed, index, 1])
            if variety.mix:
                site = mixed_site(site, stored, rng)
            if variety.simulate_forecasts:
                site = with_simulated_forecast(site, rng)
            return partial(simulate_episode, site, explorer, seed, index)

        chosen = variety.model_dump(exclude_defaults=True)
        identity = digest(count, explorer.name, explorer.identity, explorer.exploration, *chosen)
        return cls(task, count, seed, identity, variety)


@dataclass(frozen=True)
class Workers:
    """Where the episodes are computed, which has no effect on their rows."""

    jobs: int | None = None
    cluster: Cluster = None
    progress: Progress = silent


def write_dataset(
    out: Place,
    homes: Sequence[Series],
    sites: Sequence[Site],
    episodes: EpisodeTasks,
    workers: Workers,
    force: bool,
) -> Dataset:
    conditions = sites[0].conditions
    has_new_columns = any(home.columns.keys() & {IRRADIANCE, ISSUED} for home in homes)
    has_new_columns |= any(name in sites[0].series.columns for name in SHIFT_COLUMNS.values())
    needs_version_3 = has_new_columns or episodes.variety != Variety()

    def make(work: Work) -> bytes:
        shards = _write_shards(work, episodes, workers, conditions.scenario.ageing)
        manifest = Manifest(
            format_version=3 if needs_version_3 else 2,
            written_by=f"fqi-battery {__version__}",
            made_up=any(site.synthetic for site in sites),
            policy=_in_words(shards),
            seed=episodes.seed,
            variety=episodes.variety,
            years=sites[0].years,
            step_s=sites[0].series.step_s,
            rows=sum(shard.rows for shard in shards),
            scenario=conditions.scenario,
            signals=write_signals(conditions, work.output),
            homes=tuple(
                StoredSeries.write(home, work.output, f"home-{index:05d}")
                for index, home in enumerate(homes)
            ),
            units=schema.UNITS | (schema.VERSION_3_UNITS if needs_version_3 else {}),
            shards=tuple(shards),
        )
        return index_bytes(manifest)

    files = [(one.name, one.sha256) for one in (*homes, *conditions.series.values())]
    settings = conditions.scenario.model_dump_json(), sites[0].years, sites[0].series.step_s
    produce(out, LAYOUT, make, force, digest(files, settings, episodes.seed, episodes.identity))
    return open_dataset(out)


def add_episodes(folder: Place, explorer: Explorer, count: int, workers: Workers) -> Dataset:
    """Add episodes until there are `count`, on the dataset's own homes, scenario and seed."""
    started_from = open_dataset(folder)
    sites, seed = sites_of(started_from), started_from.manifest.seed
    episodes = EpisodeTasks.simulated(sites, explorer, count, seed, started_from.manifest.variety)

    def make(work: Work) -> bytes:
        dataset = open_dataset(folder)
        if dataset.manifest.shards[0] != started_from.manifest.shards[0]:
            raise InputError(f"{folder} was replaced just now. Run the same command again.")
        check_quickly(dataset.place, dataset.manifest)
        present = dataset.manifest.shards
        ageing = dataset.manifest.scenario.ageing
        shards = (*present, *_write_shards(work, episodes, workers, ageing, first=len(present)))
        changes = {
            "format_version": max(dataset.manifest.format_version, 2),
            "policy": _in_words(shards),
            "rows": sum(shard.rows for shard in shards),
            "shards": shards,
        }
        return index_bytes(dataset.manifest.model_copy(update=changes))

    first = started_from.manifest.shards[0].file.sha256
    add_to(folder, LAYOUT, make, digest(first, episodes.identity))
    return open_dataset(folder)


def _write_shards(
    work: Work, episodes: EpisodeTasks, workers: Workers, ageing: Ageing, first: int = 0
) -> list[Shard]:
    numbers = range(first, episodes.count)
    shards = _written_earlier(work, numbers)
    if shards:
        inform(f"Resuming: {len(shards)} of {len(numbers)} episodes are already there.")
    tasks = (delayed(episodes.task(number))() for number in numbers if number not in shards)
    untested = []
    for shard, content, shares in in_order(tasks, workers.jobs, workers.cluster):
        untested.append(shares)
        (work.output / shard.file.path).write(content)
        (work.notes / _checkpoint_name(shard.episode)).write(index_bytes(shard))
        shards[shard.episode] = shard
        workers.progress("Collecting", len(shards), len(numbers))
    warn(range_warnings(ageing, untested))
    return [shards[number] for number in numbers]


def _checkpoint_name(episode: int) -> str:
    return f"episode-{episode:06d}.json"


def _written_earlier(work: Work, numbers: range) -> dict[int, Shard]:
    def intact(number: int) -> Shard | None:
        try:
            shard = Shard.model_validate_json((work.notes / _checkpoint_name(number)).read())
            shard.file.read(work.output)
        except (ValidationError, DamageError, MissingError):
            return None
        return shard if shard.episode == number else None

    checkpoints = set(work.notes.names())
    found = in_order(delayed(intact)(n) for n in numbers if _checkpoint_name(n) in checkpoints)
    return {shard.episode: shard for shard in found if shard}


def _in_words(shards: Sequence[Shard]) -> str:
    return "; ".join(dict.fromkeys(shard.policy_in_words for shard in shards))
