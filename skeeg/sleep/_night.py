"""A night's table of parameters: its scale, its order and each epoch's context."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import convolve1d

from skeeg._core import UNSCORED, warn
from skeeg.sleep._flat import flat_epochs

_OUTLIER_IQRS = 4  # interquartile ranges from the median
# A night in order, of at least this many epochs, has some parameter whose lag-1
# autocorrelation is at least this.
_MIN_EPOCHS, _MIN_AUTOCORRELATION = 60, 0.3


def warn_if_shuffled(table: np.ndarray) -> None:
    """Warn if a long table looks shuffled: no column is autocorrelated."""
    if len(table) < _MIN_EPOCHS:
        return
    centred = clip_outliers(table) - clip_outliers(table).mean(axis=0)
    lag0, lag1 = np.square(centred).sum(0), (centred[1:] * centred[:-1]).sum(0)
    if lag0.any() and (lag1 <= _MIN_AUTOCORRELATION * lag0).all():
        warn(
            "The rows of X seem to be out of order, as after a shuffling splitter, so "
            "context and smoothing spoil the stages. PersonalizedStager takes one "
            "night in order. To cross-validate, use NightStager, whose rows are whole "
            "nights."
        )


def clip_outliers(table: np.ndarray) -> np.ndarray:
    """Clip far outliers, such as those of a loose lead."""
    low, median, high = np.quantile(table, [0.25, 0.5, 0.75], axis=0)
    limit = np.where(high > low, _OUTLIER_IQRS * (high - low), np.inf)
    return table.clip(median - limit, median + limit)


def centre_and_scale(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each column's median and spread; the spread of a constant is 0."""
    return np.median(table, axis=0), clip_outliers(table).std(axis=0) * (
        np.ptp(table, axis=0) > 0
    )


def standardise(table: np.ndarray) -> np.ndarray:
    """Return the parameters relative to their night. A constant column gives zeros."""
    centre, scale = centre_and_scale(table)
    return (clip_outliers(table) - centre) / np.where(scale > 0, scale, np.inf)


def add_context(table: np.ndarray, context: float, epoch_length: float) -> np.ndarray:
    """Average each epoch with its neighbours; weights halve every ``context / 2`` s."""
    if (is_flat := flat_epochs(table)).any() and not is_flat.all():
        median = np.median(table[~is_flat], axis=0)
        table = np.where(is_flat[:, np.newaxis], median, table)
    radius = min(int(context / epoch_length + 1e-9), len(table))
    if radius == 0:
        return table
    weights = 0.25 ** (np.abs(np.arange(-radius, radius + 1)) * epoch_length / context)
    # Remove the first row and add it back, so that a constant column stays constant.
    clipped = clip_outliers(table)
    return clipped[0] + convolve1d(
        clipped - clipped[0], weights / weights.sum(), 0, mode="nearest"
    )


def accuracy(
    stages: np.ndarray, predicted: np.ndarray, weights: ArrayLike | None
) -> float:
    """Return the fraction of the scored epochs that are predicted correctly."""
    scored = stages != UNSCORED
    if not scored.any():
        raise ValueError(
            "No epoch is left to test on: each is '?', or was given to fit. Give y the "
            "stages of other epochs."
        )
    weights = None if weights is None else np.asarray(weights)[scored]
    return float(np.average((stages == predicted)[scored], weights=weights))
