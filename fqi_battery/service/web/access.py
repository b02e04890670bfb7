"""Who may ask: anyone with the token, or without a token only programs on this machine."""

import base64
import hmac
import ipaddress
from contextlib import suppress
from urllib.parse import urlsplit

from aiohttp import web
from pydantic import SecretStr

from fqi_battery.runtime.errors import InputError
from fqi_battery.service.settings import Http
from fqi_battery.service.tokens import HTTP_TOKEN, read_token


def required_token(settings: Http) -> SecretStr | None:
    token = read_token(HTTP_TOKEN, settings.token_file)
    if token is None and not _is_loopback(settings.host):
        raise InputError(
            f"http.host is {settings.host!r}, which other machines can reach, so a token is "
            f"needed. Set {HTTP_TOKEN} or http.token_file, or set http.host to 127.0.0.1."
        )
    return token


def check_access(request: web.Request, token: SecretStr | None) -> None:
    host = request.headers.get("Host", "")
    if token is not None:
        offered = _offered(request.headers.get("Authorization", ""))
        if not hmac.compare_digest(offered, token.get_secret_value().encode()):
            raise web.HTTPUnauthorized(
                reason="Send the token as `Authorization: Bearer`, or as a browser's password.",
                headers={"WWW-Authenticate": 'Basic realm="fqi-battery", charset="UTF-8"'},
            )
    elif not _is_loopback(_host_name(host)):
        # A web page can point its own name at 127.0.0.1, and would then be allowed to read ours.
        raise web.HTTPForbidden(reason="Without a token, use the address 127.0.0.1 or localhost.")
    # A browser adds a remembered password by itself, so this holds with a token too.
    origin = request.headers.get("Origin")
    if request.method == "POST" and origin not in (None, f"http://{host}", f"https://{host}"):
        raise web.HTTPForbidden(reason="A page on another site may not post here.")


def _offered(authorization: str) -> bytes:
    scheme, _, credentials = authorization.partition(" ")
    with suppress(ValueError):
        if scheme.lower() == "basic":
            return base64.b64decode(credentials).partition(b":")[2]
        if scheme.lower() == "bearer":
            return credentials.strip().encode()
    return b""


def _host_name(header: str) -> str:
    with suppress(ValueError):
        return urlsplit(f"//{header}").hostname or ""
    return ""


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"
