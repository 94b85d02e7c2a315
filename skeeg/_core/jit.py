"""Decorators that compile kernels with numba, all with the same options."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from numbers import Number
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

from skeeg._core import simd

# Without numba's reference counting, a kernel compiles sooner and its threads share no
# counter. In return it cannot allocate arrays, so its caller passes them in.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile ``function`` on its first call, cached on disk where that is possible.

    Kernels are serial and release the GIL; `skeeg._core.threads` spreads them over
    cores. There is no ``fastmath``: it would let a row's rounding depend on its batch.
    """
    try:
        # The function's name is the only part of numba's cache key that we can set.
        function.__qualname__ += "_" + _fingerprint(function.__module__)
        return numba.njit(cache=True, **_OPTIONS)(function)
    except (RuntimeError, OSError):  # no folder to write to, or no file to read
        return numba.njit(**_OPTIONS)(function)


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile ``function`` for kernels to call. From Python it runs uncompiled."""
    vars(function)["is_helper"] = True
    return register_jitable(**_OPTIONS)(function)


@cache
def _fingerprint(name: str) -> str:
    """Hash all that a module's kernels can inline, as numba checks only their file.

    That is this file, `simd`, and the constants and helpers that the module imports.
    """
    digest = hashlib.sha256()
    kernel_module = sys.modules[name]
    helpers = [
        value for value in vars(kernel_module).values() if hasattr(value, "is_helper")
    ]
    for other in sorted({value.__module__ for value in helpers} - {name, __name__}):
        digest.update(_fingerprint(other).encode())
    for module in (kernel_module, sys.modules[__name__], simd):
        loader: Any = module.__loader__
        digest.update(loader.get_data(module.__file__))
        for key, value in vars(module).items():
            if isinstance(value, Number | tuple):
                digest.update(repr((key, value)).encode())
            elif isinstance(value, np.ndarray):
                digest.update(value.tobytes())
    return digest.hexdigest()[:12]


@helper
def zero() -> int:
    """Return an int64 zero. A literal 0 would make numba compile helpers twice."""
    return np.int64(0)  # type: ignore[return-value]
