"""Subtracting the heartbeat from EEG, where it would pass for brain activity."""

from collections.abc import Iterator

import numpy as np
from scipy.interpolate import BSpline
from scipy.ndimage import uniform_filter1d

from skeeg.postictal._beats import QRS, Beats, find_beats
from skeeg.postictal._decoding import is_assessable
from skeeg.postictal._template import fit_template
from skeeg.preprocessing import band_pass

_QRS_BAND = 6.0, 30.0  # Hz, above slow waves and below mains
_FIT_BAND = 0.5, 45.0  # Hz, which hold all that the detectors see
_SEARCH_RATE = 100  # Hz; faster signals are thinned out towards it
# Beats are learnt from the quietest seconds: at least 8, and 24 if those show none.
_MIN_SECONDS, _MAX_SECONDS = (8, 24), 40
# The SNR and coverage that beats need. The largest peak in a second of noise has an SNR
# of about 3. An ECG needs more, as the EEG times the beats better than a poor ECG does.
_EEG_NEEDS, _ECG_NEEDS = (5.0, 0.7), (10.0, 0.95)
_MIN_F = 4.0  # the F ratio of EEG at an ECG's beats, which is 1 with no heartbeat in it
# These tell a heartbeat from periodic discharges and spike-and-wave. They were set on
# the real ECG and the made cases of benchmarks/postictal_heartbeat.py.
_MAX_WAVE = 0.75  # the span of P and T waves, as a fraction of the QRS complex's
_MAX_SHIFT = 0.3  # the same for the ST segment, where a spike's slow wave would rise
_MAX_WIDTH = 0.024  # seconds, as the SD of a Gaussian; that is 0.1 s at its base
_MAX_MEDIAN, _MAX_PEAK = 40.0, 100.0  # µV, in the median lead and in the largest
# That ECG departs from its template by an SD of 0.15-0.22 of its peak. Much less is not
# worth removing, and much more is not the heart's.
_MIN_REMAINDER, _MAX_REMAINDER = 0.08, 0.3
_MIN_LEADS = 4  # with fewer, any activity has much the same field as the heart
_SUPPRESSED = 10.0  # µV from peak to peak, the clinical limit


