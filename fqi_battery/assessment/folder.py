"""An assessment's folder: the page, the table of sizes, and the scenario and model for `decide`."""

import re
from pathlib import Path

from fqi_battery.assessment.results import Assessment
from fqi_battery.assessment.scenario import HEADING
from fqi_battery.assessment.tables import sizes_table
from fqi_battery.evaluation.tables import write_csv
from fqi_battery.learning import model
from fqi_battery.report.folder import PAGE, page_layout, write_folder
from fqi_battery.scenario.settings import Scenario
from fqi_battery.scenario.writing import scenario_toml
from fqi_battery.storage.layout import in_the_way
from fqi_battery.storage.output import check_free
from fqi_battery.storage.place import Location, Place
from fqi_battery.storage.work import PARTIAL

SIZES, SCENARIO, MODEL, INPUTS = "sizes.csv", "scenario.toml", "model", "inputs"
_ENDING = r"(\.[A-Za-z0-9]{1,8}){0,2}"
_ALWAYS_WRITTEN = (SIZES, SCENARIO, f"{MODEL}/{model.LAYOUT.marker}")
LAYOUT = page_layout(
    "assessment",
    "assess",
    (
        *map(re.escape, _ALWAYS_WRITTEN),
        *(f"{MODEL}/{pattern}" for pattern in model.LAYOUT.others),
        rf"{INPUTS}/(buy|sell|ambient_c){_ENDING}",
    ),
)


def check_folder(out: Location, force: bool) -> None:
    """Refuse before the work what `write_assessment` would refuse after it."""
    folder = Place.at(out)
    check_free(folder, LAYOUT, force)
    if PARTIAL not in folder.names():
        if (folder / MODEL).listed():
            raise in_the_way(folder / MODEL)
        owned = LAYOUT.owned(folder)
        for path in _ALWAYS_WRITTEN:
            if path not in owned and (folder / path).is_taken():
                raise in_the_way(folder / path)


def write_assessment(assessment: Assessment, out: Location, force: bool = False) -> None:
    """Write the folder whole or not at all. `force` replaces an earlier assessment."""
    from fqi_battery.assessment.page import page

    folder = Place.at(out)

    def draft(local: Path) -> None:
        drafted = Place(local)
        write_csv(sizes_table(assessment), local / SIZES)
        scenario = _with_copied_series(assessment.scenario, drafted)
        (drafted / SCENARIO).write((HEADING + scenario_toml(scenario)).encode())
        index = model.write_model(assessment.model, drafted / MODEL)
        (drafted / MODEL / model.LAYOUT.marker).write(index)
        (drafted / PAGE).write(page(assessment, folder / MODEL).encode(errors="replace"))

    write_folder(folder, draft, force, LAYOUT)


def _with_copied_series(scenario: Scenario, folder: Place) -> Scenario:
    """Copy the files that the scenario names into the folder, so that it works from anywhere."""
    table = scenario.model_dump()
    copies: dict[Path, str] = {}
    for key, source in scenario.sources().items():
        if source.file is None:
            continue
        section, name = key.split(".")
        if source.file not in copies:
            ending = re.search(f"{_ENDING}$", source.file.name)
            copies[source.file] = f"{INPUTS}/{name}{ending[0] if ending else ''}"
            (folder / copies[source.file]).write(Place(source.file).read())
        table[section][name]["file"] = copies[source.file]
    return Scenario.model_validate(table)
