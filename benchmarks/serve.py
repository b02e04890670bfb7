"""An order's time, and the memory of `serve`: python benchmarks/serve.py

It sets up and runs the real command against the tests' stand-in for Home Assistant. Linux only.
"""

import asyncio
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from control import linear_programme
from measuring import command, header, python, row, seconds

sys.path.insert(0, str(Path(__file__).parents[1]))
from fqi_battery import api
from fqi_battery.control.modes import MODES
from fqi_battery.service.loop import Service
from fqi_battery.service.tokens import HOME_ASSISTANT_TOKEN
from tests.service import story
from tests.service.remote import wait_until
from tests.service.simulated_home import SimulatedHome, berlin_site
from tests.service.stand_in import StandIn


def order_times(work: Path) -> None:
    """Two days of rounds in a simulated home, with the model that `serve init` trained."""
    home = SimulatedHome(berlin_site(work, days=3))
    service = home.service(work / "timed", api.load_model(work / "model"))
    took: dict[str, list[float]] = {"order": [], "round": [], "plan": []}

    async def timed_round(kind: str, service: Service = service) -> None:
        started = time.perf_counter()
        await service.tick(home.now)
        took[kind].append(time.perf_counter() - started)

    async def run() -> None:
        while home.steps < 2 * 288:
            await timed_round("plan" if home.steps % 12 == 0 else "round")
            advice = await service._advisor.advise(
                await service._advisor.present(home.now), home.now
            )
            took["order"].append(
                seconds(lambda a=advice: a.order(a.decide(home.soc), MODES, home.order))
            )
            home.advance()

    asyncio.run(run())
    lp = np.median([seconds(lambda: linear_programme(36)) for _ in range(99)])
    for kind, name in (
        ("order", "An order: the decision, its plan and the inverter's mode"),
        ("round", "A whole round, with the ledger's step and the entities"),
        ("plan", "A round with a new plan, once in each step"),
    ):
        median, slow = 1000 * np.quantile(took[kind][2:], [0.5, 0.99])
        measured = f"median {median:.2f} ms, 99th percentile {slow:.2f} ms"
        row(
            name,
            measured,
            f"one 36-hour LP in SciPy's HiGHS: {1000 * lp:.1f} ms",
            median / lp / 1000,
        )


def peak_mb(home: StandIn, settings: Path) -> float:
    """Of `serve` itself, while it drives, until its ledger has counted a step."""
    page = story.allow_driving(settings)
    arguments = [sys.executable, "-m", "fqi_battery", "serve", settings]
    with subprocess.Popen(arguments, stderr=subprocess.DEVNULL) as serve:
        try:
            wait_until(lambda: story.is_healthy(page), "the first order", 600)
            home.call("input_boolean.turn_on", "input_boolean.fqi_battery_drive")
            while not page.rest("GET", "/status")["ledger"]:
                time.sleep(10)
            status = Path(f"/proc/{serve.pid}/status").read_text()
        finally:
            serve.terminate()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1000


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, StandIn() as home:
        work, os.environ[HOME_ASSISTANT_TOKEN] = Path(folder), home.token
        settings = work / "serve.toml"
        os.environ["NUMBA_CACHE_DIR"] = str(work / "kernels")  # As after a new install.
        init = command(
            "serve", "init", "--url", home.url, "--out", settings, *story.ANSWERS.split()
        )
        header()
        order_times(work)
        libraries = python("-c", "import aiohttp, numba, pandas, pyarrow, xgboost").megabytes
        baseline = f"Python with its libraries loaded: {libraries:.0f} MB"
        for name, megabytes in (
            ("`serve`, peak memory", peak_mb(home, settings)),
            (f"`serve init`, which took {init.seconds:.0f} s", init.megabytes),
        ):
            row(name, f"{megabytes:.0f} MB", baseline, megabytes / libraries)


if __name__ == "__main__":
    main()
