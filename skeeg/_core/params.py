"""Checks of constructor and function arguments."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from skeeg._core.messages import Message


def check_int(name: str, value: Any, low: int, high: float = math.inf) -> int:
    """Return ``value`` as an int in ``[low, high]``."""
    is_integer = isinstance(value, Integral) and not isinstance(value, bool)
    if not (is_integer and low <= value <= high):
        span = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
        raise _must_be(name, f"an integer {span}", value)
    return int(value)


def check_real(name: str, value: Any, low: float, high: float = math.inf) -> float:
    """Return ``value`` as a finite float in ``[low, high]``."""
    if not (_is_finite(value) and low <= value <= high):
        span = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
        raise _must_be(name, f"a number {span}", value)
    return float(value)


def check_positive(name: str, value: Any, unit: str = "") -> float:
    """Return ``value`` as a finite float above zero."""
    if not (_is_finite(value) and value > 0):
        of = f" of {unit}" if unit else ""
        raise _must_be(name, f"a positive number{of}", value)
    return float(value)


def check_series(name: str, x: Any) -> np.ndarray:
    """Return ``x`` as finite numbers with time on the last axis, in their dtype."""
    values = np.asarray(x)
    if values.ndim == 0 or values.size == 0 or values.dtype.kind not in "biuf":
        raise ValueError(
            f"{name} must be real numbers of shape (..., n_times); got "
            f"{values.dtype} of shape {values.shape}."
        )
    if not np.isfinite(values).all():
        first = np.argwhere(~np.isfinite(values))[0].tolist()
        raise ValueError(f"{name} is NaN or infinite at {first}. Interpolate the gap.")
    return values


def check_band(
    name: str, value: Any, *, may_be_zero: bool = False
) -> tuple[float, float]:
    """Return ``value`` as a low and a high frequency."""
    is_pair = isinstance(value, tuple | list | np.ndarray) and len(value) == 2
    if is_pair and all(map(_is_finite, value)):
        low, high = map(float, value)
        if 0 <= low < high and (low > 0 or may_be_zero):
            return low, high
    raise _must_be(name, "(low, high), rising and in hertz", value)


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    """Return ``value`` if it is one of ``choices``."""
    if not (isinstance(value, str) and value in choices):
        listed = ", ".join(map(repr, choices))
        raise _must_be(name, f"one of {listed}", value)
    return str(value)


def check_flag(name: str, value: Any) -> bool:
    """Return ``value`` if it is a boolean: the string "False" would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise _must_be(name, "True or False", value)
    return bool(value)


def check_seed(random_state: Any) -> np.random.Generator:
    """Return a generator for ``random_state``, never drawing on the global state."""
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**32, size=4, dtype=np.uint32)
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError):
        raise ValueError(
            "random_state must be None, a non-negative integer or a numpy generator; "
            f"got {random_state!r}."
        ) from None


def group_codes(groups: Any) -> np.ndarray:
    """Encode groups as integers from 0, in their order of appearance."""
    codes, _ = pd.factorize(np.asarray(groups))
    if (codes < 0).any():
        raise ValueError(f"groups has no label for row {codes.argmin()}. Give it one.")
    return codes


def check_weights(sample_weight: Any, n_rows: int) -> np.ndarray:
    """Return a new array with one weight per row; None gives ones."""
    if sample_weight is None:
        return np.ones(n_rows)
    weights = np.array(np.asarray(sample_weight), dtype=np.float64)
    is_valid = weights.shape == (n_rows,) and np.isfinite(weights).all()
    if not (is_valid and (weights >= 0).all() and weights.any()):
        raise ValueError(
            f"sample_weight must be {n_rows} finite weights, none negative and not all "
            f"zero; got shape {weights.shape}."
        )
    return weights


def integer_seed(random_state: Any, rng: np.random.Generator) -> int:
    """Return an integer seed unchanged, to pass it on; else draw one from ``rng``."""
    if isinstance(random_state, Integral):
        return int(random_state)
    return int(rng.integers(2**32))


def _must_be(name: str, rule: str, value: Any) -> ValueError:
    """Return the error for a wrong value. ``name`` may be a `Message`."""
    template = "{name} must be {rule}; got {value!r}."
    return ValueError(Message(template, name=name, rule=rule, value=value))


def _is_finite(value: Any) -> bool:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return is_number and math.isfinite(value)
