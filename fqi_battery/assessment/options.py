"""What an owner can say to `assess`, apart from how to read the files."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from fqi_battery.evaluation.finance import DEFAULT_TERMS, Terms
from fqi_battery.readers.options import ReadOptions, read_options
from fqi_battery.readers.questions import ZONE, Answer, Question
from fqi_battery.readers.recipe import with_recipe
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.base import NonNegative, Number, PerKwh, Seed, Settings
from fqi_battery.scenario.files import validate

MOST_SIZES = 12
Size = Annotated[Number, Field(ge=0.1, le=2000)]
"""In kWh or kW. The limit catches a size that was given in Wh or W."""
Cost = Annotated[NonNegative, Field(le=1e12)]
_FLAGS = {"quotes": "quote", "columns": "column", "units": "unit", "time_columns": "time-column"}
_EXAMPLES = {
    "buy": ("0.30", "what you pay for a kWh; if that varies, use --scenario"),
    "sell": ("0.08", "what you are paid for a kWh that you export, or 0"),
    "timezone": (ZONE.value, ZONE.words),
    "cost_per_kwh": ("500", "what a kWh of battery costs, installed, in your currency"),
    "location": ("52.5,13.4", "the home's latitude and longitude"),
}


class MissingOptionError(Question):
    """`assess` cannot go on without this option. A terminal can ask for it."""

    def __init__(self, option: str, message: str) -> None:
        super().__init__(message, [Answer(flag(option), *_EXAMPLES[option], is_example=True)])
        self.option = option

    def __str__(self) -> str:
        return self.issue


class AssessOptions(Settings):
    buy: PerKwh | None = None
    sell: PerKwh | None = None
    currency: Annotated[str, Field(min_length=1, max_length=12)] | None = None

    sizes: Annotated[tuple[Size, ...], Field(max_length=MOST_SIZES)] = ()
    quotes: Annotated[tuple[tuple[Size, Size | None, Cost], ...], Field(max_length=MOST_SIZES)] = ()
    """Each is a size in kWh, a power in kW or None, and the whole price."""
    cost_per_kwh: Cost | None = None
    fixed_cost: Cost | None = None

    rate: Number = DEFAULT_TERMS.discount_rate
    price_change: Number = DEFAULT_TERMS.price_change
    longest_life: Number = DEFAULT_TERMS.longest_life_years

    planned_pv: Size | None = None
    """In kWp."""
    location: (
        tuple[Annotated[Number, Field(ge=-80, le=80)], Annotated[Number, Field(ge=-180, le=180)]]
        | None
    ) = None
    tilt: Annotated[Number, Field(ge=0, le=90)] | None = None
    bearing: Annotated[Number, Field(ge=0, le=360)] | None = None
    pv_yield: Annotated[Number, Field(ge=200, le=2600)] | None = None
    """In kWh a year for each kWp."""

    keep_zeros: bool = False
    example: bool = False
    seed: Seed = 0

    @property
    def terms(self) -> Terms:
        return Terms(self.rate, self.price_change, self.longest_life)

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        for name in ("location", "tilt", "bearing", "pv_yield"):
            if getattr(self, name) is not None and not self.planned_pv:
                raise ValueError(f"{flag(name)} describes planned PV. Add --planned-pv KWP")
        for name in ("cost_per_kwh", "fixed_cost"):
            if self.quotes and not self.sizes and getattr(self, name) is not None:
                raise ValueError(
                    f"a --quote has its whole price, so {flag(name)} would not be used. Leave it "
                    "out, or add --sizes to compare other sizes with your quotes"
                )
        return self


def flag(option: str) -> str:
    return "--" + _FLAGS.get(option, option).replace("_", "-")


def split_options(given: Mapping[str, Any]) -> tuple[AssessOptions, ReadOptions]:
    """Check the options of `assess` and those it shares with `import`. None means not given."""
    stated = {name: value for name, value in given.items() if value is not None}
    reading = {name: stated.pop(name) for name in ReadOptions.model_fields if name in stated}
    recipe = stated.pop("recipe", None)
    try:
        own, how = validate(AssessOptions, stated, "assess"), read_options(reading, "assess")
    except InputError as error:
        named = re.sub(r"(?m)^assess, (\w+)[^:]*", lambda found: flag(found[1]), str(error))
        raise InputError(re.sub(r"(?m)^assess: ", "", named)) from None
    return own, with_recipe(how, recipe)
