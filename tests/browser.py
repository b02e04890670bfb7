"""A page in a real browser."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)
needs_chromium = pytest.mark.skipif(CHROMIUM is None, reason="there is no chromium on PATH")


def measure(page, width, folder, script):
    """`script` defines `measure(frame)`, which writes JSON into the `output` element.

    The page sits in a frame, because a headless window cannot be as narrow as a phone.
    """
    harness = folder / "harness.html"
    harness.write_text(
        f'<!doctype html><meta charset="utf-8"><output></output><script>{script}</script>'
        f'<iframe width="{width}" height="800" onload="measure(this)" '
        f'srcdoc="{html.escape(page)}"></iframe>',
        encoding="utf-8",
    )
    done = open_page(harness.as_uri(), folder)
    return json.loads(html.unescape(re.search("<output>(.*?)</output>", done.stdout)[1]))


def open_page(url, folder, *flags):
    """The finished process, whose output is the page's DOM."""
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    profile = f"--user-data-dir={folder / 'profile'}"
    command = [CHROMIUM, *FLAGS, *as_root, *flags, profile, "--dump-dom", url]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=120)
