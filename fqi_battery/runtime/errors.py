"""The exceptions that users are meant to see."""

import re
from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A file or setting is at fault. The message names it, the place in it, and the fix."""


class NoReadingsError(InputError):
    """A file is in order, but holds no readings yet."""


class InstallError(ImportError):
    """A library cannot be loaded on this machine. The message says what to install."""


@contextmanager
def plain_install_errors() -> Iterator[None]:
    """Replace XGBoost's page-long error about a missing OpenMP runtime with a short one."""
    try:
        yield
    except InputError:
        raise
    except (ImportError, OSError, ValueError) as error:
        symptom = r"XGBoost Library .* could not be loaded|libg?omp\.(dylib|so)"
        if not re.search(symptom, str(error)):
            raise
        raise InstallError(
            "XGBoost cannot be loaded, most likely because the OpenMP runtime is missing. "
            "On macOS, run `brew install libomp`; on Linux, install libgomp."
        ) from None
