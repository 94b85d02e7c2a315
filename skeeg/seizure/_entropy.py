"""Shannon entropy and entropy of entropy, from histograms."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skeeg._core import (
    check_choice,
    check_int,
)
from skeeg.seizure._histograms import MAX_SLICES, SECOND_LEVELS, entropies


def shannon_entropy(
    x: ArrayLike, *, n_slices: int = 32, amplitude_range: ArrayLike | None = None
) -> Any:
    r"""Compute the Shannon entropy of a series' amplitudes.

    .. math:: H = -\sum_k p_k \ln p_k

    where :math:`p_k` is the share of values in slice :math:`k` of the amplitude range.

    Parameters
    ----------
    x : array-like of shape (..., n_times)
        Series along the last axis, in any unit.
    n_slices : int, default=32
        The number of equal slices in the amplitude range.
    amplitude_range : array-like of shape (2,) or (..., 2), optional
        The low and high end, in the unit of ``x``. Values outside count in the end
        slices. By default each series' own minimum and maximum, which makes the
        result blind to amplitude.

    Returns
    -------
    float or ndarray of shape (...)
        In nats, from 0 (one slice holds everything) to ``ln(n_slices)``.

    Examples
    --------
    >>> from skeeg.seizure import shannon_entropy
    >>> print(f"{shannon_entropy([0, 0, 1, 1], n_slices=2):.4f}")  # ln 2
    0.6931
    """
    slices = check_slices(n_slices, "bins", 2)
    return _compute_entropies(x, amplitude_range, 0, slices)[1]


def entropy_of_entropy(
    x: ArrayLike,
    n_subepochs: int = 20,
    *,
    n_slices: int = 32,
    amplitude_range: ArrayLike | None = None,
    second_level: str = "bins",
    n_entropy_slices: int = 10,
) -> Any:
    r"""Compute how much a series' entropy varies from one sub-epoch to the next.

    .. math:: y_j = -\sum_k p_{jk} \ln p_{jk}, \qquad EoE = -\sum_l p_l \ln p_l

    where :math:`p_{jk}` is the share of sub-epoch :math:`j` in amplitude slice
    :math:`k`, and :math:`p_l` the share of the :math:`y_j` in state :math:`l`.

    Parameters
    ----------
    x : array-like of shape (..., n_times)
        Series along the last axis, in any unit.
    n_subepochs : int, default=20
        The number of consecutive sub-epochs, each of ``tau = n_times // n_subepochs``
        values; what is left over at the end is not used. ``tau`` is at least 2: where
        that many pairs do not fit, they overlap, spread evenly over the series.
    n_slices : int, default=32
        The number of equal slices in the amplitude range.
    amplitude_range : array-like of shape (2,) or (..., 2), optional
        As in `shannon_entropy`.
    second_level : {"bins", "epoch_bins", "distinct"}, default="bins"
        The states of the sub-epochs' entropies: equal slices of all that is possible,
        ``[0, ln(min(tau, n_slices))]``; equal slices between the series' own lowest
        and highest (Bi et al. 2024); or each distinct value (Hsu et al. 2017), which
        saturates at ``ln(n_subepochs)`` for long sub-epochs.
    n_entropy_slices : int, default=10
        The number of slices at the second level. Not used by "distinct".

    Returns
    -------
    float or ndarray of shape (...)
        In nats, from 0 (all sub-epochs alike) to at most ``ln(n_subepochs)``.

    Examples
    --------
    One sub-epoch is steady and one is not: two states, equally likely.

    >>> from skeeg.seizure import entropy_of_entropy
    >>> print(f"{entropy_of_entropy([0, 0, 0, 0, 0, 1, 0, 1], 2):.4f}")  # ln 2
    0.6931
    """
    n_subepochs = check_int("n_subepochs", n_subepochs, 2)
    slices = check_slices(n_slices, second_level, n_entropy_slices)
    return _compute_entropies(x, amplitude_range, n_subepochs, slices)[0]


def check_slices(
    n_slices: int, second_level: str, n_entropy_slices: int
) -> tuple[int, int, int]:
    """Check the histograms' settings, and return them as `entropies` takes them."""
    return (
        check_int("n_slices", n_slices, 2, MAX_SLICES),
        SECOND_LEVELS.index(check_choice("second_level", second_level, SECOND_LEVELS)),
        check_int("n_entropy_slices", n_entropy_slices, 2, MAX_SLICES),
    )


def min_max_ranges(series: np.ndarray) -> np.ndarray:
    """Return the minimum and maximum, ``(..., 2)``, of each series."""
    return np.stack([series.min(axis=-1), series.max(axis=-1)], axis=-1)


def _compute_entropies(
    x: ArrayLike,
    amplitude_range: ArrayLike | None,
    n_subepochs: int,
    slices: tuple[int, int, int],
) -> np.ndarray:
    """Check the public functions' data; return their results as ``(2, ...)``."""
    if np.iscomplexobj(x):
        raise ValueError("x is complex. Pass its real part or its magnitude.")
    series: np.ndarray = np.array(np.ma.asarray(x, float).filled(np.nan), order="C")
    minimum = n_subepochs + 1
    if series.ndim == 0 or series.shape[-1] < minimum:
        raise ValueError(
            f"x of shape {series.shape} is too short: its last axis needs at least "
            f"{minimum} value(s)"
            + (", one more than n_subepochs." if n_subepochs else ".")
        )
    if not np.isfinite(series).all():
        first = np.argwhere(~np.isfinite(series))[0].tolist()
        raise ValueError(f"x contains NaN or infinity, first at index {first}.")
    if amplitude_range is None:
        ranges = min_max_ranges(series)
    else:
        ranges = np.asarray(amplitude_range, dtype=np.float64)
        paired = ranges.shape[-1:] == (2,) and np.isfinite(ranges).all()
        if not (paired and (ranges[..., 0] < ranges[..., 1]).all()):
            raise ValueError(
                "amplitude_range must be finite (low, high) with low < high; "
                f"got {amplitude_range!r}."
            )
    return np.moveaxis(entropies(series, ranges, n_subepochs, slices), -1, 0)
