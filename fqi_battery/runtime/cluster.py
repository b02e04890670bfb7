"""Connecting to a Dask scheduler."""

from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager

from fqi_battery import __version__
from fqi_battery.runtime.errors import InputError
from fqi_battery.runtime.parallel import Cluster
from fqi_battery.runtime.redaction import redact, redact_url

WAIT_S = 15
"""How long to wait for the scheduler to answer, and then for its first worker."""


@contextmanager
def connect(scheduler: str | None) -> Iterator[Cluster]:
    """Yield a client for the scheduler at this address, or None if there is no address."""
    if scheduler is None:
        yield None
        return
    try:
        import distributed
        from distributed.comm import CommClosedError
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install the extra: pip install '.[dask]' in fqi-battery's "
            "folder, here and on every worker."
        ) from None
    try:
        client = distributed.Client(scheduler, timeout=WAIT_S, set_as_default=False)
    except (OSError, OverflowError, TypeError, ValueError) as error:
        raise InputError(
            f"{_shown(scheduler)}: no Dask scheduler answers ({_reason(scheduler, error)}). "
            "Start one with `dask scheduler`, and give the address that it prints."
        ) from None
    with client:
        _check_workers(client, _shown(scheduler))
        try:
            yield client
        except (CancelledError, CommClosedError, distributed.KilledWorker) as error:
            raise lost(scheduler, error) from None


def lost(scheduler: str, error: BaseException) -> InputError:
    return InputError(
        f"{_shown(scheduler)}: the cluster failed ({_reason(scheduler, error)}). "
        "Look at its logs and its workers' memory, then run the same command again."
    )


def _shown(scheduler: str) -> str:
    """The address without its secrets. Dask also accepts an address that has no scheme."""
    if "://" in scheduler:
        return redact_url(scheduler)
    return redact_url(f"tcp://{scheduler}").removeprefix("tcp://")


def _reason(scheduler: str, error: BaseException) -> str:
    """Dask's message may quote the address, so it is dropped if the address holds a secret."""
    words = redact(str(error)) if _shown(scheduler) == scheduler else ""
    return (words or type(error).__name__).splitlines()[0][:200]


def _check_workers(client: Cluster, scheduler: str) -> None:
    def version() -> str:
        # Sent as code, so that it also runs where the package is missing.
        try:
            import fqi_battery
        except ImportError:
            return "none"
        return fqi_battery.__version__

    try:
        client.wait_for_workers(1, timeout=WAIT_S)
    except TimeoutError:
        raise InputError(
            f"{scheduler} has no workers. Start some with `dask worker {scheduler}`."
        ) from None
    for worker, found in client.run(version, on_error="ignore").items():
        if found != __version__:
            raise InputError(
                f"The worker {worker} has fqi-battery {found}, and this machine {__version__}. "
                "Install the same version on every worker."
            )
