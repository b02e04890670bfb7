"""The status page."""

import datetime as dt

from markupsafe import escape

from fqi_battery.service.status import Status
from fqi_battery.service.summary import problems

HEADERS = {"Content-Security-Policy": "default-src 'none'"}


def causes(status: Status | None, now: dt.datetime) -> tuple[str, ...]:
    return problems(status) if status else ("There has been no order yet.",)


def render(status: Status | None, now: dt.datetime, has_home: bool) -> str:
    return str(escape(status.reason if status else "There has been no order yet."))
