"""Finding flat epochs in a table of parameters, even after a scaler."""

import numpy as np

from skeeg._core import Either, Message, warn
from skeeg.sleep._rules import FLOOR, PARAMETERS

# The two columns that measure the EEG's size; a flat epoch is far under both.
_POWER, _WAVE = (PARAMETERS.index(k) for k in ("EEGLowWaveEnergy", "EEGKComplex"))
_LEAST_WAVE = 15.0  # dB, or 6 µV: no night's largest wave is smaller
_UNDER_MEDIAN, _UNDER_LEAST = np.array([4.0, 7.0]), np.array([1.0, 3.0])  # in SDs
_FEWEST = 10  # epochs, to tell what is usual


def is_scaled(greatest: np.ndarray) -> bool:
    """Whether parameters with these maxima have been scaled, and are no longer dB."""
    return bool(greatest[_WAVE] < _LEAST_WAVE)


def flat_epochs(table: np.ndarray) -> np.ndarray:
    """Mark a night's flat epochs. Its parameters may be scaled, or among others."""
    is_flat = np.zeros(len(table), dtype=bool)
    is_plain = table.shape[1] == len(PARAMETERS) and not is_scaled(table.max(axis=0))
    for first in range(table.shape[1] - len(PARAMETERS) + 1):
        sizes = table[:, [first + _POWER, first + _WAVE]]
        is_flat |= _at_floor(sizes)
        is_least = sizes <= sizes.min(axis=0) + 1e-3 * np.ptp(sizes, axis=0)
        live = sizes[~is_least.any(axis=1)]
        if not is_plain and len(live) >= _FEWEST:
            low, middle, high = np.quantile(live, [0.16, 0.5, 0.84], axis=0)
            limits = middle - _UNDER_MEDIAN * (high - low) / 2
            is_flat |= (is_least & (sizes < limits) & (high > low)).all(axis=1)
    return is_flat


def flat_beside(table: np.ndarray, seen: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Mark flat epochs one by one, given the ranges and spreads of live ones."""
    own = [_POWER, _WAVE]
    if not is_scaled(seen[1]):
        return _at_floor(table[:, own])
    return (table[:, own] < seen[0, own] - _UNDER_LEAST * scale[own]).all(axis=1)


def _at_floor(sizes: np.ndarray) -> np.ndarray:
    return (np.abs(sizes - 10 * np.log10(FLOOR)) < 0.1).all(axis=1)


def warn_of_flat(is_flat: np.ndarray) -> None:
    """Say what becomes of flat epochs."""
    if is_flat.any():
        warn(
            Message(
                "The EEG of {count} epoch(s) is flat{first}. They are staged W, so "
                "that they add no sleep.",
                count=is_flat.sum(),
                # A command's table lacks the epochs in gaps, so its rows would mislead.
                first=Either(f", first of epoch {is_flat.argmax()}", ""),
            )
        )
