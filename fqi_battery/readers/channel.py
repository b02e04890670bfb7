"""What every layout delivers: channels, each a quantity's readings as the file has them."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from fqi_battery.readers import vocabulary
from fqi_battery.readers.containers.blocks import tables_of
from fqi_battery.readers.containers.records import is_json, tables_of_json
from fqi_battery.readers.containers.text_table import TextTable, sheet_of_text
from fqi_battery.readers.containers.typed_files import sheets_of_workbook, table_of_parquet
from fqi_battery.readers.document import Document, listed, shown
from fqi_battery.readers.options import ReadOptions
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


def named_by_user(labels: Sequence[str], request: Request) -> dict[int, str]:
    """The quantities that --column gives these labels: by name, or else by a part of it."""
    found: dict[int, str] = {}
    request.document.labels.extend(labels)
    texts = [vocabulary.plain(label) for label in labels]
    for quantity, name in request.options.columns:
        words = vocabulary.plain(name)
        partial = [index for index, text in enumerate(texts) if words in text]
        matches = [index for index in partial if texts[index] == words] or partial
        if len(matches) > 1:
            raise request.document.error(
                f"{name!r} fits several columns: {listed(labels[i] for i in matches)}. "
                "Give more of the name."
            )
        found |= dict.fromkeys(matches, str(quantity))
    return found


def choose(labels: Sequence[str], request: Request) -> dict[int, str]:
    """The wanted labels, by their index, and the quantity that each stands for."""
    chosen = named_by_user(labels, request)
    meanings = {index: vocabulary.meaning(label) for index, label in enumerate(labels)}
    meanings |= _bare_battery_flows(labels, meanings)
    if "export" in meanings.values() and not {"pv", "import"} & set(meanings.values()):
        for index, label in enumerate(labels):
            if meanings[index] == "load" and vocabulary.METER_WORDS.search(vocabulary.plain(label)):
                meanings[index] = "import"
    if "price" in request.wanted and "buy" not in request.wanted:
        stand_in = "price" not in meanings.values()
        meanings = {i: "price" if stand_in and m == "buy" else m for i, m in meanings.items()}
    for quantity in sorted(set(request.wanted) - set(chosen.values())):
        candidates = [i for i, meant in meanings.items() if meant == quantity and i not in chosen]
        chosen |= dict.fromkeys(_settle(candidates, labels, quantity, request), quantity)
    if not chosen and not request.options.columns:
        likeliest = min(set(request.wanted) - (FORECASTS - POWERS))
        if len(labels) == 1 and not set(request.wanted) & FLOWS:
            return {0: likeliest}
        example = "load" if "load" in request.wanted else likeliest
        raise request.document.error(
            f"no column is known by its name: {listed(labels) or 'there are only stamps'}. "
            f'Say which is which, for example --column {example}="NAME".'
        )
    return dict(sorted(chosen.items()))


def _bare_battery_flows(labels: Sequence[str], meanings: dict[int, str | None]) -> dict[int, str]:
    """A charge and a discharge, in power or energy, whose names do not mention the battery."""
    patterns = {"charge": vocabulary.BARE_CHARGE, "discharge": vocabulary.BARE_DISCHARGE}
    found = {
        index: side
        for side, pattern in patterns.items()
        for index, label in enumerate(labels)
        if meanings[index] in (None, "load")
        and pattern.match(vocabulary.plain(label))
        and not vocabulary.is_no_reading(label)
    }
    is_pair = sorted(found.values()) == ["charge", "discharge"]
    return found if is_pair and not {"charge", "discharge"} & set(meanings.values()) else {}


def _settle(
    candidates: list[int], labels: Sequence[str], quantity: str, request: Request
) -> list[int]:
    """Choose among columns for one quantity. The clean name wins; registers or phases add up."""
    if quantity == "soc":
        shares = [index for index in candidates if not vocabulary.unit_in(labels[index])]
        candidates = (shares or candidates)[: None if request.keeps_battery else 1]
    texts = {index: vocabulary.plain(labels[index]) for index in candidates}
    clean_name = vocabulary.plain(column_name(quantity))
    ours = [index for index in candidates if texts[index] == clean_name]
    if len(candidates) < 2 or len(ours) == 1:
        return ours or candidates
    stems = {vocabulary.REGISTER.sub("#", text) for text in texts.values()}
    distinct = len(set(texts.values())) == len(candidates)
    if quantity in FLOWS and distinct and len(stems) == 1:
        return candidates
    option = POSITIVE_SIDE.get(quantity, quantity)
    raise request.document.error(
        f"several columns could be the {quantity}: {listed(labels[i] for i in candidates)}. "
        f'Choose with --column {option}="NAME"{", twice to add two up" * (quantity in FLOWS)}.'
    )


def column_name(quantity: str) -> str:
    """The quantity's name in a clean file."""
    others = {"ambient": "ambient_c", "irradiance_forecast": IRRADIANCE}
    return f"{quantity}_kw" if quantity in POWERS else others.get(quantity, quantity)
