"""The one way that kernels are compiled."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from numbers import Number
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

from skeeg._core import simd


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile ``function`` on its first call, cached on disk where that is possible.

    Kernels are serial and release the GIL; `skeeg._core.threads` spreads them over
    cores. There is no ``fastmath``: it would let a row's rounding depend on its batch.
    """
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        # The name is the one part of numba's cache key that is ours to choose.
        function.__qualname__ += "_" + _fingerprint(function.__module__)
        return numba.njit(cache=True, **options)(function)
    except (RuntimeError, OSError):  # no folder to write to, or no file to read
        return numba.njit(**options)(function)


@cache
def _fingerprint(name: str) -> str:
    """Digest all that a module's kernels can inline. numba watches only their file.

    That is this file, `simd`, and the constants and kernels that the module imports.
    """
    digest = hashlib.sha256()
    for module in (sys.modules[name], sys.modules[__name__], simd):
        loader: Any = module.__loader__
        digest.update(loader.get_data(module.__file__))
        for key, value in vars(module).items():
            if is_jitted(value):
                digest.update(value.py_func.__qualname__.encode())
            elif isinstance(value, Number | tuple):
                digest.update(repr((key, value)).encode())
            elif isinstance(value, np.ndarray):
                digest.update(value.tobytes())
    return digest.hexdigest()[:12]


@kernel
def zero() -> int:
    """Start a counter. From a literal 0, the kernels it is passed to compile twice."""
    return np.int64(0)  # type: ignore[return-value]
