"""Checks of arguments. The package layout forbids importing those of `_core`."""

import math
from numbers import Integral, Real
from typing import Any


def check_count(name: str, value: Any, low: int) -> int:
    """Return ``value`` as an int of at least ``low``."""
    if isinstance(value, bool) or not (
        isinstance(value, Integral) and int(value) >= low
    ):
        raise ValueError(f"{name} must be an integer of at least {low}; got {value!r}.")
    return int(value)


def check_number(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf
) -> None:
    """Refuse anything but a number in ``[low, high]``."""
    if not (isinstance(value, Real) and low <= float(value) <= high):
        raise ValueError(f"{name} must be a number in [{low}, {high}]; got {value!r}.")
