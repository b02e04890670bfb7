"""Several datasets, taken as one for training."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

from fqi_battery.dataset.manifest import Shard
from fqi_battery.dataset.read import Dataset, sites_of
from fqi_battery.runtime.errors import InputError
from fqi_battery.runtime.parallel import Cluster, in_order
from fqi_battery.runtime.progress import warn
from fqi_battery.sites.conditions import Conditions
from fqi_battery.sites.site import Site

MAY_DIFFER = ("time.start", "time.end", "time.step_minutes", "time.step_seconds")
"""Settings that may differ between datasets. The step that they result in must still agree."""


class Member(NamedTuple):
    dataset: Dataset
    shard: Shard


@dataclass(frozen=True, eq=False)
class Pool:
    datasets: tuple[Dataset, ...]

    @classmethod
    def of(cls, datasets: Sequence[Dataset]) -> Self:
        if not datasets:
            raise InputError("There is no dataset. Make one with `fqi-battery collect`.")
        for other in datasets[1:]:
            if mismatches := _mismatches(datasets[0], other):
                raise InputError(
                    f"{datasets[0].place} and {other.place} do not fit together: "
                    f"{'; '.join(mismatches)}. Train on them apart, or collect them alike."
                )
        pool = cls(tuple(datasets))
        if repeats := sum(len(one.manifest.shards) for one in datasets) - len(pool.members):
            warn([f"{repeats} episodes are given twice, and count once. Collect with other seeds."])
        return pool

    def __str__(self) -> str:
        return ", ".join(str(dataset.place) for dataset in self.datasets)

    @cached_property
    def members(self) -> list[Member]:
        distinct: dict[str, Member] = {}
        for dataset in self.datasets:
            for shard in dataset.manifest.shards:
                distinct.setdefault(shard.file.sha256, Member(dataset, shard))
        return list(distinct.values())

    @property
    def rows(self) -> int:
        return sum(shard.rows for _, shard in self.members)

    @property
    def years(self) -> float:
        """The length of run that wear is priced for."""
        return max(dataset.manifest.years for dataset in self.datasets)

    @property
    def step_s(self) -> int:
        return self.datasets[0].manifest.step_s

    @property
    def conditions(self) -> Conditions:
        return self.datasets[0].conditions

    def absolute(self) -> Self:
        """The same datasets, under paths that hold on a worker with another working folder."""
        return type(self)(tuple(replace(one, place=one.place.absolute()) for one in self.datasets))

    def sites(self) -> list[Site]:
        """The sites of all datasets. A home that is in several of them appears once."""
        distinct: dict[object, Site] = {}
        for dataset in self.datasets:
            for site in sites_of(dataset, self.years):
                series = site.series
                distinct.setdefault((site.name, series.sha256, series.span()), site)
        return list(distinct.values())


def read_in_order(tasks: Iterable[Any], cluster: Cluster) -> Iterator[Any]:
    """Run tasks that read episodes, on the cluster's workers if there is one."""
    try:
        yield from in_order(tasks, cluster=cluster)
    except InputError as error:
        if not cluster:
            raise
        raise InputError(
            f"On a worker: {error} Every worker must reach the dataset under the same path or URL."
        ) from None


def _mismatches(first: Dataset, second: Dataset) -> list[str]:
    one, other = first.manifest, second.manifest
    mismatches = [
        f"{key} is {one.scenario.shown(key)} in one and {other.scenario.shown(key)} in the other"
        for key in one.scenario.differences(other.scenario)
        if key not in MAY_DIFFER
    ]
    if one.step_s != other.step_s:
        in_seconds = min(one.step_s, other.step_s) <= 60
        key, unit_s = ("time.step_seconds", 1) if in_seconds else ("time.step_minutes", 60)
        steps = f"{one.step_s / unit_s:g} in one and {other.step_s / unit_s:g} in the other"
        mismatches.append(f"{key} is {steps}")
    return mismatches or [
        f"the file for {key} has other contents"
        for key, series in one.signals.items()
        if series.source_sha256 != other.signals[key].source_sha256
    ]
