"""manifest.json: what a dataset holds and how it was made."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fqi_battery.dataset import stored_series
from fqi_battery.dataset.stored_series import StepSeconds, StoredSeries, Time
from fqi_battery.scenario.base import Count, Positive, Seed, Settings, Share, Years
from fqi_battery.scenario.settings import Scenario
from fqi_battery.storage.contents import RANGE
from fqi_battery.storage.index import StoredFile
from fqi_battery.storage.layout import Layout

SHARD_FOLDER = "transitions"
LAYOUT = Layout(
    "dataset",
    "collect",
    "manifest.json",
    (rf"{SHARD_FOLDER}/episode-\d+\.parquet", rf"{stored_series.FOLDER}/[\w.-]+\.arrow"),
    notes=r"episode-\d+\.json",
)
_Quantity = Annotated[float, Field(ge=-1e30, le=1e30)]
"""It must fit the single precision of a shard."""
_Size = Annotated[Count, Field(le=2**40)]


class FinalState(Settings):
    """The state that follows an episode's last row."""

    local_s: Time
    load_kw: _Quantity
    pv_kw: _Quantity
    buy: _Quantity
    sell: _Quantity
    soc: _Quantity
    temp_c: _Quantity
    dod: _Quantity
    fr_signal: _Quantity = 0.0


class Fingerprint(Settings):
    """What lets a shard be checked without reading all of it."""

    size: _Size
    md5: str
    """This is compared with the tag that S3 keeps of each file."""
    footer_size: _Size
    footer_sha256: str


class Shard(Settings):
    """The manifest's entry for one episode and its Parquet file."""

    file: StoredFile
    episode: int
    home: str
    capacity_kwh: Annotated[Positive, Field(ge=1e-6, le=RANGE[1])]
    rows: _Size
    final: FinalState
    marks: Fingerprint | None = None
    """Format version 1 has no fingerprints, so its shards are read whole."""
    policy: str = "random"
    exploration: Share = 1.0
    """The share of the actions that were drawn at random."""

    @property
    def policy_in_words(self) -> str:
        explores = 0 < self.exploration < 1
        return f"{self.policy} with {self.exploration:.0%} random" if explores else self.policy


class Variety(Settings):
    """How `collect` made the episodes differ from the homes as they were recorded."""

    mix: bool = False
    simulate_forecasts: bool = False


class Manifest(Settings):
    format_version: Literal[1, 2, 3] = 3
    """A dataset that needs nothing of version 3 is written as version 2."""
    written_by: str
    made_up: bool
    """Whether any home or series in it is synthetic."""
    policy: str
    """The shards' policies, in words."""
    seed: Seed
    variety: Variety = Field(Variety(), exclude_if=lambda variety: variety == Variety())
    years: Years
    step_s: StepSeconds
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
        stored_series.require_named(self.scenario, self.signals)
        return self
