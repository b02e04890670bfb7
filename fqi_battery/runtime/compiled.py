"""The decorators that compile our kernels, and the array types that they take."""

import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray

from fqi_battery.runtime.caches import kernel_folder

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Records: TypeAlias = NDArray[Any]
"""A structured array."""
Record: TypeAlias = Any
"""One element of a structured array. Kernels change it in place."""

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _cache_folder() -> Path | None:
    """A folder named after the source of all kernels; None if none can be written.

    Numba checks only a kernel's own file, so it would go on using a stale copy of a formula
    that was inlined from another.
    """
    package = Path(__file__).parents[1]
    sources = (path.read_bytes() for path in sorted(package.rglob("*.py")))
    digest = hashlib.sha256(b"".join(text for text in sources if re.search(rb"@\w*kernel", text)))
    preferred = Path(numba.config.CACHE_DIR or package / "__pycache__")
    return kernel_folder(preferred, digest.hexdigest()[:16])


_CACHE_FOLDER = _cache_folder()


def kernel(function: _Function) -> _Function:
    """Compile on first use, keep the result on disk, and let other threads run meanwhile."""
    return _compile(function, allocates=True)


def inner_kernel(function: _Function) -> _Function:
    """A kernel that makes no arrays, and so need not count references to those it is handed.

    In our inner loops, the counting takes longer than the arithmetic.
    """
    return _compile(function, allocates=False)


def called_kernel(function: _Function) -> _Function:
    """An inner kernel that is too large to be copied into every loop that may call it."""
    return _compile(function, allocates=False, inline=False)


def _compile(function: _Function, allocates: bool, inline: bool = True) -> _Function:
    options = {"nogil": True, "error_model": "numpy", "forceinline": inline, "_nrt": allocates}
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_CACHE_FOLDER or "")
    try:
        return numba.njit(cache=bool(_CACHE_FOLDER), **options)(function)
    finally:
        numba.config.CACHE_DIR = users_folder
