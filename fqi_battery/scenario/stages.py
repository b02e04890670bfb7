"""The options of the three stages, checked alike from Python, the command line and a pipeline."""

from typing import Annotated, Literal

from pydantic import Field

from fqi_battery.scenario.base import Count, Seed, Settings, Years

Method = Literal["value", "classic"]


class CollectOptions(Settings):
    episodes: Count = 100
    years: Years = 8
    seed: Seed = 0
    jobs: Count | None = None


class TrainOptions(Settings):
    method: Method = "value"
    iterations: Count = 200
    seed: Seed = 0
    rows: Annotated[Count, Field(ge=100)] | None = None
    preset: Literal["default", "thesis"] = "default"


class ReportOptions(Settings):
    years: Years = 8
    trace: bool = False
