"""Layouts that the general table reader cannot work out. Each module here defines `LAYOUT`."""

import importlib
import pkgutil

from fqi_battery.readers.channel import Layout, Request
from fqi_battery.readers.tables.readings import read_table

TABLE = Layout("table", lambda request: True, read_table)


def layout_of(request: Request) -> Layout:
    modules = (module.name for module in pkgutil.iter_modules(__path__))
    layouts = (importlib.import_module(f"{__name__}.{name}").LAYOUT for name in sorted(modules))
    return next((layout for layout in layouts if layout.recognises(request)), TABLE)
