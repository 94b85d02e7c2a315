"""Each channel's heartbeat, as a spline fitted to all beats at once."""

import numpy as np
from scipy.interpolate import BSpline
from scipy.sparse import csr_array

from skeeg.postictal._beats import Beats

# Seconds from the peak. Knots are dense in the QRS complex and sparse in P and T waves.
_QRS_KNOTS, _QRS_SPACING, _WAVE_SPACING = 0.08, 0.008, 0.04
_BEFORE, _AFTER = 0.25, 0.45  # the seconds that P and T waves need, at any rate
_RIDGE = 1e-3  # in a regular rhythm, one beat's end and the next one's start are alike


def fit_template(
    x: np.ndarray, sfreq: float, beats: Beats, seconds: np.ndarray, live: np.ndarray
) -> tuple[BSpline, np.ndarray]:
    """Return the template against the seconds from a beat, and its sum over all beats.

    Least squares tells overlapping beats apart, which an average cannot. Of
    ``seconds``, a row of time points each, the quiet ones decide: so neither an
    artifact nor the EEG that returns gets into the template.
    """
    knots = _place_knots(beats.interval, sfreq)
    design = _design_matrix(knots, beats, sfreq, x.shape[1])
    A = design[seconds.ravel()].toarray().reshape(*seconds.shape, -1)
    A -= A.mean(axis=1, keepdims=True)
    y = x.take(seconds, axis=1)
    weights = live / (y.var(axis=2) + 1e-3) ** 2
    gram = np.tensordot(weights, A.swapaxes(1, 2) @ A, 1)
    ridge = _RIDGE * gram.diagonal(axis1=1, axis2=2).mean(axis=1) + 1e-30
    gram += np.multiply.outer(ridge, np.eye(A.shape[2]))
    moments = np.tensordot(y * weights[..., np.newaxis], A, 2)
    coefficients = np.linalg.solve(gram, moments[..., np.newaxis])[..., 0]
    heart = np.ascontiguousarray((design @ coefficients.T).T)
    return BSpline(knots, coefficients, 3, axis=1), heart


def _place_knots(interval: float, sfreq: float) -> np.ndarray:
    """Cover a whole cycle, with the knots beyond each end that a cubic needs."""
    middle = np.linspace(-1, 1, int(2 * _QRS_KNOTS / max(_QRS_SPACING, 1 / sfreq)) + 1)
    before, after = (
        np.arange(_QRS_KNOTS + 0.02, reach + 4 * _WAVE_SPACING, _WAVE_SPACING)
        for reach in (max(_BEFORE, 0.35 * interval), max(_AFTER, 0.65 * interval))
    )
    return np.r_[-before[::-1], _QRS_KNOTS * middle, after]


def _design_matrix(
    knots: np.ndarray, beats: Beats, sfreq: float, n_times: int
) -> csr_array:
    """Return each spline's value at each time point, summed over the beats."""
    first, last, times = knots[3], knots[-4], beats.times[:, np.newaxis]
    points = np.ceil((times + first) * sfreq) + np.arange(int((last - first) * sfreq))
    beat, _ = inside = np.nonzero((points >= 0) & (points < n_times))
    lags = (points / sfreq - times)[inside].clip(first, last)
    places = points[inside].astype(np.int64), np.arange(len(lags))
    adder = csr_array((beats.gains[beat], places), (n_times, len(lags)))
    return adder @ BSpline.design_matrix(lags, knots, 3, extrapolate=True)
