"""A real Home Assistant and a real mosquitto, as processes of our own."""

import os
import shutil
import socket
import subprocess
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

import aiohttp

from tests.servers import HOST, free_port, wait_for_port
from tests.service.remote import Remote, wait_until

HERE = Path(__file__).parent


def require_loopback_only():
    """Home Assistant probes outside addresses, so it must have no way out."""
    others = [name for _, name in socket.if_nameindex() if name != "lo"]
    if others:
        raise RuntimeError(
            f"Home Assistant is not started beside the interfaces {others}. Use `make test-live`, "
            "which runs it in a network namespace that has only loopback."
        )


def find_program(name):
    """Look in the install that LIVE_ENV names, and then on the PATH."""
    folders = Path(os.environ.get("LIVE_ENV", "build/live")).absolute().glob("*bin")
    program = shutil.which(
        name, path=os.pathsep.join([*map(str, folders), os.environ["PATH"], "/usr/sbin"])
    )
    if program is None:
        raise RuntimeError(f"{name} is not installed. `make test-live` installs it.")
    return program


class Program:
    """It listens on `port` from the start of a `with` block to its end."""

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_):
        self.kill()

    process = None

    def launch(self, *command, **environment):
        with (self.folder / "output.log").open("a") as log:
            self.process = subprocess.Popen(
                command, stdout=log, stderr=log, env={"HOME": str(self.folder), **environment}
            )
        wait_for_port(self.port, self.process)

    def stop(self):
        self.process.terminate()
        self.process.wait(120)

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()


class Broker(Program):
    """It keeps nothing over a restart, not even retained messages."""

    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        folder.mkdir(parents=True)

    def start(self):
        # As root, mosquitto would change to a user that a user namespace does not have.
        settings = f"listener {self.port} {HOST}\nallow_anonymous true\nuser root\n"
        (self.folder / "mosquitto.conf").write_text(settings)
        self.launch(find_program("mosquitto"), "-c", self.folder / "mosquitto.conf")


class HomeAssistant(Program, Remote):
    """The home of configuration.yaml, with the shipped blueprint. The first start gets a token."""

    def __init__(self, folder):
        super().__init__(free_port())
        self.folder = folder
        for source, place in (
            (HERE / "configuration.yaml", "."),
            (HERE / "prices.jinja", "custom_templates"),
            (files("fqi_battery.service") / "blueprint.yaml", "blueprints/automation/fqi_battery"),
        ):
            (folder / place).mkdir(parents=True, exist_ok=True)
            shutil.copy(source, folder / place)

    def start(self):
        require_loopback_only()
        self.launch(find_program("hass"), "-c", self.folder, "--skip-pip", HTTP_PORT=str(self.port))
        if not self.token:
            self._onboard()
        wait_until(self._is_running, "Home Assistant to start", 180)

    def _is_running(self):
        with suppress(aiohttp.ClientError):
            return (self.rest("GET", "/api/config") or {}).get("state") == "RUNNING"

    def _onboard(self):
        """Only the owner is made, because the later steps start integrations that go online."""
        wait_until(lambda: self.rest("GET", "/api/onboarding"), "onboarding", 180)
        client = {"client_id": f"{self.url}/"}
        owner = {"name": "Owner", "username": "owner", "password": "invented", "language": "en"}
        code = self.rest("POST", "/api/onboarding/users", json=owner | client)["auth_code"]
        grant = {"grant_type": "authorization_code", "code": code}
        self.token = self.rest("POST", "/auth/token", data=grant | client)["access_token"]
        self.token = self.command("auth/long_lived_access_token", client_name="tests", lifespan=1)

    def let_pass(self, seconds):
        """A real clock cannot be hurried, so whoever waits for its effect has to be patient."""

    def use_broker(self, broker):
        flows = "/api/config/config_entries/flow"
        flow = self.rest("POST", flows, json={"handler": "mqtt"})["flow_id"]
        done = self.rest("POST", f"{flows}/{flow}", json={"broker": HOST, "port": broker.port})
        assert done["type"] == "create_entry", done
