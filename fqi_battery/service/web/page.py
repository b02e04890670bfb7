"""The status page. It runs no script, and loads nothing else."""

import base64
import datetime as dt
import hashlib

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from fqi_battery import __version__
from fqi_battery.service.status import Status
from fqi_battery.service.summary import next_trade, problems, totals
from fqi_battery.service.web.chart import plan_chart

STALE = dt.timedelta(minutes=5)
"""A status of this age means that the ticks have stopped."""
_MODES = {
    "self_use": "Run on self-use",
    "hold": "Hold the charge",
    "charge": "Charge",
    "no_charge": "Do not charge yet",
    "export": "Discharge",
}
_TEMPLATES = Environment(
    loader=ChoiceLoader(
        [PackageLoader("fqi_battery.service.web"), PackageLoader("fqi_battery.report")]
    ),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["money"] = lambda amount: f"{amount:z,.2f}".replace("-", "−")
_STYLE = "\n".join(_TEMPLATES.get_template(name).render() for name in ("style.css", "status.css"))
_STYLE_HASH = base64.b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()
HEADERS = {
    "Content-Security-Policy": f"default-src 'none'; style-src 'sha256-{_STYLE_HASH}'; "
    "img-src data:; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def causes(status: Status | None, now: dt.datetime) -> tuple[str, ...]:
    """Why `serve` is not healthy."""
    if status is None:
        return ("There has been no order yet.",)
    if now - status.time > STALE:
        return (f"There has been no new order since {status.time:%Y-%m-%d %H:%M %Z}.",)
    return problems(status)


def render(status: Status | None, now: dt.datetime, has_home: bool) -> str:
    context = {"style": Markup(_STYLE), "version": __version__, "has_home": has_home}
    if status is None:
        return _TEMPLATES.get_template("frame.html").render(context)
    return _TEMPLATES.get_template("status.html").render(
        context,
        status=status,
        is_stale=now - status.time > STALE,
        faults=causes(status, now),
        mode=_MODES[status.order.mode],
        next_trade=next_trade(status),
        chart=plan_chart(status),
        totals=totals,
    )
