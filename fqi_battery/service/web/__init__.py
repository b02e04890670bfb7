"""The status page, the health route, and `decide` over HTTP."""

from fqi_battery.service.web.server import open_web

__all__ = ["open_web"]
