"""What every layout delivers: channels, each a quantity's readings as the file has them."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from fqi_battery.readers import vocabulary
from fqi_battery.readers.containers.grid import Grid, grid_of_text
from fqi_battery.readers.containers.typed_files import grid_of_parquet, grid_of_workbook
from fqi_battery.readers.document import Document, shown
from fqi_battery.readers.options import ReadOptions
from fqi_battery.readers.time.stamps import Stamps
from fqi_battery.readers.vocabulary import Unit
from fqi_battery.runtime.compiled import Floats

FLOWS = frozenset(["load", "pv", "import", "export", "charge", "discharge", "grid", "battery"])
FORECASTS = frozenset(["load_forecast", "pv_forecast"])
POWERS = FLOWS | FORECASTS
PRICES = frozenset(["price", "buy", "sell"])
POSITIVE_SIDE = {"grid": "import", "battery": "discharge"}
"""The names by which options speak of the signed flows."""


@dataclass(frozen=True, eq=False)
class Channel:
    quantity: str
    """A `Quantity`, or "grid" or "battery" for a flow whose direction is not stated."""
    label: str
    unit: Unit | None
    stamps: Stamps
    values: Floats
    nature: Literal["readings", "states", "register", "model", "typical year"] = "readings"
    """States hold until they change. Registers take turns, such as by day and by night."""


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
    def grid(self) -> Grid | None:
        """The file's table, if it has one."""
        if self.document.is_parquet:
            return grid_of_parquet(self.document)
        if self.document.is_zip:
            return grid_of_workbook(self.document, self.options.sheet)
        return grid_of_text(self.document)

    def header_words(self) -> list[str]:
        return [vocabulary.plain(cell) for cell in self.grid.header] if self.grid else []


class Layout(NamedTuple):
    name: str
    recognises: Callable[[Request], bool]
    read: Callable[[Request], list[Channel]]


def named_by_user(labels: Sequence[str], request: Request) -> dict[int, str]:
    """The quantities that --column gives these labels: by name, or else by a part of it."""
    found: dict[int, str] = {}
    request.document.labels.extend(labels)
    for quantity, name in request.options.columns:
        whole = [
            i for i, label in enumerate(labels) if vocabulary.plain(label) == vocabulary.plain(name)
        ]
        parts = [
            i for i, text in enumerate(labels) if vocabulary.plain(name) in vocabulary.plain(text)
        ]
        matches = whole or parts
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
        rivals = [i for i, meant in meanings.items() if meant == quantity and i not in chosen]
        chosen |= dict.fromkeys(_among(rivals, labels, quantity, request), quantity)
    if (
        not chosen
        and len(labels) == 1
        and not request.options.columns
        and not set(request.wanted) & FLOWS
    ):
        return {0: min(request.wanted)}
    if not chosen and not request.options.columns:
        example = "load" if "load" in request.wanted else min(request.wanted)
        raise request.document.error(
            f"no column is known by its name: {listed(labels) or 'there are only stamps'}. "
            f'Say which is which, for example --column {example}="NAME".'
        )
    return dict(sorted(chosen.items()))


def _bare_battery_flows(labels: Sequence[str], meanings: dict[int, str | None]) -> dict[int, str]:
    """A charge and a discharge, in power or energy, whose names do not mention the battery."""
    found = {
        index: side
        for side, pattern in (
            ("charge", vocabulary.BARE_CHARGE),
            ("discharge", vocabulary.BARE_DISCHARGE),
        )
        for index, label in enumerate(labels)
        if meanings[index] in (None, "load")
        and pattern.match(vocabulary.plain(label))
        and not vocabulary.is_no_reading(label)
    }
    is_pair = sorted(found.values()) == ["charge", "discharge"]
    return found if is_pair and not {"charge", "discharge"} & set(meanings.values()) else {}


def _among(rivals: list[int], labels: Sequence[str], quantity: str, request: Request) -> list[int]:
    """Our own column's name wins, and a meter's registers or phases add up."""
    if quantity == "soc":
        shares = [index for index in rivals if not vocabulary.unit_in(labels[index])]
        rivals = (shares or rivals)[: None if request.keeps_battery else 1]
    texts = {index: vocabulary.plain(labels[index]) for index in rivals}
    ours = [index for index in rivals if texts[index] == vocabulary.plain(column_name(quantity))]
    if len(rivals) < 2 or len(ours) == 1:
        return ours or rivals
    stems = {vocabulary.REGISTER.sub("#", text) for text in texts.values()}
    distinct = len(set(texts.values())) == len(rivals)
    if quantity in FLOWS and distinct and len(stems) == 1:
        return rivals
    option = POSITIVE_SIDE.get(quantity, quantity)
    raise request.document.error(
        f"several columns could be the {quantity}: {listed(labels[i] for i in rivals)}. "
        f'Choose with --column {option}="NAME"{", twice to add two up" * (quantity in FLOWS)}.'
    )


def column_name(quantity: str) -> str:
    """In a clean file."""
    return f"{quantity}_kw" if quantity in POWERS else quantity.replace("ambient", "ambient_c")


def listed(labels: Iterable[str]) -> str:
    names = [repr(shown(label)) for label in labels]
    return ", ".join(names[:20]) + ", …" * (len(names) > 20)
