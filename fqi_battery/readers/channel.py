"""What every layout delivers: channels, each a quantity's readings as the file has them."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from fqi_battery.readers import vocabulary
from fqi_battery.readers.containers.blocks import tables_of
from fqi_battery.readers.containers.records import is_json, tables_of_json
from fqi_battery.readers.containers.text_table import TextTable, sheet_of_text
from fqi_battery.readers.containers.typed_files import sheets_of_workbook, table_of_parquet
from fqi_battery.readers.document import Document, listed, shown
from fqi_battery.readers.naming import matching, name_for
from fqi_battery.readers.options import ReadOptions
from fqi_battery.readers.questions import Answer
from fqi_battery.readers.time.stamps import Stamps
from fqi_battery.readers.vocabulary import Unit
from fqi_battery.runtime.compiled import Floats
from fqi_battery.runtime.errors import InputError
from fqi_battery.series.forecasts import IRRADIANCE, ISSUED

FLOWS = frozenset(["load", "pv", "import", "export", "charge", "discharge", "grid", "battery"])
POWERS = FLOWS | {"load_forecast", "pv_forecast"}
FORECASTS = frozenset(["load_forecast", "pv_forecast", "irradiance_forecast", ISSUED])
PRICES = frozenset(["price", "buy", "sell"])
FILLED = "filled"
"""In a clean file, a column that is 1 in each row with a value that is no reading."""
OPPOSITE = {"import": "export", "export": "import", "charge": "discharge", "discharge": "charge"}
POSITIVE_SIDE = {"grid": "import", "battery": "discharge"}
"""The names by which options speak of the signed flows."""
Nature = Literal["readings", "states", "register", "model", "typical year"]


@dataclass(frozen=True, eq=False)
class Channel:
    quantity: str
    """A `Quantity`, or "grid" or "battery" for a flow whose direction is not stated."""
    label: str
    unit: Unit | None
    stamps: Stamps
    values: Floats
    nature: Nature = "readings"
    """States hold until they change. Registers take turns, such as by day and by night."""
    may_be_load: bool = False
    """A consumption with nothing beside it. It is the import until other files show more."""

    @property
    def name(self) -> str:
        """The label in quotes, as a message may show it."""
        return repr(shown(self.label))


@dataclass(frozen=True, eq=False)
class Column:
    """A series of numbers that a file holds, before anything is known of what it measures."""

    label: str
    """Its header's rows, with its block's heading or its rows' type. Labels may repeat."""
    position: int
    """From 1, and unique in the file. In a plain table, it counts all columns from the left."""
    stamps: Stamps
    values: Floats
    """NaN where a cell is empty or faulty."""
    unit: Unit | None
    """As stated in its cells, its header, a column beside it or a title row."""
    context: str = ""
    """Other words of the file that speak of it, a line each. They may be personal: never shown."""
    nature: Nature = "readings"
    fault: InputError | None = None
    """Why a cell is no number. That matters only if the column is used."""

    def channel(self, quantity: str) -> Channel:
        if self.fault:
            raise self.fault
        return Channel(quantity, self.label, self.unit, self.stamps, self.values, self.nature)


@dataclass(frozen=True, eq=False)
class Request:
    """A file to read, and what is wanted of it."""

    document: Document
    options: ReadOptions
    wanted: Collection[str]
    is_live: bool = False
    """Whether the last row is the present. It then stands for the whole step that it falls in."""
    keeps_battery: bool = False
    """Whether a SoC's values are read. Otherwise it only shows that the home has a battery."""

    @property
    def is_log(self) -> bool:
        """Whether it is a controller's history, in which an old fault must not stop the reading."""
        return self.is_live and "load" in self.wanted

    @cached_property
    def tables(self) -> list[TextTable]:
        document = self.document
        if document.is_parquet:
            return [table_of_parquet(document)]
        if document.is_workbook:
            return tables_of(sheets_of_workbook(document, self.options.sheet), document)
        if is_json(document):
            return tables_of_json(document)
        return tables_of({"": sheet_of_text(document)}, document)

    @property
    def table(self) -> TextTable | None:
        """The file's longest table, if it has any rows."""
        longest = max(self.tables, key=lambda table: len(table.lines), default=None)
        return longest if longest and len(longest.lines) else None

    def header_words(self) -> list[str]:
        return [vocabulary.plain(cell) for cell in self.table.header] if self.table else []


class Layout(NamedTuple):
    name: str
    recognises: Callable[[Request], bool]
    read: Callable[[Request], list[Channel]]


def named_by_user(labels: Mapping[int, str], request: Request) -> dict[int, str]:
    """The quantities that --column gives these labels, by their positions."""
    document, found = request.document, dict[int, str]()
    document.numbered.update(labels)
    for quantity, name in request.options.columns:
        matches = matching(name, labels)
        if len(matches) > 1:
            raise document.question(
                f"{name!r} fits several columns: {listed(labels[at] for at in matches)}.",
                [Answer("--column", f"{quantity}={name_for(at, labels)}") for at in matches],
            )
        found |= dict.fromkeys(matches, str(quantity))
    return found


def column_name(quantity: str) -> str:
    """The quantity's name in a clean file."""
    others = {"ambient": "ambient_c", "irradiance_forecast": IRRADIANCE}
    return f"{quantity}_kw" if quantity in POWERS else others.get(quantity, quantity)
