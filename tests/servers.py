"""An S3 server and a Dask cluster, as processes of our own on 127.0.0.1."""

import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import pytest

HOST = "127.0.0.1"


def free_port():
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return probe.getsockname()[1]


@contextmanager
def running(*arguments, log, folder=None):
    with log.open("a") as output:
        command = [sys.executable, "-m", *map(str, arguments)]
        process = subprocess.Popen(command, stdout=output, stderr=output, cwd=folder)
        try:
            yield process
        finally:
            process.kill()
            process.wait()


def wait_for_port(port, process):
    while process.poll() is None:
        with socket.socket() as probe:
            if probe.connect_ex((HOST, port)) == 0:
                return
        time.sleep(0.1)
    raise AssertionError(f"{process.args} ended with {process.returncode}")


@contextmanager
def s3_server(folder):
    """Yields the URL of an empty bucket. Credentials are fake, and no others are looked for."""
    import s3fs

    port = free_port()
    environment = {
        "AWS_ACCESS_KEY_ID": "fake",
        "AWS_SECRET_ACCESS_KEY": "fake",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "AWS_ENDPOINT_URL": f"http://{HOST}:{port}",
        "NO_PROXY": HOST,
        "no_proxy": HOST,
    }
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
            patch.delenv(name)
        for name, value in environment.items():
            patch.setenv(name, value)
        with running("moto.server", "-H", HOST, "-p", port, log=folder / "s3.log") as server:
            wait_for_port(port, server)
            s3fs.S3FileSystem.clear_instance_cache()
            s3fs.S3FileSystem().mkdir("team")
            yield "s3://team"


class DaskCluster:
    """Workers run in a folder of their own, as they would on other machines."""

    def __init__(self, folder, processes):
        self._folder, self._processes, port = folder, processes, free_port()
        self.address, self._workers = f"tcp://{HOST}:{port}", []
        options = "--port", port, "--dashboard-address", f"{HOST}:0"
        wait_for_port(port, self._start("scheduler", *options))

    def with_two_workers(self):
        from distributed import Client

        self._workers = [worker for worker in self._workers if worker.poll() is None]
        options = "--nthreads", 1, "--no-nanny", "--dashboard-address", f"{HOST}:0"
        while len(self._workers) < 2:
            self._workers.append(self._start("worker", self.address, *options))
        with Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        return self

    def kill_a_worker(self):
        worker = self._workers.pop()
        worker.kill()
        worker.wait()

    def _start(self, role, *options):
        arguments = "dask", role, *options, "--host", HOST, "--no-dashboard"
        process = running(*arguments, log=self._folder / "dask.log", folder=self._folder)
        return self._processes.enter_context(process)


@contextmanager
def dask_cluster(folder):
    with ExitStack() as processes:
        yield DaskCluster(folder, processes)
