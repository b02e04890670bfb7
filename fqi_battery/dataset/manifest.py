"""manifest.json: what a dataset holds and how it was made."""

from typing import Literal, Self

from pydantic import Field, model_validator

from fqi_battery.dataset import stored_series
from fqi_battery.dataset.storage import Layout, StoredFile
from fqi_battery.dataset.stored_series import StoredSeries
from fqi_battery.scenario.base import Count, Positive, Seed, Settings, Years
from fqi_battery.scenario.settings import Scenario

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


class Shard(Settings):
    """One episode."""

    file: StoredFile
    episode: int
    home: str
    capacity_kwh: Positive
    rows: Count
    final: FinalState


class Manifest(Settings):
    format_version: Literal[1] = 1
    written_by: str
    made_up: bool
    """Whether any home or series in it is made up."""
    policy: str
    seed: Seed
    years: Years
    step_s: Count
    rows: Count
    scenario: Scenario
    signals: dict[str, StoredSeries]
    homes: tuple[StoredSeries, ...] = Field(min_length=1)
    units: dict[str, str]
    shards: tuple[Shard, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _adds_up(self) -> Self:
        if sum(shard.rows for shard in self.shards) != self.rows:
            raise ValueError("the shards' rows do not add up to the total")
        if self.signals.keys() != self.scenario.sources().keys():
            raise ValueError("the stored series are not those that the scenario names")
        return self
