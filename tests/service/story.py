"""An owner's first day with `serve`. It is played on a real Home Assistant, and on the stand-in."""

import json
import signal
from contextlib import contextmanager

import aiohttp
import tomlkit
from click.testing import CliRunner

from fqi_battery.assessment.own_history import Effort
from fqi_battery.cli import main
from fqi_battery.control.modes import MODES
from fqi_battery.service import training
from fqi_battery.service.settings import read_serve_settings
from fqi_battery.service.tokens import HOME_ASSISTANT_TOKEN
from tests.servers import HOST, free_port, running
from tests.service.remote import Remote, wait_until

ANSWERS = "--soc sensor.battery_soc --capacity-kwh 10 --power-kw 5 --vat 0 --fees 0 --grid-charging"
MODE, WRITER = "input_select.inverter_mode", "input_text.inverter_writer"
ORDER, WRITES = "sensor.fqi_battery_order", "counter.inverter_writes"


def run(*arguments, **options):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False, **options)


def set_up(home, folder, monkeypatch):
    monkeypatch.setenv(HOME_ASSISTANT_TOKEN, home.token)
    monkeypatch.setattr(training, "EFFORT", Effort(iterations=3, rows=3000))
    path = folder / "serve.toml"
    result = run("serve", "init", "--url", home.url, "--out", path, *ANSWERS.split())
    assert result.exit_code == 0, result.output
    assert "The order would now be" in result.output
    settings = read_serve_settings(path)
    assert (settings.timezone, settings.drive) == ("Europe/Berlin", False)
    assert settings.meters.discharge == ("sensor.battery_discharge",)
    assert settings.sensors.grid_power == ("sensor.grid_power",)
    assert settings.prices.buy.entity == "sensor.nordpool"
    assert home.token not in path.read_text() + result.output
    return path


def watch(home, path):
    writes, result = home.state(WRITES), run("serve", path, "--once")
    assert result.exit_code == 0, result.output
    answer = json.loads(result.stdout)
    assert (answer["faults"], answer["decision"]["fallback"]) == ([], False)
    assert answer["decision"]["plan"][0]["net_load_kw"] == 0.5
    assert {step["buy"] for step in answer["decision"]["plan"]} == {0.2, 0.3, 0.45}
    assert home.state(ORDER) == answer["order"]["mode"]
    assert home.state(WRITES) == writes


def allow_driving(path, broker=None):
    settings, port = tomlkit.parse(path.read_text()), free_port()
    trade = {"power": "{power_w}", "target": "{target_soc}"}
    data = {x: {"mode": x, "writer": "serve"} | (trade if x == "charge" else {}) for x in MODES[:3]}
    actions = {x: [{"action": "script.set_inverter", "data": data[x]}] for x in data}
    settings["drive"], settings["sensors"]["reserve_soc"] = True, "input_number.reserve"
    settings["inverter"], settings["http"] = (
        {"order_minutes": 1, "actions": actions},
        {"port": port},
    )
    if broker:
        settings["mqtt"] = {"host": HOST, "port": broker.port}
    path.write_text(tomlkit.dumps(settings))
    return Remote(port)


@contextmanager
def serving(path, home):
    log = path.with_suffix(".log")
    try:
        with running("fqi_battery", "serve", path, log=log) as process:
            yield process
    finally:
        print(text := log.read_text())
    assert "Traceback" not in text
    assert home.token not in text


def wait_for_mode(home, mode, writer, seconds=240):
    """The first order ever has to compile its code."""
    wanted = mode, writer
    wait_until(lambda: (home.state(MODE), home.state(WRITER)) == wanted, wanted, seconds)


def is_healthy(page):
    try:
        return page.rest("GET", "/health")["healthy"]
    except (aiohttp.ClientError, AssertionError):
        return False


def drive(home, path, broker=None):
    """A reserve above the SoC asks for a charge, at whatever hour the test runs."""
    page = allow_driving(path, broker)
    switch = f"{'switch' if broker else 'input_boolean'}.fqi_battery_drive"
    home.call("input_number.set_value", "input_number.reserve", value=90)
    with serving(path, home) as process:
        home.wait_for(ORDER, "charge", seconds=240)
        assert home.state(MODE) == "self_use"
        home.wait_for(switch, "off")
        home.call(f"{switch.partition('.')[0]}.turn_on", switch)
        wait_for_mode(home, "charge", "serve")
        assert float(home.state("input_number.inverter_power")) > 1000
        assert float(home.state("input_number.inverter_target")) >= 90
        wait_until(lambda: is_healthy(page), "the health route")

        writes = int(home.state(WRITES))
        home.stop()
        wait_until(lambda: not is_healthy(page), "serve to miss Home Assistant")
        home.start()
        wait_until(lambda: int(home.state(WRITES)) > writes, "the order to be sent again")
        wait_for_mode(home, "charge", "serve")
        home.wait_for(ORDER, "charge")

        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 0
        wait_for_mode(home, "self_use", "serve", seconds=0)

    with serving(path, home) as process:
        wait_for_mode(home, "charge", "serve")
        if broker:
            broker.stop()
            wait_until(lambda: home.state(MODE) == "self_use", "self-use without a broker")
            broker.start()
            wait_for_mode(home, "charge", "serve")
        home.wait_for("input_boolean.fqi_battery_mode_on", "on")
        process.kill()
        process.wait()
        home.let_pass(60)
        wait_for_mode(home, "self_use", "blueprint", seconds=10 if broker else 70)
