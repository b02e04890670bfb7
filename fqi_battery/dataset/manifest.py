"""manifest.json: what a dataset holds and how it was made."""

from typing import Literal, Self

from pydantic import Field, model_validator

from fqi_battery.dataset import stored_series
from fqi_battery.dataset.stored_series import StoredSeries
from fqi_battery.scenario.base import Count, Positive, Seed, Settings, Share, Years
from fqi_battery.scenario.settings import Scenario
from fqi_battery.storage.index import StoredFile
from fqi_battery.storage.output import Layout

SHARD_FOLDER = "transitions"
LAYOUT = Layout("dataset", "collect", "manifest.json", (SHARD_FOLDER, stored_series.FOLDER))


class FinalState(Settings):
    """What follows an episode's last row."""

    local_s: int
    load_kw: float
    pv_kw: float
    buy: float
    sell: float
    soc: float
    temp_c: float
    dod: float
    fr_signal: float = 0.0


class Marks(Settings):
    """What lets a shard be checked without reading all of it."""

    size: Count
    md5: str
    """To compare with the tag that S3 keeps of each file."""
    footer_size: Count
    footer_sha256: str


class Shard(Settings):
    """One episode."""

    file: StoredFile
    episode: int
    home: str
    capacity_kwh: Positive
    rows: Count
    final: FinalState
    marks: Marks | None = None
    """Version 1 has none, and its shards are read whole."""
    policy: str = "random"
    exploration: Share = 1.0
    """The share of the actions that were drawn at random."""

    @property
    def policy_in_words(self) -> str:
        explores = 0 < self.exploration < 1
        return f"{self.policy} with {self.exploration:.0%} random" if explores else self.policy


class Manifest(Settings):
    format_version: Literal[1, 2] = 2
    written_by: str
    made_up: bool
    """Whether any home or series in it is made up."""
    policy: str
    """The shards' policies, in words."""
    seed: Seed
    years: Years
    step_s: Count
    rows: Count
    scenario: Scenario
    signals: dict[str, StoredSeries]
    homes: tuple[StoredSeries, ...] = Field(min_length=1)
    units: dict[str, str]
    shards: tuple[Shard, ...] = Field(min_length=1)

    def files(self) -> list[StoredFile]:
        series = (*self.signals.values(), *self.homes)
        return [one.file for one in series] + [shard.file for shard in self.shards]

    @model_validator(mode="after")
    def _adds_up(self) -> Self:
        if sum(shard.rows for shard in self.shards) != self.rows:
            raise ValueError("the shards' rows do not add up to the total")
        if len(self.shards) < len(self.homes):
            raise ValueError("there are homes without an episode")
        if self.signals.keys() != self.scenario.sources().keys():
            raise ValueError("the stored series are not those that the scenario names")
        return self
