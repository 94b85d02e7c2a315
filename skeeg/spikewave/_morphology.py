"""Grey morphology along time: equations 1 to 4 of Zhou et al. (2022)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from skeeg._core import (
    check_int,
    check_real,
    check_series,
)
from skeeg.spikewave._erosion import deflections, smooth


def dome(half_width: int, height: float) -> np.ndarray:
    r"""Make the dome-shaped structuring element.

    .. math:: g(n) = h\,(1 - e^{-n}) \text{ for } n \le W, \qquad g(n) = g(2W - n)

    Parameters
    ----------
    half_width : int
        W, in time points.
    height : float
        h, in the unit of the signal.

    Returns
    -------
    ndarray of shape (2 * half_width + 1,)

    Examples
    --------
    >>> from skeeg.spikewave import dome
    >>> dome(2, 3).round(2)
    array([0.  , 1.9 , 2.59, 1.9 , 0.  ])
    """
    half_width = check_int("half_width", half_width, 0)
    from_end = half_width - np.abs(np.arange(-half_width, half_width + 1))
    return check_real("height", height, 0) * (1 - np.exp(-from_end))


def grey_opening(x: ArrayLike, element: ArrayLike) -> np.ndarray:
    """Erode, then dilate: cut off what points up and is narrower than the element.

    It equals ``scipy.ndimage.grey_opening(x, structure=element)`` along time.

    Parameters
    ----------
    x : array-like of shape (..., n_times)
        Signals, which are mirrored beyond their ends.
    element : array-like of odd length
        The structuring element, such as a `dome`, in the unit of ``x``.

    Returns
    -------
    ndarray of the shape of ``x``
        float32 if ``x`` is, else float64.

    Examples
    --------
    >>> from skeeg.spikewave import grey_opening
    >>> grey_opening([0, 9, 0, 5, 5, 5, 0], [0, 0, 0])
    array([0., 0., 0., 5., 5., 5., 0.])
    """
    return _along_time(lambda row, g: smooth(row, g, 1), x, element)


def grey_closing(x: ArrayLike, element: ArrayLike) -> np.ndarray:
    """Dilate, then erode: fill what points down and is narrower than the element.

    It equals ``scipy.ndimage.grey_closing(x, structure=element)`` along time.

    Parameters
    ----------
    x, element
        As in `grey_opening`.

    Returns
    -------
    ndarray of the shape of ``x``

    Examples
    --------
    >>> from skeeg.spikewave import grey_closing
    >>> grey_closing([5, 0, 5, 1, 1, 1, 5], [0, 0, 0])
    array([5., 5., 5., 1., 1., 1., 5.])
    """
    return _along_time(lambda row, g: smooth(row, g, -1), x, element)


def peak_detector(x: ArrayLike, first: ArrayLike, second: ArrayLike) -> np.ndarray:
    r"""Isolate the deflections that point down, which an EEG page shows as peaks.

    .. math:: p = (x \circ g_1) - (x \circ g_1) \bullet g_2

    Parameters
    ----------
    x : array-like of shape (..., n_times)
        Signals.
    first, second : array-like of odd length
        The element that smooths, and the one that a deflection must be narrower than.

    Returns
    -------
    ndarray of the shape of ``x``
        Each deflection, measured from its local baseline; zero or negative.

    Examples
    --------
    >>> from skeeg.spikewave import peak_detector
    >>> peak_detector([7, 7, 7, 2, 7, 7, 7], [0], [0, 0, 0])
    array([ 0.,  0.,  0., -5.,  0.,  0.,  0.])
    """
    return 0 - _along_time(
        lambda x, a, b: deflections(x, a, b, -1)[0], x, first, second
    )


def pit_detector(x: ArrayLike, first: ArrayLike, second: ArrayLike) -> np.ndarray:
    r"""Isolate the deflections that point up, which an EEG page shows as pits.

    .. math:: p = (x \bullet g_3) - (x \bullet g_3) \circ g_4

    Parameters
    ----------
    x, first, second
        As in `peak_detector`.

    Returns
    -------
    ndarray of the shape of ``x``
        Each deflection, measured from its local baseline; zero or positive.

    Examples
    --------
    >>> from skeeg.spikewave import pit_detector
    >>> pit_detector([2, 2, 2, 7, 2, 2, 2], [0], [0, 0, 0])
    array([0., 0., 0., 5., 0., 0., 0.])
    """
    return _along_time(lambda x, a, b: deflections(x, a, b, 1)[0], x, first, second)


def edge_operator(p: ArrayLike, horizon: int) -> np.ndarray:
    r"""Turn each deflection into two lobes, whose extremes mark where it begins.

    .. math:: c(n) = \sum_{m=0}^{r-1} \big(p(n + m) - p(n)\big)

    An upward deflection begins at the maximum of c before its apex: at its steepest
    point for a short horizon, at its foot for a long one. On the signal reversed in
    time, the operator finds the end in the same way.

    Parameters
    ----------
    p : array-like of shape (..., n_times)
        The output of `peak_detector` or `pit_detector`.
    horizon : int
        r, in time points.

    Returns
    -------
    ndarray of shape (..., n_times - horizon + 1)

    Examples
    --------
    >>> from skeeg.spikewave import edge_operator
    >>> edge_operator([0, 0, 0, 2, 3, 2, 0, 0, 0], 3)
    array([ 0.,  2.,  5.,  1., -4., -4.,  0.])
    """
    values = check_series("p", p).astype(np.float64)
    n_times = values.shape[-1]
    horizon = check_int("horizon", horizon, 1, n_times)
    totals = np.insert(values.cumsum(axis=-1), 0, 0, axis=-1)
    ahead = totals[..., horizon:] - totals[..., :-horizon]
    return ahead - horizon * values[..., : n_times - horizon + 1]


def _along_time(
    apply: Callable[..., np.ndarray], x: ArrayLike, *elements: ArrayLike
) -> np.ndarray:
    values = check_series("x", x)
    dtype = np.float32 if values.dtype == np.float32 else np.float64
    taps = [check_series("The element", g).astype(dtype) for g in elements]
    for g in taps:
        if g.ndim != 1 or len(g) % 2 == 0:
            raise ValueError(
                "An element must be 1-D and of odd length, so that it has a centre; "
                f"got shape {g.shape}. dome(half_width, height) makes one."
            )
    out = np.array(values, dtype=dtype, order="C")
    for row in out.reshape(-1, out.shape[-1]):
        row[:] = apply(row, *taps)
    return out
