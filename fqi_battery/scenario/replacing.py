"""A scenario that takes the place of a model's, and the settings that it leaves out."""

from collections.abc import Iterator, Sequence
from operator import attrgetter
from pathlib import Path

from fqi_battery.scenario.ageing_law import AgeingLaw
from fqi_battery.scenario.base import Settings
from fqi_battery.scenario.files import read_scenario
from fqi_battery.scenario.presets import PRESETS
from fqi_battery.scenario.settings import LEARNING_ONLY, Scenario


def replace_scenario(
    trained: Sequence[Scenario], given: Scenario | str | Path
) -> tuple[Scenario, list[str]]:
    """Read `given`, and word a warning for each model that has settings which it leaves out.

    They are not filled in from the model, since a file may leave a key out to mean its default.
    """
    scenario = given if isinstance(given, Scenario) else read_scenario(given)
    warnings = []
    for old in trained:
        changes = [
            f"{key} is now {scenario.shown(key)}, not {old.shown(key)}"
            for key in _left_out(old, scenario)
        ]
        if changes:
            warnings.append(
                "The scenario replaces the model's whole, so the settings that it leaves out went "
                f"back to their defaults: {'; '.join(changes)}. To keep the model's values, add "
                "them to the scenario."
            )
    return scenario, list(dict.fromkeys(warnings))


def _left_out(old: Scenario, new: Scenario) -> Iterator[str]:
    """A preset stands for the settings that it fills in, so those are not listed beside it."""
    same_preset = old.battery.preset == new.battery.preset
    for key, is_set in _differences(old, new):
        if key.startswith(LEARNING_ONLY):
            continue
        if same_preset:
            if not is_set or _is_from_preset(new, key):
                yield key
        elif not is_set and not _is_from_preset(old, key):
            yield key


def _differences(old: Settings, new: Settings, prefix: str = "") -> Iterator[tuple[str, bool]]:
    """Each dotted key whose value differs, and whether `new` sets it."""
    for name in type(new).model_fields:
        was, now = getattr(old, name), getattr(new, name)
        is_table = isinstance(now, Settings) and not isinstance(now, AgeingLaw)
        if is_table and type(was) is type(now):
            yield from _differences(was, now, f"{prefix}{name}.")
        elif was != now:
            yield prefix + name, name in new.model_fields_set


def _is_from_preset(scenario: Scenario, key: str) -> bool:
    section, _, name = key.partition(".")
    table = PRESETS[scenario.battery.preset].get(section, {})
    return name in table and table[name] == attrgetter(key)(scenario)
