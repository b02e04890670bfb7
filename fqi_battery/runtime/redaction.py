"""Hiding the parts of a URL that can carry a secret: its credentials, query and fragment."""

import re

HIDDEN = "…"
# One slash is enough, because `pathlib.Path` turns `://` into `:/`.
_SCHEME = r"[A-Za-z][\w+-]+:/+"


def redact_url(url: str) -> str:
    """The URL as it may be shown or stored.

    A password may hold any character, so everything up to the last `@` is hidden. Where that `@`
    could also be part of a query, only the scheme is safe to show.
    """
    scheme = re.search(_SCHEME, url)
    if not scheme:
        return url
    start, rest = url[: scheme.end()], url[scheme.end() :]
    credentials, at, address = rest.rpartition("@")
    if re.search("[?#]", credentials):
        return start + HIDDEN
    address = re.sub(r"(?s)([?#;]).+", rf"\1{HIDDEN}", address)
    return start + (HIDDEN + at if at else "") + address


def redact(text: str) -> str:
    """The text with each URL in it redacted. Punctuation after a URL stays."""
    return re.sub(rf"\b{_SCHEME}\S*[^\s.,:;)'\"]", lambda url: redact_url(url[0]), text)
