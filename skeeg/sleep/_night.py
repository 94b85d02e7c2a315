"""A night's table of parameters: its scale, its order and each epoch's context."""

from typing import Any

import numpy as np
from scipy.ndimage import convolve1d

from skeeg._core import UNSCORED, warn
from skeeg.sleep._flat import flat_epochs

_FAR = 4  # interquartile ranges from the median
# A night in order, of at least this many epochs, has some parameter whose correlation
# with the epoch before is at least this.
_LONG, _LEAST_CORRELATION = 60, 0.3


def warn_of_disorder(table: np.ndarray) -> None:
    """Warn if a long table looks shuffled: no column follows the row before."""
    if len(table) < _LONG:
        return
    centred = tame(table) - tame(table).mean(axis=0)
    powers, shared = np.square(centred).sum(0), (centred[1:] * centred[:-1]).sum(0)
    if powers.any() and (shared <= _LEAST_CORRELATION * powers).all():
        warn(
            "The rows of X seem to be out of order, as after a shuffling splitter, so "
            "context and smoothing spoil the stages. PersonalizedStager takes one "
            "night in order. To cross-validate, use NightStager, whose rows are whole "
            "nights."
        )


def tame(table: np.ndarray) -> np.ndarray:
    """Clip far outliers, such as those of a loose lead."""
    low, middle, high = np.quantile(table, [0.25, 0.5, 0.75], axis=0)
    reach = np.where(high > low, _FAR * (high - low), np.inf)
    return table.clip(middle - reach, middle + reach)


def centre_and_scale(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each column's median and spread; the spread of a constant is 0."""
    return np.median(table, axis=0), tame(table).std(axis=0) * (
        np.ptp(table, axis=0) > 0
    )


def standardise(table: np.ndarray) -> np.ndarray:
    """Return the parameters relative to their night. A constant column gives zeros."""
    centre, scale = centre_and_scale(table)
    return (tame(table) - centre) / np.where(scale > 0, scale, np.inf)


def add_context(table: np.ndarray, context: float, epoch_length: float) -> np.ndarray:
    """Average each epoch with its neighbours, whose weight halves in half the reach."""
    if (is_flat := flat_epochs(table)).any() and not is_flat.all():
        usual = np.median(table[~is_flat], axis=0)
        table = np.where(is_flat[:, np.newaxis], usual, table)
    reach = min(int(context / epoch_length + 1e-9), len(table))
    if reach == 0:
        return table
    weights = 0.25 ** (np.abs(np.arange(-reach, reach + 1)) * epoch_length / context)
    # Remove the first row and add it back, so that a constant column stays constant.
    tamed = tame(table)
    return tamed[0] + convolve1d(
        tamed - tamed[0], weights / weights.sum(), 0, mode="nearest"
    )


def accuracy(stages: np.ndarray, predicted: np.ndarray, weights: Any) -> float:
    """Return the share of the scored epochs that are predicted rightly."""
    scored = stages != UNSCORED
    if not scored.any():
        raise ValueError(
            "No epoch is left to test on: each is '?', or was given to fit. Give y the "
            "stages of other epochs."
        )
    weights = None if weights is None else np.asarray(weights)[scored]
    return float(np.average((stages == predicted)[scored], weights=weights))
