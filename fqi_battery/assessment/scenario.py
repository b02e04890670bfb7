"""The scenario of an assessment: the owner's tariff, and `home-lfp` unless they say otherwise."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fqi_battery.assessment.options import AssessOptions, MissingOptionError
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.base import Settings
from fqi_battery.scenario.files import read_edited_scenario, validate
from fqi_battery.scenario.paths import local_path
from fqi_battery.scenario.settings import Scenario

EXAMPLE_PRICES = {"buy": 0.32, "sell": 0.08}
_KEYS_OF_EVERY_LAW = {"law", "cost", "end_of_life"}
HEADING = """\
# The battery that `fqi-battery assess` recommends, or that comes closest to paying.
# The model in this folder was trained with these settings. Its battery.price_per_kwh is the price
# that the model puts on wear, which need not be the price of buying the battery.

"""
"""Of the scenario that `assess` writes. Its size and price are results, not inputs."""


@dataclass(frozen=True)
class Stated:
    """A scenario as the owner gave it, with its preset. `tables` leaves out the other defaults."""

    scenario: Scenario
    origin: str

    @classmethod
    def read(cls, scenario: Scenario | str | Path | None) -> "Stated":
        if scenario is None or isinstance(scenario, Scenario):
            given = cls(scenario or Scenario(), "The scenario")
            stated = cls(validate(Scenario, _with_preset(given.tables), given.origin), given.origin)
        else:
            path = local_path(scenario).absolute()
            edit = _without_results if _is_from_assess(path) else _with_preset
            stated = cls(read_edited_scenario(path, edit), str(scenario))
        if stated.scenario.site.kind == "market":
            raise InputError(
                f"{stated.origin} describes a market battery, and assess is for one behind a "
                "meter. Take kind out of [site], or use `fqi-battery run`."
            )
        return stated

    @property
    def tables(self) -> dict[str, Any]:
        return {
            section: {key: getattr(settings, key) for key in settings.model_fields_set}
            for section, settings in self.scenario
            if isinstance(settings, Settings)
        }


def _with_preset(tables: dict[str, Any]) -> dict[str, Any]:
    """The owner's own efficiencies or datasheet lives replace the preset's inverter or law."""
    battery, ageing, inverter = (tables.get(key, {}) for key in ("battery", "ageing", "inverter"))
    if not all(isinstance(one, dict) for one in (battery, ageing, inverter)) or "preset" in battery:
        return tables
    if ageing.keys() - _KEYS_OF_EVERY_LAW:
        ageing = {"law": "xu"} | ageing
    if battery.keys() & {"charge_efficiency", "discharge_efficiency"}:
        inverter = {"preset": "none"} | inverter
    battery = battery | {"preset": "home-lfp"}
    return tables | {"battery": battery, "ageing": ageing, "inverter": inverter}


def _is_from_assess(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return HEADING.splitlines()[0].encode() in file.read(len(HEADING))
    return False


def _without_results(tables: dict[str, Any]) -> dict[str, Any]:
    if isinstance(battery := tables.get("battery"), dict):
        for key in ("capacity_kwh", "price_per_kwh"):
            battery.pop(key, None)
    return _with_preset(tables)


def stated_tariff(stated: Stated, options: AssessOptions) -> dict[str, Any]:
    """The tariff's keys from the scenario and the flags. `sell` may still be missing."""
    tariff: dict[str, Any] = stated.tables["tariff"]
    for key in ("buy", "sell", "currency"):
        if (value := getattr(options, key)) is not None and tariff.setdefault(key, value) != value:
            raise InputError(
                f"{stated.origin} sets tariff.{key}, and so does --{key}. Leave one of them out."
            )
    if options.example:
        return EXAMPLE_PRICES | tariff
    if "buy" not in tariff:
        raise MissingOptionError(
            "buy",
            "The saving depends on your prices, and none is given. For a flat tariff, give what "
            "you pay and what you are paid for a kWh, such as --buy 0.30 --sell 0.08. For any "
            "other, give --scenario FILE with buy and sell under [tariff].",
        )
    return tariff


def owners_scenario(
    stated: Stated, tariff: dict[str, Any], cost_per_kwh: float, timezone: str | None
) -> tuple[Scenario, list[str]]:
    """The scenario without a size or dates, and a sentence for each thing that it assumes."""
    tables, assumptions = stated.tables, []
    tables["tariff"] = {"sell": 0.0} | tariff
    tables["time"] |= {"timezone": timezone, "start": None, "end": None, "repeat": True}
    tables["battery"] |= {"capacity_kwh": None, "price_per_kwh": cost_per_kwh}
    scenario = validate(Scenario, tables, stated.origin)
    has_limit = scenario.battery.max_c_rate or scenario.battery.max_charge_kw
    if rewards_timing(scenario) and has_limit and "charge_from_grid" not in tables["grid"]:
        tables["grid"]["charge_from_grid"] = True
        scenario = validate(Scenario, tables, stated.origin)
        assumptions.append(
            "The battery may charge from the grid. If your contract or inverter forbids that, set "
            "charge_from_grid = false under [grid] in the scenario."
        )
    if "currency" not in tariff:
        assumptions.append(
            f"Amounts are labelled {scenario.tariff.currency}, as no currency was given; "
            "--currency changes the label, and converts nothing."
        )
    return scenario, assumptions


def rewards_timing(scenario: Scenario) -> bool:
    """Whether it matters to the bill when a kWh is bought."""
    return not isinstance(scenario.tariff.buy, float) or scenario.tariff.peak is not None