def remove_heartbeat(
    x: np.ndarray,
    ecg: np.ndarray | None,
    sfreq: float,
    edges: np.ndarray,
    live: np.ndarray,
) -> np.ndarray:
    """Return the leads in µV less their heartbeat; or ``x`` itself, if none is found.

    ``live`` marks each lead's working seconds, which lie between ``edges``.
    """
    if sfreq < 2 * _QRS_BAND[1] or not live.any():
        return x
    step, counts = max(1, int(sfreq // _SEARCH_RATE)), np.diff(edges)
    seconds = edges[:-1, np.newaxis] + np.arange(counts.min())
    counts[-1] += x.shape[1] - edges[-1]
    mask, apply = live.repeat(counts, axis=1), band_pass(sfreq, *_QRS_BAND, 2)
    z, thinned = apply(x)[:, ::step] * mask[:, ::step], seconds[:, ::step] // step
    thin_ecg = None if ecg is None else apply(ecg)[:, ::step]
    beats = None
    for quiet in _quietest(z.take(thinned, axis=1), live):
        search = sfreq / step, thinned[quiet]
        timed = None if thin_ecg is None else find_beats(thin_ecg, *search, *_ECG_NEEDS)
        if beats := timed or find_beats(z, *search, *_EEG_NEEDS):
            break
    if not beats or (timed and _f_ratio(z, timed, *search) < _MIN_F):
        return x
    wide = band_pass(sfreq, *_FIT_BAND, 2)(x)
    template, heart = fit_template(wide, sfreq, beats, seconds[quiet], live[:, quiet])
    if not _is_cardiac(template, beats.interval, is_from_ecg=bool(timed)):
        return x
    if live[:, quiet].any(axis=1).sum() >= _MIN_LEADS:
        wide -= heart
        _add_remainder(
            heart, np.multiply(wide, mask, out=wide), template, seconds[quiet]
        )
    heart *= mask
    return np.subtract(x, heart, out=heart)


def _quietest(z: np.ndarray, live: np.ndarray) -> Iterator[np.ndarray]:
    """Yield sets of seconds in which a heartbeat shows best, and matters most."""
    seconds = np.flatnonzero(is_assessable(live.mean(axis=0)))
    power = np.median(np.einsum("cst,cst->cs", z, z)[live.any(axis=1)], axis=0)
    # Without smoothing, a slow heart's quietest seconds would be those between beats.
    power = uniform_filter1d(power[seconds], 3)
    ordered, tried = np.sort(power), 0.0
    for n in _MIN_SECONDS:
        limit = max(2 * np.median(ordered[: _MIN_SECONDS[0]]), ordered[:n][-1])
        if limit > tried:
            chosen, tried = seconds[power <= limit], limit
            spaced = np.linspace(0, len(chosen) - 1, _MAX_SECONDS).astype(int)
            yield np.unique(chosen[spaced])


def _f_ratio(z: np.ndarray, beats: Beats, sfreq: float, seconds: np.ndarray) -> float:
    """Compare the EEG's mean around the beats with what chance would give."""
    peaks, half = np.rint(beats.times * sfreq).astype(int), round(QRS * sfreq / 2)
    points = peaks[np.isin(peaks, seconds), np.newaxis] + np.arange(-half, half + 1)
    epochs = z.take(points, axis=1, mode="clip")
    ratios = len(points) * epochs.mean(axis=1) ** 2 / (epochs.var(axis=1) + 1e-12)
    return float(ratios.mean())


def _qrs(template: BSpline) -> np.ndarray:
    """Return each lead's QRS complex by the millisecond, from its own baseline."""
    qrs = template(np.arange(-1.3 * QRS, 1.3 * QRS, 0.001))
    return qrs - np.linspace(qrs[:, 0], qrs[:, -1], qrs.shape[1], axis=1)


def _is_cardiac(template: BSpline, interval: float, is_from_ecg: bool) -> bool:
    """Whether a template is a heartbeat's, and not a rhythm of the brain."""
    qrs, lags = _qrs(template), np.arange(-0.35 * interval, 0.65 * interval, 0.005)
    waves = template(lags[np.abs(lags) > 1.3 * QRS])
    wave, size = (np.linalg.norm(np.ptp(part, axis=1)) for part in (waves, qrs))
    width = 0.001 * np.linalg.norm(qrs) / np.linalg.norm(np.diff(qrs)) / np.sqrt(2)
    shift = np.linalg.norm(template(0.1) - template(-0.08))
    peaks = np.abs(qrs).max(axis=1)
    is_small = np.median(peaks) < _MAX_MEDIAN and peaks.max() < _MAX_PEAK
    is_likely = is_from_ecg or (is_small and width < _MAX_WIDTH)
    # A rhythm of the brain can keep step with the ECG by chance, so waves always count.
    return bool(is_likely and wave < _MAX_WAVE * size and shift < _MAX_SHIFT * size)


def _add_remainder(
    heart: np.ndarray, rest: np.ndarray, template: BSpline, quiet: np.ndarray
) -> None:
    """Add to ``heart`` what differs from beat to beat, as far as it has its field.

    It is clipped to its size in the quiet seconds, so that larger activity stays. It is
    left in unless all else is suppressed, as the brain has some of that field too.
    """
    qrs = _qrs(template)
    peak = qrs[:, np.square(qrs).sum(axis=0).argmax()]
    source = peak @ rest / (peak @ peak)
    spread = 1.4826 * np.median(np.abs(source[quiet] - np.median(source[quiet])))
    if _MIN_REMAINDER < spread < _MAX_REMAINDER:
        others = rest[:, quiet] - np.multiply.outer(peak, source[quiet])
        if np.median(np.ptp(others, axis=2)) < _SUPPRESSED:
            heart += np.outer(peak, source.clip(-3 * spread, 3 * spread))
