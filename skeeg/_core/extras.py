"""Importing the optional dependencies."""

import sys
from importlib import import_module
from typing import Any


def import_extra(module: str, extra: str) -> Any:
    """Import ``module``, or say which of skeeg's extras brings it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise ImportError(
            f"This needs {module}, which comes with the {extra!r} extra: "
            f'pip install "skeeg[{extra}]"'
        ) from error


def is_raw(X: Any) -> bool:
    """Whether ``X`` is an ``mne.io.Raw``. A caller who has one has imported MNE."""
    return "mne" in sys.modules and isinstance(X, sys.modules["mne"].io.BaseRaw)
