"""`assess`: from an owner's files to the answer and its folder."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from fqi_battery.assessment.answer import answer
from fqi_battery.assessment.evaluate import evaluate
from fqi_battery.assessment.folder import check_folder, write_assessment
from fqi_battery.assessment.options import split_options
from fqi_battery.assessment.prepare import prepare
from fqi_battery.assessment.results import Assessment
from fqi_battery.assessment.tables import sizes_table
from fqi_battery.readers.options import naming_keywords
from fqi_battery.readers.recipe import check_recipe_free, write_recipe
from fqi_battery.runtime.progress import Progress, inform, silent, warn
from fqi_battery.scenario.paths import Paths, data_files
from fqi_battery.scenario.settings import Scenario
from fqi_battery.storage.place import Location


@dataclass(frozen=True, eq=False)
class Assessed:
    answer: str
    """Which size, when it pays back, and what smart control adds."""
    pays: bool
    """Whether any battery has a net present value above 0."""
    size_kwh: float
    """The size with the highest net present value."""
    sizes: pd.DataFrame
    """As in `sizes.csv`."""
    warnings: tuple[str, ...]
    details: Assessment
    """All that the page is made from. Its layout may change between releases."""


@naming_keywords()
def assess(
    files: Paths = (),
    out: Location | None = "assessment",
    *,
    scenario: Scenario | str | Path | None = None,
    force: bool = False,
    progress: Progress = silent,
    save_recipe: str | Path | None = None,
    **options: Any,
) -> Assessed:
    """Say which battery suits the home in these files. With `out=None`, nothing is written.

    `options` are the command's flags, such as `buy=0.30`, `sizes=[5, 10]`, `cost_per_kwh=450` or
    `location=(52.5, 13.4)`, and those of `import_files`. Each of `quotes` is a size in kWh, a
    power in kW or None, and a price. docs/how-to/assess.md explains them all.
    """
    settings, reading = split_options(options)
    terms = settings.terms
    if out is not None:
        check_folder(out, force)
    if save_recipe:
        check_recipe_free(save_recipe, force, options.get("recipe"))
    home, quotes = prepare(files, scenario, settings, reading)
    if save_recipe:
        write_recipe(save_recipe, reading, data_files(files))
    for sentence in (*home.understood, *home.assumptions):
        inform(sentence)
    warn(home.warnings)
    found = evaluate(home, quotes, terms, progress)
    if out is not None:
        write_assessment(found, out, force)
    size_kwh = found.recommended.quote.size_kwh
    sentences = str(answer(found))
    return Assessed(sentences, found.pays, size_kwh, sizes_table(found), home.warnings, found)
