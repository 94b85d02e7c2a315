"""Absences: runs of spike-and-wave that are too brief to outlast the smoothing."""

import numpy as np
import pandas as pd
from scipy.fft import irfft, rfft
from scipy.ndimage import uniform_filter1d

from skeeg._core import merge_spans
from skeeg.seizure._alarm import pool
from skeeg.seizure._channel_scores import ChannelScores

# An absence is generalised spike-and-wave at 2.5-5.5 Hz for 3 s or more. The limits are
# a little wider, as the rhythm slows and its ends fade. A longer one needs no help.
_FREQUENCIES, _SECONDS = (2.2, 5.5), (2.5, 16)
_MARGIN = 14  # seconds that are read on each side, for the amplitude round a burst
_QUIET_QUANTILE = 0.3  # of the amplitude over time; absences can come in clusters
# Amplitudes over those round the burst. These and the limits of the autocorrelation
# are set by hand, from made absences and from bursts in real EEG without any.
_MIN_WINDOW_RISE, _MIN_RISE, _MIN_SPIKE_RISE = 1.4, 2.0, 1.8
_MIN_PERIODICITY, _MIN_SPIKE_PERIODICITY = 0.35, 0.15
_MAX_GAP = 0.5  # seconds within a burst


def find_absences(found: ChannelScores) -> np.ndarray:
    """Return the onset and offset, in whole seconds, of each burst like an absence.

    Only windows that the classifier takes for a seizure are looked at.
    """
    ratios = pool(found.amplitude_ratios, 0.5)
    size = 2 * round(2 * _MARGIN / found.step) + 1
    around = pd.Series(ratios).rolling(size, 1, center=True).quantile(_QUIET_QUANTILE)
    is_candidate = (pool(found.scores) > 0) & (ratios > _MIN_WINDOW_RISE * around)
    absences = [np.empty((0, 2))]
    for onset, offset in merge_spans(found.spans[is_candidate]):
        start = np.floor(max(0, onset - _MARGIN))
        x = found.read(start, offset + _MARGIN)
        if len(x := x[np.isfinite(x).mean(axis=1) > 0.5]):
            bursts = start + _find_bursts(x, found.rate)
            absences.append(bursts[(bursts[:, 0] < offset) & (bursts[:, 1] > onset)])
    spans = np.concatenate(absences)
    spans = np.c_[np.round(spans[:, 0]), np.ceil(spans[:, 1] - 0.25)]
    return merge_spans(spans.clip(0, found.duration))


def _find_bursts(x: np.ndarray, rate: float) -> np.ndarray:
    """Return the runs of spike-and-wave in ``(n_channels, n_times)``, in seconds."""
    is_lost, x = np.isnan(x), np.nan_to_num(x)
    sharpness = np.abs(np.diff(x, 2, prepend=x[:, :1], append=x[:, -1:]))
    waves, spikes = (_relative_amplitude(v, is_lost, rate) for v in (x, sharpness))
    is_loud = pool(waves.T) > _MIN_RISE
    edges = np.flatnonzero(np.diff(is_loud, prepend=False, append=False))
    gap = np.array([0, round(_MAX_GAP * rate)])
    bursts = []
    for start, stop in (merge_spans(edges.reshape(-1, 2) + gap) - gap).astype(int):
        part = slice(start, stop)
        if not _SECONDS[0] * rate <= stop - start <= _SECONDS[1] * rate:
            continue
        rise = np.nan_to_num(waves[:, part]).mean(axis=1)
        if np.median(rise) < _MIN_RISE:  # it is not generalised
            continue
        top = rise >= np.median(rise)
        # The spikes are clearest in the first seconds, and the rhythm is steadiest.
        part = slice(start, min(stop, start + round(4 * rate)))
        if np.nan_to_num(spikes[top, part]).mean() > _MIN_SPIKE_RISE and _is_periodic(
            x[top, part], uniform_filter1d(sharpness[top, part], 3), rate
        ):
            bursts.append((start, stop))
    return np.reshape(bursts, (-1, 2)) / rate


def _relative_amplitude(x: np.ndarray, is_lost: np.ndarray, rate: float) -> np.ndarray:
    """Return the amplitude in half a second, over that of the channel's quiet time."""
    power = uniform_filter1d(x**2, max(1, round(rate / 2)))
    amplitude = np.where(is_lost, np.nan, np.sqrt(power.clip(1e-12)))
    return amplitude / pool(amplitude, _QUIET_QUANTILE)[:, np.newaxis]


def _is_periodic(waves: np.ndarray, spikes: np.ndarray, rate: float) -> bool:
    """Whether the waves repeat at an absence's rate, and the spikes with them."""
    first, last = (int(rate / frequency) for frequency in _FREQUENCIES[::-1])
    by_waves, by_spikes = (
        _autocorrelation(x)[first : last + 2] for x in (waves, spikes)
    )
    lag = by_waves.argmax()
    return bool(
        0 < lag < len(by_waves) - 1
        and by_waves[lag] > _MIN_PERIODICITY
        and by_spikes[max(0, lag - 2) : lag + 3].max() > _MIN_SPIKE_PERIODICITY
    )


def _autocorrelation(x: np.ndarray) -> np.ndarray:
    """Return the mean over channels."""
    x = x - x.mean(axis=1, keepdims=True)
    covariances = irfft(np.abs(rfft(x, 2 * x.shape[1])) ** 2)
    return (covariances / covariances[:, :1].clip(1e-12)).mean(axis=0)
