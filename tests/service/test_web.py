"""The status page, the health route and `decide` over HTTP."""

import asyncio
import datetime as dt
import gzip
import json
import re
from dataclasses import replace

import aiohttp
import pytest

from fqi_battery import api
from fqi_battery.service.settings import Http
from fqi_battery.service.tokens import HTTP_TOKEN
from fqi_battery.service.web import open_web
from fqi_battery.service.web.server import LARGEST_BODY_BYTES
from tests.browser import measure, needs_chromium, open_page
from tests.service.simulated_home import SimulatedHome, berlin_site
from tests.service.soak import soak

pytestmark = pytest.mark.xdist_group("serve")
MEASURE = """
function measure(frame) {
  const page = frame.contentDocument, root = page.documentElement;
  const boxes = [...page.querySelectorAll("figure path")].map(x => x.getBoundingClientRect());
  document.querySelector("output").textContent = JSON.stringify({
    reason: page.querySelector(".reason").textContent,
    faults: [...page.querySelectorAll(".warnings li")].map(x => x.textContent),
    shapes: boxes.filter(box => box.width > 100 && box.height > 10).length,
    rows: [...page.querySelectorAll("tbody th")].map(x => x.textContent),
    overflow: root.scrollWidth - root.clientWidth,
    scripts: page.scripts.length,
  });
}
"""


@pytest.fixture(scope="module")
def status(berlin_model, tmp_path_factory):
    folder = tmp_path_factory.mktemp("web")
    home = SimulatedHome(berlin_site(folder, "2023-04-10", days=1), step_minutes=15)
    return soak(home, folder, berlin_model, has_mishaps=False, drive=False).status


def fresh(status, faults=()):
    return replace(status, time=dt.datetime.now(status.time.tzinfo), faults=faults)


def ask(status, method, path, model=None, **request):
    async def send():
        async with (
            open_web(Http(port=0), lambda: status, lambda: api.Controller(model)) as url,
            aiohttp.request(method, url + path, **request) as answer,
        ):
            return answer.status, await answer.text()

    return asyncio.run(send())


@needs_chromium
@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_renders_and_keeps_text_as_text(status, tmp_path, width):
    fault = "sensor.x is '<script>alert(1)</script>', which is not a number."
    _, page = ask(fresh(status, faults=(fault,)), "GET", "/")
    seen = measure(page, width, tmp_path, MEASURE)
    assert (seen["reason"], seen["faults"]) == (status.reason, [fault])
    assert seen["shapes"] >= 4
    assert seen["rows"] == ["On the bill", "Wear", "Total after wear", "Mon 10 Apr"]
    assert seen["overflow"] == seen["scripts"] == 0


@needs_chromium
def test_a_browser_takes_the_style_under_the_servers_own_policy(status, tmp_path):
    async def visit():
        async with open_web(Http(port=0), lambda: fresh(status), lambda: None) as url:
            return await asyncio.to_thread(open_page, url, tmp_path, "--enable-logging=stderr")

    done = asyncio.run(visit())
    assert re.search("<b>Watching</b>.*What it has saved", done.stdout, re.S)
    assert "Content Security Policy" not in done.stderr


def test_the_health_route_fails_on_a_fault_and_when_the_rounds_stop(status):
    assert ask(fresh(status), "GET", "/health") == (200, '{"healthy": true, "causes": []}')
    for unwell in (None, status, fresh(status, faults=("A fault.",))):
        assert ask(unwell, "GET", "/health")[0] == 503
    assert json.loads(ask(status, "GET", "/status")[1])["ledger"][0]["date"] == "2023-04-10"


def test_decide_over_http_answers_as_in_python(berlin_model, tmp_path):
    berlin_site(tmp_path)
    texts = {x: (tmp_path / f"{x}_1.csv").read_text().splitlines() for x in ("home", "prices")}
    body = {"history": "\n".join(texts["home"][:700]), "prices": "\n".join(texts["prices"][:720])}
    for name, text in body.items():
        (tmp_path / f"{name}.csv").write_text(text)
    code, answer = ask(None, "POST", "/decide", berlin_model, json=body | {"soc": 0.4})
    direct = api.Controller(berlin_model).decide(
        tmp_path / "history.csv", 0.4, prices=tmp_path / "prices.csv"
    )
    assert (code, json.loads(answer)["plan"]) == (200, json.loads(direct.to_json())["plan"])
    assert direct.plan


@pytest.mark.parametrize(
    ("request_", "code", "told"),
    [
        ({"data": "{"}, 400, "not JSON"),
        ({"json": {"history": "home.csv", "soc": 0.4}}, 400, "name is not accepted"),
        ({"json": {"history": [], "soc": 40}}, 400, "soc"),
        ({"data": bytes(LARGEST_BODY_BYTES + 1)}, 413, "at most 4 MiB"),
        (
            {
                "data": gzip.compress(bytes(2 * LARGEST_BODY_BYTES)),
                "headers": {"Content-Encoding": "gzip"},
            },
            413,
            "at most 4 MiB",
        ),
        ({"json": {}, "headers": {"Host": "other.example"}}, 403, "127.0.0.1"),
        ({"json": {}, "headers": {"Origin": "http://other.example"}}, 403, "another site"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.filterwarnings("ignore:Sending a large body")
def test_a_bad_request_gets_a_clear_answer(berlin_model, request_, code, told):
    answer = ask(None, "POST", "/decide", berlin_model, **request_)
    assert (answer[0], told in json.loads(answer[1])["error"]) == (code, True), answer


def test_a_token_is_demanded_on_every_route_and_never_logged(status, monkeypatch, caplog):
    monkeypatch.setenv(HTTP_TOKEN, "secret")
    caplog.set_level("DEBUG")
    for route in (("GET", "/"), ("GET", "/health"), ("GET", "/status"), ("POST", "/decide")):
        assert ask(status, *route, headers={"Authorization": "Bearer secrets"})[0] == 401
    for header in ("Bearer secret", "Basic bWU6c2VjcmV0"):
        assert ask(status, "GET", "/", headers={"Authorization": header})[0] == 200
    assert "secret" not in caplog.text
