"""Our commands as real processes. They are forked from one that has already done the imports."""

import multiprocessing
import os
import signal
import tempfile
from pathlib import Path

from fqi_battery import api  # noqa: F401 (the slow import, which every command would repeat)
from fqi_battery.battery.cell import open_circuit_voltage
from fqi_battery.cli import main
from fqi_battery.learning import checkpoints

# Numba takes a while to load its first kernel.
open_circuit_voltage(0.5)


class Command:
    """A running command. `fault` is called in its process before it starts."""

    def __init__(self, *arguments, fault=None):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload([__name__, "pytest"])
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name, "output")
        self._process = context.Process(target=_run, args=(arguments, fault, self._log))
        self._process.start()

    def finish(self):
        """Wait for the exit code and the output."""
        self._process.join()
        with self._folder:
            return self._process.exitcode, self._log.read_text()


def _run(arguments, fault, log):
    with log.open("w") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    if fault:
        fault()
    main([str(argument) for argument in arguments])


def die_before_writing(ending, occurrence):
    """Be killed just before the nth file whose path has this ending is renamed into place."""
    checkpoints.WORK_PER_SAVE = 0
    replace, matches = os.replace, []

    def replace_or_die(source, target):
        if str(target).endswith(ending):
            matches.append(target)
        if len(matches) == occurrence:
            os.kill(os.getpid(), signal.SIGKILL)
        replace(source, target)

    os.replace = replace_or_die


def small_disk():
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (5_000, 5_000))
