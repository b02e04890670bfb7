"""What a user can say about a file that the file leaves open."""

import datetime as dt
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from fqi_battery.readers import vocabulary
from fqi_battery.readers.naming import POSITION
from fqi_battery.readers.questions import Question
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.base import PositiveFactor, Settings, Timezone
from fqi_battery.scenario.files import validate

Quantity = Literal[
    "load", "pv", "import", "export", "charge", "discharge", "soc", "price",
    "buy", "sell", "ambient", "load_forecast", "pv_forecast", "irradiance_forecast", "fr_signal",
]  # fmt: skip
Role = Literal[Quantity, "grid", "battery"]
"""The last two are signed flows whose direction the reader is to work out."""
Mark = Literal["start", "end"]
Repair = Literal["gaps", "dead", "outages", "spikes"]


class ReadOptions(Settings):
    timezone: Timezone | None = None
    columns: tuple[tuple[Role, str], ...] = ()
    """Quantities, and their columns; see `naming`. Several for one quantity are added up."""
    time_columns: tuple[str, ...] = ()
    """The column with the stamps, or one with the date and one with the time."""
    ignore: tuple[str, ...] = ()
    """Columns to leave out without a warning. A name leaves out all that it fits."""
    where: tuple[tuple[str, str], ...] = ()
    """Columns, and the text in the rows to keep. Several texts for one column are all kept."""
    units: tuple[tuple[Role | None, str], ...] = ()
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
    headers: tuple[str, ...] = ()
    """From a recipe: the `header_digest` of each file that its positions were chosen in."""

    @property
    def positions(self) -> list[str]:
        """The names that may be positions."""
        names = [name for _, name in self.columns] + [name for name, _ in self.where]
        return [
            one for one in (*names, *self.time_columns, *self.ignore) if POSITION.fullmatch(one)
        ]

    @field_validator("units", mode="before")
    @classmethod
    def _has_no_null(cls, units: Any) -> Any:
        """TOML has no None, so a recipe has "" in its place."""
        if not isinstance(units, list):
            return units
        return [
            [None, *one[1:]] if isinstance(one, list) and one[:1] == [""] else one for one in units
        ]


def read_options(given: Mapping[str, Any], command: str) -> ReadOptions:
    """Check a user's options. `columns` and `units` may be mappings, and `units` one unit."""
    pairs = {k: list(v.items()) if isinstance(v, dict) else v for k, v in given.items()}
    pairs = {name: value for name, value in pairs.items() if value is not None}
    pairs |= {k: [pairs[k]] for k in ("time_columns", "ignore") if isinstance(pairs.get(k), str)}
    if isinstance(pairs.get("units"), str):
        pairs["units"] = [(None, pairs["units"])]
    options = validate(ReadOptions, pairs, command)
    for _, unit in options.units:
        if not vocabulary.unit_in(unit):
            raise InputError(f"--unit: {unit!r} is unknown. Use W, kW, Wh, kWh or EUR/MWh, say.")
    return options


@contextmanager
def naming_keywords() -> Iterator[None]:
    """Let a question say how Python gives its first answer."""
    try:
        yield
    except Question as question:
        for answer in question.answers[:1]:
            name, values = answer.flag[2:].replace("-", "_"), answer.arguments[1::2]
            name += "s" * (name in ("column", "unit", "time_column"))
            given: object = values[0] if values else True
            if name == "no_counter":
                name, given = "counter", False
            elif name in ("columns", "units", "where") and "=" in values[0]:
                given = [tuple(value.split("=", 1)) for value in values]
            elif name in ("time_columns", "ignore", "fill"):
                given = values
            if name in ReadOptions.model_fields:
                question.keywords = f"{name}={given!r}"
        raise
