"""Workarounds that rely on the internals of sktime, joblib or Dask.

All three either refuse a subclass of ndarray or drop its attributes. Each workaround
has a test in ``tests/_signals/test_interop.py`` that fails when its dependency changes.
"""

import sys
from functools import cache
from typing import Any

import numpy as np

# sktime takes a subclass of ndarray only if the name of its module starts with "numpy".
_ALIAS = "numpy._skeeg_labelled"


class _NumpyModuleMeta(type):
    """A metaclass whose classes report ``_ALIAS`` as their module."""

    @property
    def __module__(cls) -> str:  # type: ignore[override]
        # Dask reads this before it chooses a serialiser. There is no other hook for
        # registering ours, short of importing Dask for everyone.
        if "distributed.protocol" in sys.modules:
            _register_with_dask(cls)
        return _ALIAS


@cache
def _register_with_dask(cls: type) -> None:
    from dask.base import normalize_token
    from distributed.protocol import dask_serialize

    def leave_to_pickle(_: Any) -> None:
        raise NotImplementedError  # Dask then tries its next serialiser

    dask_serialize.register(cls)(leave_to_pickle)
    # Otherwise Dask would treat equal bytes at two rates as the same data.
    normalize_token.register(cls, lambda array: normalize_token(array.__reduce__()[1]))


class _Strides(tuple):
    """A tuple like any other, whose pickle also holds ``extra``."""

    extra: Any

    def __reduce__(self) -> Any:
        return _first, (tuple(self), self.extra)


def _first(*items: Any) -> Any:
    return items[0]


class CarriedArray(np.ndarray, metaclass=_NumpyModuleMeta):
    """An array whose ``__reduce__`` gives ``(function, (plain array, *extra))``."""

    def __init_subclass__(cls) -> None:
        # joblib's hash looks the class up under the name of its module.
        module = sys.modules[_ALIAS] = sys.modules[__name__]
        setattr(module, cls.__name__, cls)

    @property  # type: ignore[misc]
    def strides(self) -> tuple[int, ...]:
        """Numpy's strides, plus our facts: joblib hashes an array's strides."""
        strides = _Strides(super().strides)
        strides.extra = self.__reduce__()[1][1:]
        return strides
