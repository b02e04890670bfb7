"""A recipe: the options that read one source's downloads, kept in a TOML file."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal

import tomlkit

from fqi_battery.readers.channel import Request
from fqi_battery.readers.containers.archives import open_documents
from fqi_battery.readers.formats import layout_of
from fqi_battery.readers.naming import header_digest
from fqi_battery.readers.options import ReadOptions
from fqi_battery.readers.questions import Question
from fqi_battery.readers.read import HOME
from fqi_battery.runtime.errors import InputError
from fqi_battery.scenario.base import Settings
from fqi_battery.scenario.files import read_settings
from fqi_battery.scenario.paths import local_path
from fqi_battery.storage.place import Place

_OF_ONE_DOWNLOAD = {"year", "date", "start", "end"}
_DATE = re.compile(r"\b(19|20)\d\d\b")
_COMMENTS = {
    "columns": "Each quantity, and its column's name or position.",
    "where": "Only rows with this text in this column are read.",
    "units": 'Each quantity, and its unit. "" stands for all columns that state none.',
    "headers": "Digests of the columns' names and places, to notice when a position has changed.",
}


class Recipe(Settings):
    format_version: Literal[1] = 1
    read: ReadOptions


def with_recipe(options: ReadOptions, path: str | Path | None) -> ReadOptions:
    """The recipe's options, where `options` say nothing of that setting or that quantity."""
    if path is None:
        return options
    saved = read_settings(Recipe, local_path(path)).read
    stated = {name: getattr(options, name) for name in options.model_fields_set}
    stated = {k: v for k, v in stated.items() if v or k == "counter"}
    for name in stated.keys() & {"columns", "units", "where"}:
        keys = dict(stated[name])
        stated[name] = (*(one for one in getattr(saved, name) if one[0] not in keys), *stated[name])
    stated["ignore"] = tuple(dict.fromkeys(saved.ignore + options.ignore))
    both = saved.model_copy(update=stated)
    is_placed = set(both.positions) & set(saved.positions)
    return both if is_placed else both.model_copy(update={"headers": ()})


def check_recipe_free(path: str | Path, force: bool, in_use: str | Path | None = None) -> None:
    """Only a recipe is ever replaced: the one in use or, with `force`, another."""
    target = local_path(path).resolve()
    if not Place.at(target).is_taken() and not target.is_dir():
        return
    try:
        read_settings(Recipe, target)
    except InputError:
        raise InputError(f"{path} exists, and is no recipe. Choose another name.") from None
    if not force and not (in_use and target.samefile(local_path(in_use))):
        raise InputError(f"{path} already holds a recipe. Choose another name, or add --force.")


def write_recipe(path: str | Path, options: ReadOptions, files: Sequence[Path]) -> None:
    """Leave out what holds for one download only, such as a date, or a sheet named after one."""
    kept = options.model_dump(exclude_defaults=True, exclude={*_OF_ONE_DOWNLOAD, "headers"})
    kept["units"] = [(quantity or "", unit) for quantity, unit in options.units]
    kept["where"] = [pair for pair in options.where if not _DATE.search(pair[1])]
    kept["sheet"] = [] if not options.sheet or _DATE.search(options.sheet) else options.sheet
    if options.positions:
        requests = [Request(one, options, HOME | {"price"}) for one in open_documents(files)]
        for request in requests:
            # The columns are numbered before any question on one that the command did not need.
            with suppress(Question):
                layout_of(request).read(request)
        kept["headers"] = sorted({header_digest(one.document.numbered) for one in requests})
    lines = ["# How to read one source's downloads. Give it to `import` or `assess` with --recipe."]
    lines += ["format_version = 1", "", "[read]"]
    for name, value in kept.items():
        if value != []:
            lines += [f"# {_COMMENTS[name]}"] if name in _COMMENTS else []
            lines.append(tomlkit.dumps({name: value}).strip())
    Place.at(local_path(path)).write("\n".join([*lines, ""]).encode())
