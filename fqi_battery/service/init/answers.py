"""What the owner tells `serve init`, what is still open, and the prices that follow from it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal, Self

from pydantic import Field

from fqi_battery.assessment.options import Cost, Size, flag
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.base import Number, PerKwh, Settings
from fqi_battery.scenario.files import validate
from fqi_battery.scenario.signals import PriceSource
from fqi_battery.service.home_assistant.discovery import Found
from fqi_battery.service.settings import EntityId, PriceFeed, Prices
from fqi_battery.service.training import FINAL_PRICES, feed_column
from fqi_battery.sites.price_units import MAJOR_CURRENCIES

SPOT = "spot"
USUAL_MIN_SOC = 0.1


class Answers(Settings):
    """Each is named like its flag."""

    soc: EntityId | None = None
    capacity_kwh: Size | None = None
    power_kw: Size | None = None
    min_soc: Annotated[Number, Field(ge=0, le=90)] | None = None
    cost_per_kwh: Cost | None = None
    buy: PerKwh | None = None
    vat: Annotated[Number, Field(ge=0, le=100)] | None = None
    fees: PerKwh | None = None
    sell: PerKwh | Literal["spot"] | None = None
    grid_charging: bool | None = None


@dataclass(frozen=True)
class Setup:
    found: Found
    feeds: Prices
    """Those that Home Assistant has, used or not."""
    stated: Mapping[str, Mapping[str, Any]]
    """The tables of the owner's scenario, or of their model's."""
    has_model: bool
    answers: Answers = field(default_factory=Answers)

    def answered(self, **given: Any) -> Self:
        answers = dict(self.answers) | {key: one for key, one in given.items() if one is not None}
        try:
            new = replace(self, answers=validate(Answers, answers, "init"))
        except InputError as error:
            named = re.sub(r"(?m)^init, (\w+)[^:]*", lambda found: flag(found[1]), str(error))
            raise InputError(named) from None
        for key in ("vat", "fees"):
            if answers[key] and not (new.is_spot and new.feed("buy")):
                raise InputError(f"--{key} is added to a spot price, and none is used. Drop it.")
        if new.answers.soc and new.answers.soc not in self.found.sensors:
            raise InputError(f"--soc: Home Assistant has no {new.answers.soc}. Check its name.")
        if new.answers.sell == SPOT and not new.is_spot:
            raise InputError("--sell spot: Home Assistant has no spot price. Give a number.")
        if self.has_model:
            for key in ("power_kw", "min_soc", "cost_per_kwh", "buy", "sell", "grid_charging"):
                if answers[key] not in (None, SPOT):
                    raise InputError(f"{flag(key)} is part of a model. Drop it, or drop --model.")
        return new

    def missing(self) -> list[str]:
        """The answers that are still needed."""
        battery, tariff = self.stated["battery"], self.tariff()
        on_spot = self.is_spot and self.feed("buy")
        is_flat = isinstance(tariff.get("buy", 0.0), float) and not tariff.get("peak")
        is_major = tariff["currency"].upper() in MAJOR_CURRENCIES
        needed = {
            "soc": not self.found.soc,
            "capacity_kwh": not battery.get("capacity_kwh"),
            "power_kw": not (self.has_model or battery.get("max_discharge_kw")),
            "min_soc": False,
            "cost_per_kwh": not ("price_per_kwh" in battery or is_major),
            "buy": "buy" not in tariff,
            "vat": on_spot,
            "fees": on_spot,
            "sell": "sell" not in tariff,
            "grid_charging": not (is_flat or "charge_from_grid" in self.stated["grid"]),
        }
        return [key for key, one in self.answers if one is None and needed[key]]

    def summary(self) -> str:
        found = self.found
        listed = {
            "Zone and currency": [found.timezone, found.currency],
            "Meters": [one for _, ids in found.meters for one in ids],
            "SoC": [found.soc or next((f"perhaps {x}" for x in found.soc_candidates), None)],
            "Prices": [f"{side} from {feed.integration}" for side, feed in self.feeds if feed]
            + [f"{side} at {price:g}" for side, price in found.fixed_prices.items()],
            "PV forecast": ["linked in the Energy dashboard" * found.has_pv_forecast],
        }
        lines = (
            f"{name}: {', '.join(filter(None, x)) or 'none found'}" for name, x in listed.items()
        )
        return "\n".join(lines)

    @property
    def is_spot(self) -> bool:
        return self.feeds.buy is not None and self.feeds.buy.integration not in FINAL_PRICES

    @property
    def capacity_kwh(self) -> float:
        return float(self.answers.capacity_kwh or self.stated["battery"]["capacity_kwh"])

    def feed(self, side: str) -> PriceFeed | None:
        """A fixed price or a schedule that the owner gave comes before a feed that was found."""
        answers, answer = self.answers, getattr(self.answers, side)
        if answer == SPOT:
            return self.feeds.buy
        feed: PriceFeed | None = getattr(self.feeds, side)
        stated = self.stated["tariff"].get(side)
        if not feed and self.is_spot and isinstance(stated, PriceSource):
            feed = self.feeds.buy
        is_wanted = side == "buy" and answers.fees is not None
        is_open = stated is None or (isinstance(stated, PriceSource) and stated.known != "always")
        if answer is not None or not (is_wanted or is_open):
            return None
        if feed and side == "buy" and self.is_spot:
            scale = round(feed.scale * (1 + (answers.vat or 0) / 100), 9)
            return feed.model_copy(update={"scale": scale, "add": answers.fees or 0.0})
        return feed

    def prices(self) -> Prices:
        return Prices(buy=self.feed("buy"), sell=self.feed("sell"))

    def tariff(self) -> dict[str, Any]:
        """The scenario's table. A feed's final prices are a column beside the home's readings."""
        meters = self.found.meters
        tariff: dict[str, Any] = {} if meters.grid_export or meters.pv else {"sell": 0.0}
        tariff |= {"currency": self.found.currency, **self.found.fixed_prices}
        tariff |= self.stated["tariff"]
        for side in ("buy", "sell"):
            if isinstance(answer := getattr(self.answers, side), float):
                tariff[side] = answer
            elif (feed := self.feed(side)) and not isinstance(tariff.get(side), PriceSource):
                tariff[side] = feed_column(side, feed)
        return tariff

    def scenario(self) -> dict[str, Any]:
        """The tables of the scenario to train with."""
        answers, tables = self.answers, {name: dict(one) for name, one in self.stated.items()}
        tables["tariff"] = self.tariff()
        tables["time"]["timezone"] = self.found.timezone
        given = {"capacity_kwh": self.capacity_kwh, "price_per_kwh": answers.cost_per_kwh}
        if answers.power_kw:
            given |= dict.fromkeys(("max_charge_kw", "max_discharge_kw"), answers.power_kw)
            tables["battery"]["max_c_rate"] = answers.power_kw / self.capacity_kwh
        given["min_soc"] = None if answers.min_soc is None else answers.min_soc / 100
        tables["battery"] = {"min_soc": USUAL_MIN_SOC} | tables["battery"]
        tables["battery"] |= {key: value for key, value in given.items() if value is not None}
        if answers.grid_charging is not None:
            tables["grid"]["charge_from_grid"] = answers.grid_charging
        return tables
