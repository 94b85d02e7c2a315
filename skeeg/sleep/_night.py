"""A night's table of parameters: its labels, its scale and each epoch's context."""

import warnings
from typing import Any

import numpy as np
from scipy.ndimage import convolve1d

from skeeg._core import UNSCORED, check_stages
from skeeg.sleep._rules import FLOOR, PARAMETERS

_LEAST_SCORED = 4
_FAR = 4  # interquartile ranges from the median


def check_labels(y: Any, n_epochs: int) -> np.ndarray:
    """Return a stage, or ``?``, for each epoch."""
    if y is None:
        raise ValueError(
            "This stager requires y to be passed, but the target y is None. Give each "
            "epoch its stage, or '?'."
        )
    stages = check_stages(y)
    if len(stages) != n_epochs:
        raise ValueError(
            f"There are {n_epochs} epochs but {len(stages)} labels. Give each epoch "
            "its stage, or '?' if it is not scored."
        )
    return stages


def check_enough(stages: np.ndarray) -> None:
    """Refuse labels from which no boundary can be learnt."""
    scored = stages[stages != UNSCORED]
    if len(scored) < _LEAST_SCORED or len(set(scored)) < 2:
        raise ValueError(
            f"{len(scored)} epoch(s) are scored, of {len(set(scored))} stage(s), but "
            f"at least {_LEAST_SCORED} epochs of two stages are needed; about 40 serve "
            "well. skeeg.sleep.suggest_epochs says which to score."
        )


def flat_epochs(table: np.ndarray) -> np.ndarray:
    """Mark the rows that SleepParameters makes of epochs with no EEG at all."""
    if table.shape[1] != len(PARAMETERS):
        return np.zeros(len(table), dtype=bool)
    return (np.abs(table[:, [0, 5]] - 10 * np.log10(FLOOR)) < 0.1).all(axis=1)


def warn_of_flat(is_flat: np.ndarray) -> None:
    """Say what becomes of flat epochs."""
    if is_flat.any():
        warnings.warn(
            f"The EEG of {is_flat.sum()} epoch(s) is flat, first of epoch "
            f"{is_flat.argmax()}. They are staged W, so that they add no sleep.",
            stacklevel=3,
        )


def tame(table: np.ndarray) -> np.ndarray:
    """Bring far outliers, as of a loose lead, in to the edge of the night's range."""
    low, middle, high = np.quantile(table, [0.25, 0.5, 0.75], axis=0)
    reach = np.where(high > low, _FAR * (high - low), np.inf)
    return table.clip(middle - reach, middle + reach)


def centre_and_scale(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each column's median and spread; the spread of a constant is 0."""
    return np.median(table, axis=0), tame(table).std(axis=0) * (
        np.ptp(table, axis=0) > 0
    )


def add_context(table: np.ndarray, context: float, epoch_length: float) -> np.ndarray:
    """Average each epoch with its neighbours, whose weight halves in half the reach."""
    if (is_flat := flat_epochs(table)).any() and not is_flat.all():
        usual = np.median(table[~is_flat], axis=0)
        table = np.where(is_flat[:, np.newaxis], usual, table)
    reach = min(int(context / epoch_length + 1e-9), len(table))
    if reach == 0:
        return table
    weights = 0.25 ** (np.abs(np.arange(-reach, reach + 1)) * epoch_length / context)
    # Taking the first row round the sum keeps a constant column exactly constant.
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
