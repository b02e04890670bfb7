"""What a user can say about a file that the file leaves open."""

import datetime as dt
from typing import Annotated, Literal

from pydantic import Field

from fqi_battery.scenario.base import PositiveFactor, Settings, Timezone

Quantity = Literal[
    "load", "pv", "import", "export", "charge", "discharge", "soc", "price",
    "buy", "sell", "ambient", "load_forecast", "pv_forecast", "irradiance_forecast", "fr_signal",
]  # fmt: skip
Mark = Literal["start", "end"]
Repair = Literal["gaps", "dead", "spikes"]


class ReadOptions(Settings):
    timezone: Timezone | None = None
    columns: tuple[tuple[Quantity, str], ...] = ()
    """Quantities, and their columns' names. Several for one quantity are added up."""
    units: tuple[tuple[Quantity | None, str], ...] = ()
    """A unit for one quantity, or for all columns that state none."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    stamps: Mark | None = None
    counter: bool | None = None
    local_time: bool = False
    year: Annotated[int, Field(ge=1971, le=2199)] | None = None
    date: dt.date | None = None
    sheet: str | None = None
    pv_scale: PositiveFactor = 1.0
    no_battery: bool = False
    fill: tuple[Repair, ...] = ()
    start: dt.date | None = None
    end: dt.date | None = None
    grain_s: Literal[1, 60] = 60
    """Steps are whole multiples of this. Finer readings are averaged."""
