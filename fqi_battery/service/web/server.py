"""The routes, and the server that answers them."""

import asyncio
import datetime as dt
import json
import logging
import os
import zlib
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import asdict
from functools import partial

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware
from pydantic import SecretStr

from fqi_battery.control.controller import Controller
from fqi_battery.runtime.errors import InputError
from fqi_battery.service.settings import Http
from fqi_battery.service.status import Status
from fqi_battery.service.web.access import check_access, required_token
from fqi_battery.service.web.deciding import decide
from fqi_battery.service.web.page import HEADERS, causes, render

LARGEST_BODY_BYTES = 4 * 2**20
UPLOAD_S = 30
_log = logging.getLogger(__name__)
# aiohttp logs a malformed request word for word, and that may hold the token.
_UNHEARD = logging.Logger("unheard", logging.CRITICAL + 1)


@asynccontextmanager
async def open_web(
    settings: Http,
    status: Callable[[], Status | None],
    controller: Callable[[], Controller],
    *,
    has_home: bool = True,
) -> AsyncIterator[str]:
    """Give the page's URL. Without a home there are no ticks, and only `decide` has work."""
    routes = _Routes(status, controller, has_home)
    guard = _guard(required_token(settings))
    app = web.Application(middlewares=[guard], client_max_size=LARGEST_BODY_BYTES)
    app.router.add_get("/", routes.page)
    app.router.add_get("/health", routes.health)
    app.router.add_get("/status", routes.status)
    app.router.add_post("/decide", routes.decide)
    runner = web.AppRunner(
        app, access_log=None, logger=_UNHEARD, auto_decompress=False, shutdown_timeout=2
    )
    await runner.setup()
    try:
        yield await _listen(runner, settings)
    finally:
        await runner.cleanup()


async def _listen(runner: web.AppRunner, settings: Http) -> str:
    try:
        await web.TCPSite(runner, settings.host, settings.port).start()
    except (OSError, UnicodeError) as error:
        number = getattr(error, "errno", None) or 0
        raise InputError(
            f"The status page cannot listen on {settings.host}, port {settings.port}: "
            f"{os.strerror(number) if number > 0 else error}. "
            "Stop any other `serve`, or change http.port or http.host."
        ) from None
    host = f"[{settings.host}]" if ":" in settings.host else settings.host
    url = f"http://{host}:{runner.addresses[0][1]}"
    _log.info("The status page is at %s", url)
    return url


def _guard(token: SecretStr | None) -> Middleware:
    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            check_access(request, token)
            response = await handler(request)
        except InputError as error:
            response = _json({"error": str(error)}, status=400)
        except web.HTTPException as error:
            response = _json({"error": error.reason}, status=error.status)
            for name in error.headers.keys() & {"WWW-Authenticate", "Allow"}:
                response.headers[name] = error.headers[name]
        except Exception:
            _log.exception("A request to %s failed.", request.path)
            response = _json({"error": "This is a fault in fqi-battery. See its log."}, status=500)
        response.headers.update(HEADERS)
        return response

    return guard


_json = partial(web.json_response, dumps=partial(json.dumps, default=lambda day: day.isoformat()))


class _Routes:
    def __init__(
        self,
        status: Callable[[], Status | None],
        controller: Callable[[], Controller],
        has_home: bool,
    ) -> None:
        self._status, self._controller, self._has_home = status, controller, has_home
        self._one_at_a_time = asyncio.Lock()

    async def page(self, _: web.Request) -> web.Response:
        page = render(self._status(), dt.datetime.now(dt.UTC), self._has_home)
        return web.Response(
            body=page.encode(errors="replace"), content_type="text/html", charset="utf-8"
        )

    async def health(self, _: web.Request) -> web.Response:
        found = causes(self._status(), dt.datetime.now(dt.UTC)) if self._has_home else ()
        return _json({"healthy": not found, "causes": found}, status=503 if found else 200)

    async def status(self, _: web.Request) -> web.Response:
        if (status := self._status()) is None:
            raise web.HTTPServiceUnavailable(reason="There has been no order yet.")
        return _json({"format_version": 1, **asdict(status)})

    async def decide(self, request: web.Request) -> web.Response:
        # The bodies of those who wait stay unread, and take no memory.
        async with self._one_at_a_time:
            answer = await asyncio.to_thread(decide, self._controller(), await _body(request))
        return web.json_response(text=answer)


async def _body(request: web.Request) -> bytes:
    too_large = web.HTTPRequestEntityTooLarge(
        LARGEST_BODY_BYTES, 0, reason=f"Send at most {LARGEST_BODY_BYTES // 2**20} MiB."
    )
    try:
        body = await asyncio.wait_for(request.read(), UPLOAD_S)
        if request.headers.get("Content-Encoding", "identity").lower() != "identity":
            body = zlib.decompressobj(zlib.MAX_WBITS | 32).decompress(body, LARGEST_BODY_BYTES + 1)
    except web.HTTPRequestEntityTooLarge:
        raise too_large from None
    except zlib.error:
        raise InputError("The body cannot be unpacked. Use gzip, or no compression.") from None
    except (OSError, web.RequestPayloadError):
        raise InputError(f"The body did not arrive whole within {UPLOAD_S} s.") from None
    if len(body) > LARGEST_BODY_BYTES:
        raise too_large
    return body
