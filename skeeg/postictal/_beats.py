"""Finding heartbeats, in an ECG or in the EEG that they show through."""

from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks

# Seconds between beats. They leave a margin around 170 and 50 beats a minute.
_MIN_INTERVAL, _MAX_INTERVAL = 0.25, 1.5
_MIN_MEDIAN = 0.34  # seconds; a faster rhythm may be spike-and-wave at 3 Hz
QRS = 0.06  # seconds to each side of its peak; a normal complex lasts under 0.12 s
# A beat's size, as a multiple of the usual one. Breathing changes it by far less.
_GAINS = 0.55, 1.8
# A heart's interval is within this factor of the one before, in three cases of four.
# A sleeping child's sinus arrhythmia passes 1.4.
_MAX_CHANGE = 1.6
_MIN_BEATS = 5  # with fewer, there is neither a rhythm nor a template
_SHRINKAGE = 0.01  # keeps the covariance of duplicated or derived channels invertible


class Beats(NamedTuple):
    """A train of beats."""

    times: np.ndarray  # seconds
    gains: np.ndarray  # each beat's size, as a multiple of the usual one
    interval: float  # the median, in seconds


def find_beats(
    z: np.ndarray, sfreq: float, seconds: np.ndarray, snr: float, coverage: float
) -> Beats | None:
    """Find a rhythm of like transients in band-passed channels, by a matched filter.

    The filter is learnt from ``seconds``, which has a row of time points for each.
    There the beats must stand ``snr`` standard deviations above what lies between them,
    and their train must span the fraction ``coverage`` of the time.
    """
    half = round(QRS * sfreq)
    source = np.pad(_spatial_filter(z.take(seconds, axis=1)) @ z, half)
    peaks = seconds[:, 0] + source[seconds + half].argmax(axis=1)
    template = np.median(source[peaks[:, np.newaxis] + np.arange(2 * half + 1)], axis=0)
    if not template.any():
        return None
    gain = np.correlate(source, template / (template @ template))
    peaks = find_peaks(gain, _GAINS[0], distance=_MIN_INTERVAL * sfreq)[0]
    peaks = peaks[gain[peaks] < _GAINS[1]]
    # A parabola places each beat between samples, as a QRS complex is steep.
    before, at, after = gain[peaks + np.array([[-1], [0], [1]])]
    shifts = (before - after) / np.minimum(2 * (before - 2 * at + after), -1e-12)
    times = (peaks + shifts) / sfreq
    gains = at - (before - after) * shifts / 4

    intervals = np.diff(times)
    is_learnt = np.isin(peaks[1:], seconds) & (intervals < _MAX_INTERVAL)
    if is_learnt.sum() < _MIN_BEATS:
        return None
    changes = np.abs(np.diff(np.log(intervals)))[is_learnt[1:] & is_learnt[:-1]]
    if not len(changes) or np.quantile(changes, 0.75) > np.log(_MAX_CHANGE):
        return None
    interval = float(np.median(intervals[is_learnt]))
    distance = np.abs(seconds - peaks[_nearest(peaks, seconds)]) / sfreq
    between = np.abs(gain[seconds][distance > 2 * QRS])
    if interval < _MIN_MEDIAN or np.mean(distance < 0.7 * interval) < coverage:
        return None
    is_clear = 1.4826 * np.median(between) * snr < 1
    return Beats(times, gains, interval) if is_clear else None


def _spatial_filter(seconds: np.ndarray) -> np.ndarray:
    """Weigh the channels so that each second's largest transient stands out most."""
    n_channels, n_seconds, _ = seconds.shape
    scales = np.median(seconds.std(axis=2), axis=1)
    scales = np.divide(1, scales, out=np.zeros(n_channels), where=scales > 1e-6)
    z, each = seconds * scales[:, np.newaxis, np.newaxis], np.arange(n_seconds)
    # Start from the direction that most of those transients share.
    peaks = z[:, each, np.einsum("cst,cst->st", z, z).argmax(axis=1)]
    peaks /= np.linalg.norm(peaks, axis=0) + 1e-12
    weights = np.linalg.eigh(peaks @ peaks.T)[1][:, -1]
    source = np.tensordot(weights, z, 1)
    weights *= np.sign(np.median(source.max(axis=1) + source.min(axis=1)))
    for _ in range(2):
        source = np.tensordot(weights, z, 1)
        field = np.median(z[:, each, source.argmax(axis=1)], axis=1)
        rest = z[:, np.abs(source) <= np.quantile(np.abs(source), 0.8)]
        covariance = rest @ rest.T / rest.shape[1] + _SHRINKAGE * np.eye(n_channels)
        weights = np.linalg.solve(covariance, field)
    return weights * scales


def _nearest(ordered: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the index of the nearest element, for each value."""
    return np.searchsorted((ordered[1:] + ordered[:-1]) / 2, values)
